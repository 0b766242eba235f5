"""How well the grids resolve one species, now.

The part of f at the grid's scale is its fourth difference over 16. That passes sin⁴(θ/2) of a wave of θ
radians a cell: all at the Nyquist mode, a quarter at four points a wavelength, and 2% at eight.
"""

from dataclasses import dataclass
from itertools import islice
from math import comb

import numpy as np

from rvm_hpc.numerics.semi_implicit import LARGEST_FLOOR_PHASE
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.resolution.lines import Lines
from rvm_hpc.solver.resolution.velocities import mean_velocities, velocities_at

_ORDER = 4  # of the difference that picks out the grid's scale
# In cells. Interpolation smears in proportion to a small shift, and no more for a large one.
_MOST_SHIFT = 0.2
_TINY = 1e-300


@dataclass(frozen=True)
class SpeciesLook:
    """Arrays run over the axes of momentum, or where stated of space. Sizes are rms, over that of f."""

    profiles: list[np.ndarray]  # the largest f on each plane of nodes, over its peak
    rings_at_faces: bool  # whether what is on the faces is a ripple about zero, rather than a tail
    grid_scale: np.ndarray  # the part of f at the scale of the grid
    in_space: np.ndarray  # likewise, along each axis of space
    density_jump: np.ndarray  # the most that the density has at that scale, over its peak. A step gives 1
    perturbation: float  # f less its mean over space
    ripple: np.ndarray  # the part of the perturbation at the scale of the grid
    ripple_angle: np.ndarray  # its radians a cell
    drift: np.ndarray  # the mean of v over the box
    thermal_speed: np.ndarray  # the spread of v about that
    mobility: float  # the mean of ∂v/∂p, along the axis where it is largest
    velocity_error: float  # by how much the differences of v from cell to cell miss that mean
    inverse_gamma: float  # its mean
    # What interpolation takes in a step, from the squares of these.
    turn_smears_mean: float  # f's mean over space
    turn_smears_perturbation: float
    streaming_smears_flow: np.ndarray  # the flow's energy, along each axis of space
    flow: np.ndarray  # the kinetic energy in the variation of the flow along each axis of space


def _squares(values: np.ndarray) -> float:
    return float(np.vdot(values, values))


def _differences(lines: np.ndarray, order: int, ends: str) -> np.ndarray:
    """Along the first axis, whose `ends` are "zero", "periodic" or "walls"."""
    if len(lines) == 1:
        return np.zeros_like(lines)
    if ends == "periodic":
        lines = lines[np.arange(len(lines) + order) % len(lines)]
    elif ends == "zero":
        zeros = np.zeros((order, *lines.shape[1:]))
        lines = np.concatenate([zeros, lines, zeros])
    return np.diff(lines, order, axis=0)


def part_at_grid_scale(f: np.ndarray) -> float:
    """Along its first axis, which is one of momentum."""
    # The jump where the box cuts f off is no fault of the cells, unless they are only a handful.
    ends = "walls" if len(f) > 2 * _ORDER else "zero"
    return float(np.sqrt(_squares(_differences(f, _ORDER, ends)) / (_squares(f) + _TINY)) / 2**_ORDER)


def _smeared(lines: np.ndarray, degree: int, ends: str) -> np.ndarray:
    """What Lagrange interpolation takes from Σf² on each line, for each cell of a small shift."""
    order = (degree + 1) // 2
    return np.sum(_differences(lines, order, ends) ** 2, axis=0) * 2 / (order * comb(2 * order, order))


def _rings_at_faces(f: np.ndarray) -> bool:
    outermost = [f.take([0, 1, 2, -3, -2, -1], axis) for axis, points in enumerate(f.shape) if points > 6]
    values = np.concatenate([[0.0], *map(np.ravel, outermost)])
    return bool(-values.min() > values.max() / 4)


