"""Yields and emitted spectra on grids of momentum. A `side` is 0 for the left wall, and 1 for the right."""

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.schema.emission import Emission
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.energy_bins import kinetic_energy
from rvm_hpc.numerics.mesh import Mesh, MomentumBox, MomentumGrid, case_grids

_MOST_BEYOND = 1e-3  # of the emitted flux, outside the box of momentum
_MOST_UNRESOLVED = 0.1  # by which that flux may change when the cells are halved


def outward_speed(p: np.ndarray, side: int, inverse_c2: float) -> np.ndarray:
    """For momenta as (axes, …)."""
    return (2 * side - 1) * p[0] / np.sqrt(1 + inverse_c2 * (p**2).sum(axis=0))


def energy_and_angle(p: np.ndarray, mass: float, inverse_c2: float) -> dict[str, np.ndarray]:
    """The kinetic energy, and the angle to the normal of the wall."""
    energy = mass * kinetic_energy((p**2).sum(axis=0), inverse_c2)
    return {"energy": energy, "angle": np.arctan2(np.sqrt((p[1:] ** 2).sum(axis=0)), np.abs(p[0]))}


class Yields:
    """One table's yield at one wall."""

    def __init__(self, case: Case, table: Emission, grid: MomentumGrid, side: int) -> None:
        self._formula, self._most = table.yield_, 1.0 if table.is_elastic else np.inf
        mesh, p, inverse_c2 = Mesh(case), grid.momenta(slice(None)), case.physics.inverse_c2
        self._arrives = outward_speed(p, side, inverse_c2) > 0
        self._where = energy_and_angle(p[:, self._arrives], case.species[table.incident].mass, inverse_c2)
        on_wall = mesh.coordinates(range(mesh.size // mesh.shape[0]))
        self._where |= {
            axis: on_wall[axis][:, None] for axis in SPACE_AXES if axis in self._formula.variables
        }
        self._steady = None if "t" in self._formula.variables else self._evaluated(0.0)

    def at(self, time: float) -> np.ndarray:
        """As (points of the wall or 1, columns). It is 0 for particles that move away from the wall."""
        return self._evaluated(time) if self._steady is None else self._steady

    def _evaluated(self, time: float) -> np.ndarray:
        found = np.atleast_2d(self._formula(**self._where, t=time))
        if found.min(initial=0.0) < 0:
            raise CaseError(
                f"{self._formula.key}: the yield is negative for some particles, down to {found.min():.3g}. "
                "Write maximum(0, ...) around it."
            )
        if found.max(initial=0.0) > self._most:
            raise CaseError(
                f'{self._formula.key}: the yield reaches {found.max():.3g}, but an "elastic" wall cannot '
                "return more particles than reach it. Write minimum(1, ...) around it."
            )
        yields = np.zeros((len(found), len(self._arrives)))
        yields[:, self._arrives] = found
        return yields


def emitted_shares(spectrum: Formula, grid: MomentumGrid, side: int, inverse_c2: float) -> np.ndarray:
    """Each column's share of the emitted flux."""
    flux = _inward_flux(spectrum, grid, side, inverse_c2)
    if flux.min() < 0:
        raise CaseError(f"{spectrum.key}: it is negative at some momenta. Check its sign.")
    if not flux.any():
        raise CaseError(
            f"{spectrum.key}: it is 0 at every node of the grid that leads away from the "
            f"{('left', 'right')[side]} wall, where px is {('above', 'below')[side]} 0. Check the sign "
            "of its px, and that the emitted species' grid is wide and fine enough."
        )
    return flux / flux.sum()


def require_valid_emission(case: Case) -> None:
    """Raise `CaseError` for a yield that is out of range, or a spectrum that the first grid cannot hold."""
    grids = case_grids(case)
    for name, table in case.emission.items():
        grid = grids[table.emitted]
        for side in table.sides:
            Yields(case, table, grids[table.incident], side).at(case.time.step / 2)
            if isinstance(table.spectrum, Formula):
                _require_held(table.spectrum, table.emitted, grid, side, case.physics.inverse_c2)
            elif not grid.is_symmetric_in_px:
                raise CaseError(
                    f'emission.{name}.spectrum: "elastic" reverses px, so the grid of {table.emitted} must '
                    f"be symmetric in it. Remove species.{table.emitted}.p_min."
                )


def _require_held(spectrum: Formula, species: str, grid: MomentumGrid, side: int, inverse_c2: float) -> None:
    emitted_shares(spectrum, grid, side, inverse_c2)

    def flux_on(low: np.ndarray, high: np.ndarray, cells: np.ndarray) -> float:
        other = MomentumGrid(MomentumBox(tuple(low), tuple(high), tuple(map(int, cells))))
        return _inward_flux(spectrum, other, side, inverse_c2).sum() * other.cell_volume

    low, high, cells = map(np.array, grid.box)
    flux = flux_on(low, high, cells)
    for axis in np.flatnonzero(cells > 1):
        is_own = np.arange(len(cells)) == axis
        margin = (high - low) * is_own
        beyond = flux_on(low - margin, high + margin, cells * (1 + 2 * is_own)) / flux - 1
        if beyond > _MOST_BEYOND:
            raise CaseError(
                f"{spectrum.key}: {beyond / (1 + beyond):.2%} or more of its flux lies outside the grid of "
                f"{species}, along {MOMENTUM_AXES[axis]}. Widen species.{species}.p_min and p_max."
            )
        if abs(flux_on(low, high, cells * (1 + is_own)) / flux - 1) > _MOST_UNRESOLVED:
            raise CaseError(
                f"{spectrum.key}: it is narrower than the cells of {species}, which are "
                f"{grid.spacing[axis]:.3g} along {MOMENTUM_AXES[axis]}. Raise species.{species}.points, or "
                "emit into a species of its own."
            )


def _inward_flux(spectrum: Formula, grid: MomentumGrid, side: int, inverse_c2: float) -> np.ndarray:
    p = grid.momenta(slice(None))
    flux = np.maximum(-outward_speed(p, side, inverse_c2), 0.0)
    flux[flux > 0] *= spectrum(**dict(zip(MOMENTUM_AXES, p[:, flux > 0], strict=False)))
    return flux
