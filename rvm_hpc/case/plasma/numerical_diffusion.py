"""What interpolation does to an f that gyrates, and the default of `scheme.interpolation`.

Interpolation of degree 2m − 1 acts as a diffusion of order 2m. That keeps the energy, but spreads ripples
outwards, and those that reach the edge of the momentum box are lost. So the energy wanders by an amount that
depends on the box as much as on the cells, and no formula gives it. Gyration keeps the ripples round, though.
Among functions of the radius alone the diffusion is a small matrix, whose exponential gives the whole run.
"""

from collections.abc import Iterator
from functools import lru_cache
from math import ceil, factorial, inf, pi, prod
from typing import NamedTuple

import numpy as np

from rvm_hpc.case.model import Case
from rvm_hpc.case.plasma.extremes import at_node, representative_nodes
from rvm_hpc.case.plasma.population import PRESENT, Population, cells_per_width
from rvm_hpc.case.plasma.sampling import SAMPLES, faults_left_to_the_run, nodes_of_the_box, scattered_times
from rvm_hpc.case.schema.scheme import USUAL_DEGREE

DEGREES = (USUAL_DEGREE, 9, 11)  # from which the default is chosen
FEWEST_CELLS = 1.25  # in a thermal width, for the grid to hold f at all
_MOST_HEATING = 0.005  # of the thermal energy
_MOST_DISTORTION = 0.1  # of the peak of f
ALONG_FIELD = 0.95  # the least cosine between an axis and B, for the two to count as parallel: 18°

_LEAST_GYRATION = 2 * pi  # radians in the run
_NEGLIGIBLE_DISTORTION = 1e-3
# In cells. A larger ring and a wider box are modelled as these, so that the matrix stays small.
_LARGEST_RING, _LARGEST_RADIUS = 12, 40
_BEYOND_THE_EDGE = 0.75  # cells, to where the ripples vanish: the first node outside the box, as f turns
# Large turns diffuse f faster than this model says: in runs, about twice as fast at half a radian a step.
_MARGIN_A_RADIAN, _LARGEST_TURN = 3, 0.6
_TIMES = 16  # in the run, at which f is looked at


class Changes(NamedTuple):
    """The largest changes in the course of a run."""

    heating: float  # of the thermal energy, up or down
    distortion: float  # of the peak of f

    @property
    def is_slight(self) -> bool:
        return self.heating < _MOST_HEATING and self.distortion < _MOST_DISTORTION


class GyratingSpecies(NamedTuple):
    """A species as a Maxwellian that circles in a plane of momentum. Lengths are in cells."""

    width: float  # the thermal width
    ring: float  # the radius on which the Maxwellian's centre goes round
    radius: float  # of the largest circle in the momentum box
    turn: float  # radians in a step
    steps: int
    dims: int  # of momentum


def default_degree(case: Case) -> int:
    """The lowest degree at which no species changes much, or else the highest."""
    if case.scheme.acceleration == "tensor":  # whose cost rises too steeply with the degree
        return USUAL_DEGREE
    found = gyrations(case)
    sufficient = (
        degree for degree in DEGREES if all(expected_changes(one, degree).is_slight for one in found)
    )
    return next(sufficient, DEGREES[-1])


def gyrations(case: Case) -> list[GyratingSpecies]:
    """Each species that the initial or external B turns right round, where it is narrowest."""
    with faults_left_to_the_run():
        return list(_gyrations(case))
    return []


def _gyrations(case: Case) -> Iterator[GyratingSpecies]:
    if not any(name[0] == "B" for name in (*case.fields, *case.external)):
        return
    field = strongest_field(case)
    strength = float(np.hypot.reduce(field))
    # The axes along which gyration moves f.
    across = [axis for axis in range(case.momentum_dims) if abs(field[axis]) < ALONG_FIELD * strength]
    for name, species in case.species.items():
        radians = abs(species.charge) / species.mass * strength * case.time.step * case.steps_to_take
        if not _LEAST_GYRATION <= radians < inf:
            continue
        local = [at_node(case, name, species, node) for node in representative_nodes(case, species)]
        densest = max(one.mean_density for one in local)
        present = [one for one in local if one.mean_density > PRESENT * densest > 0]
        found = [_gyration(case, one, across, strength) for one in present]
        # A grid that does not hold f is beyond the help of any degree, and has a warning of its own.
        if sound := [one for one in found if one.width >= FEWEST_CELLS and np.isfinite(one).all()]:
            yield min(sound, key=lambda one: one.width)