def look_at_species(now: WholeStep, index: int, counts: np.ndarray, field: np.ndarray) -> SpeciesLook:
    """Given its Σf at this rank's rows, and the strongest B. Collective."""
    species = now.advection.species[index]
    case, grid, dt, lines = now.case, species.grid, now.clock.dt, Lines(now, species, counts)
    dims = len(grid.shape)

    highest, peak = lines.highest.reshape(grid.shape), lines.highest.max() or 1.0
    profiles = [highest.max(axis=tuple(set(range(dims)) - {axis})) / peak for axis in range(dims)]
    means = mean_velocities(species, lines.mean)
    drift, thermal_speed, mobility = means.drift, means.thermal_speed, means.mobility
    moved = 1 if case.scheme.is_canonical else dims  # the axes along which f moves, and so can be too rough
    velocity_error = np.abs(means.mobility_of_cells - mobility)[:moved].max() / (mobility.max() or 1.0)

    grid_scale, perturbation, ripple, ripple_angle, smears_mean, smears_perturbation = np.zeros((6, dims))
    bx, by, bz = field * species.charge_to_mass * dt * (not case.scheme.is_canonical)
    turn = np.array([[0, bz, -by], [-bz, 0, bx], [by, -bx, 0]])[:dims, :dims]  # from v to a shift in p
    for axis, (columns, f) in enumerate(islice(lines.along_momentum(), moved)):
        mean, size = lines.mean[columns], _squares(f) + _TINY
        varying = f - mean[..., None]
        fine = _differences(varying, _ORDER, "zero")
        grid_scale[axis] = part_at_grid_scale(f)
        perturbation[axis] = np.sqrt(_squares(varying) / size)
        ripple[axis] = np.sqrt(_squares(fine) / size) / 2**_ORDER
        sine_squared = _squares(np.diff(fine, axis=0)) / (4 * _squares(fine) + _TINY)
        ripple_angle[axis] = 2 * np.arcsin(np.sqrt(min(sine_squared, 1.0)))
        if turn[axis].any():
            at_peaks = columns[mean.argmax(axis=0), np.arange(columns.shape[1])]
            cells = np.minimum(
                np.abs(turn[axis] @ velocities_at(species, at_peaks)) / grid.spacing[axis], _MOST_SHIFT
            )
            degree = case.scheme.interpolation
            smears_mean[axis] = cells @ _smeared(mean, degree, "zero") / (_squares(mean) + _TINY)
            smears_perturbation[axis] = cells @ _smeared(varying, degree, "zero").sum(axis=1) / size

    in_space, density_jump, flow, smears_flow = np.zeros((4, case.space.dims))
    fluxes = [
        now.advection.whole_step_moment(1 + axis)[index] for axis in range(dims * now.advection.is_local)
    ]
    for axis, (f, moments) in enumerate(lines.along_space(np.array([counts, *fluxes]).T)):
        density, flux = moments[..., 0], moments[..., 1:]
        ends = "walls" if now.mesh.has_walls and axis == 0 else "periodic"
        in_space[axis] = np.sqrt(_squares(_differences(f, _ORDER, ends)) / (_squares(f) + _TINY)) / 2**_ORDER
        density_jump[axis] = np.abs(_differences(density, _ORDER, ends)).max(initial=0.0) / (
            3 * density.max() + _TINY
        )
        if fluxes and (count := lines.mean.sum()) > 0:
            to_energy = now.masses[index] * grid.cell_volume / (2 * count * density.size)
            cells = np.hypot(drift[axis], thermal_speed[axis]) * dt / now.mesh.spacing[axis]
            # Local streaming damps a slow particle as if it crossed ω_p/2 cells in unit time.
            floor = np.sqrt(species.charge_to_mass * species.cell_charge * count) * dt / 2
            floor = min(floor, LARGEST_FLOOR_PHASE / 2)
            smeared = _smeared(flux, case.scheme.space_interpolation, ends).sum()
            flow[axis] = to_energy * _squares(flux - flux.mean(axis=0))
            smears_flow[axis] = to_energy * max(min(cells, _MOST_SHIFT), floor) * smeared

    return SpeciesLook(
        profiles=profiles,
        rings_at_faces=_rings_at_faces(lines.mean.reshape(grid.shape)),
        grid_scale=grid_scale,
        in_space=in_space,
        density_jump=density_jump,
        perturbation=float(perturbation.max()),
        ripple=ripple,
        ripple_angle=ripple_angle,
        drift=drift,
        thermal_speed=thermal_speed,
        mobility=float(mobility.max()),
        velocity_error=float(velocity_error),
        inverse_gamma=means.inverse_gamma,
        turn_smears_mean=float(smears_mean.sum()),
        turn_smears_perturbation=float(smears_perturbation.sum()),
        streaming_smears_flow=smears_flow,
        flow=flow,
    )
