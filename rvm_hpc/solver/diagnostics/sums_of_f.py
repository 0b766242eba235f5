"""The one pass over f that the moments and the energy spectrum share."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.kernels.momentum import FIRST_NODE, POINTS, SPACING
from rvm_hpc.kernels.output.tiles import bind_tile_sums, tile_sums
from rvm_hpc.solver.diagnostics.whole_step import WholeStep


class SumsOfF(NamedTuple):
    """Moments are integrals of f over momentum, (…, species, the basis' rows), with p and v less `origin`."""

    origin: np.ndarray  # (axis, species, 1)
    density: np.ndarray
    flux: np.ndarray  # of v
    stress: np.ndarray  # of p v
    energy: np.ndarray  # of K, for unit mass; it and its flux are there only if needed
    energy_flux: np.ndarray
    by_column: list[np.ndarray]  # each species' Σf over this rank's rows in the region of the spectrum


def _moments_needed(case: Case) -> int:
    dims, moments = case.momentum_dims, case.output.moments
    if "heat_flux" in moments or ("temperature" in moments and case.physics.inverse_c2):
        return (dims + 1) * (dims + 4) // 2
    return (dims + 1) * (dims + 2) // 2 if case.output.pressure or "temperature" in moments else 0


class _Pass:
    def __init__(self, now: WholeStep) -> None:
        case, rows, dims = now.case, now.advection.rows, now.case.momentum_dims
        chosen = None
        if case.output.energy_spectrum:
            chosen = np.flatnonzero(
                now.mesh.places(rows, now.mesh.inside(case.output.spectrum["region"]))[0] >= 0
            )
        self._shape = now.workers, len(rows), _moments_needed(case)
        self._origin, self._sums = np.zeros((dims, len(case.species), 1)), []
        for index, one in enumerate(now.advection.species):
            box = one.box.copy()
            if not one.inverse_c2:  # from the middle of the box, a fast beam's spread is not lost to rounding
                middle = box[FIRST_NODE] + box[SPACING] * (box[POINTS] - 1) / 2
                box[FIRST_NODE] -= middle
                self._origin[:, index, 0] = middle[:dims]
            self._sums.append(tile_sums(box, one.inverse_c2, dims, self._shape, chosen))
        self._adders = list(map(bind_tile_sums, self._sums))

    def run(self, now: WholeStep) -> SumsOfF:
        for index, (sums, add) in enumerate(zip(self._sums, self._adders, strict=True)):
            sums.moments.fill(0.0)
            sums.by_column.fill(0.0)
            for first, tile in now.advection.whole_step_f(index):
                add(tile, first)
        dims, wanted = len(self._origin), self._shape[2]
        own = np.stack([sums.moments[..., :wanted].sum(axis=0).T for sums in self._sums], axis=1)
        moments = now.advection.spread(own * now.cells[:, None])
        i, j = np.triu_indices(dims)
        density, flux, pairs, energy, energy_flux = np.split(moments, np.cumsum([1, dims, len(i), 1]))
        stress = np.zeros((dims, dims, *moments.shape[1:]) if wanted else 0)
        if wanted:
            stress[i, j] = stress[j, i] = pairs
        by_column = [sums.by_column for sums in self._sums]
        return SumsOfF(self._origin, density, flux, stress, energy, energy_flux, by_column)


def sums_of_f(now: WholeStep) -> SumsOfF:
    """Collective."""
    return now.once(_run)


def _run(now: WholeStep) -> SumsOfF:
    return now.kept(_Pass).run(now)