def strongest_field(case: Case) -> np.ndarray:
    """The initial B plus the external one, where and when it is strongest."""
    nodes = nodes_of_the_box(case)
    times = scattered_times(case, SAMPLES)
    components = [
        sum(table[name](**nodes, t=times) for table in (case.fields, case.external) if name in table)
        for name in ("Bx", "By", "Bz")
    ]
    field = np.reshape(np.broadcast_arrays(*components), (3, -1)).astype(float)
    return field[:, np.abs(field).sum(axis=0).argmax()]


def _gyration(case: Case, one: Population, across: list[int], field: float) -> GyratingSpecies:
    """All lengths are in cells of the axis along which f is narrowest."""
    species = one.species
    widths = {axis: cells_per_width(one, axis) for axis in across}
    narrowest = min(widths, key=widths.__getitem__)
    cells = np.subtract(species.p_max, species.p_min) / species.points
    # Only an external E can hold the centre of gyration away from p = 0.
    is_held = any(name[0] == "E" for name in case.external)

    ring_squared, radius = 0.0, inf
    for axis in across:
        low, high, profile = species.p_min[axis], species.p_max[axis], one.profiles[axis]
        p = np.linspace(low, high, 2 * len(profile) + 1)[1::2]
        centre = profile @ p / profile.sum() if is_held else 0.0
        ring_squared += profile @ (p - centre) ** 2 / profile.sum() - (widths[axis] * cells[axis]) ** 2
        radius = min(radius, high - centre, centre - low)
    ring, radius = max(ring_squared, 0.0) ** 0.5 / cells[narrowest], radius / cells[narrowest]
    return GyratingSpecies(
        width=widths[narrowest],
        ring=float(ring),
        radius=float(radius),
        turn=abs(one.gyrofrequency(field)) * case.time.step,
        steps=case.steps_to_take,
        dims=case.momentum_dims,
    )


@lru_cache
def expected_changes(gyration: GyratingSpecies, degree: int) -> Changes:
    """What the kicks of a whole run do to a species, at this degree of interpolation."""
    width, ring = gyration.width, min(gyration.ring, _LARGEST_RING)
    radius = min(gyration.radius - (gyration.ring - ring), _LARGEST_RADIUS)
    m, turn = (degree + 1) // 2, min(gyration.turn, _LARGEST_TURN)
    steps = gyration.steps * (1 + _MARGIN_A_RADIAN * turn)
    # In a step the peak changes by the diffusion's coefficient times the derivative of order 2m there.
    most_distortion = steps * _diffusion(np.array(0.5), m) * prod(range(1, 2 * m, 2)) * width ** (-2.0 * m)
    leaves_the_box = radius < ring + 2 * width  # which is not the fault of interpolation
    if most_distortion < _NEGLIGIBLE_DISTORTION or leaves_the_box:
        return Changes(0.0, 0.0)

    x = np.arange(-ceil(radius) - m - 1, ceil(radius) + m + 1) + 0.5
    r = np.hypot(x[:, None], x).ravel()
    edge = radius + _BEYOND_THE_EDGE
    waves = np.cos(r[:, None] * (np.arange(int(edge)) + 0.5) * pi / edge) * (r < edge)[:, None]
    basis = np.linalg.qr(waves)[0]  # (nodes, functions of the radius)

    # Along x, the diffusion is the transpose of the m-th difference, times a coefficient, times that
    # difference. Along y it does the same to a round f.
    differences = np.diff(basis.reshape(len(x), len(x), -1), m, axis=0).reshape(-1, basis.shape[1])
    coefficients = np.tile(_diffusion(x * np.sin(turn) % 1, m), len(x) - m)
    rates, modes = np.linalg.eigh(2 * differences.T * coefficients @ differences)
    modes = basis @ modes

    phases = np.linspace(0, pi, 2 * SAMPLES + 1)[1::2, None]
    f = np.exp(-(r**2 + ring**2 - 2 * r * ring * np.cos(phases)) / (2 * width**2)).mean(axis=0)
    decays = np.exp(-np.maximum(rates, 0) * np.linspace(0, steps, _TIMES + 1)[:, None])
    history = decays * (f @ modes) @ modes.T  # (times, nodes)
    history /= history.sum(axis=1, keepdims=True)  # since the kick puts back the particles that are lost
    energies = history @ r**2
    return Changes(
        heating=float(np.abs(energies / energies[0] - 1).max() * 2 / gyration.dims),
        distortion=float(np.abs(history - history[0]).max() / history[0].max()),
    )


def _diffusion(fraction: np.ndarray, m: int) -> np.ndarray:
    """The coefficient of the leading error of Lagrange interpolation on 2m nodes, this far into a cell."""
    return np.abs(np.prod([fraction - node for node in range(1 - m, m + 1)], axis=0)) / factorial(2 * m)
