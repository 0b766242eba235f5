"""The one pass over f that the moments and the energy spectrum share."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.backend.output import MomentSums
from rvm_hpc.case import Case
from rvm_hpc.solver.advection.canonical import CanonicalAdvection
from rvm_hpc.solver.diagnostics.true_momentum import TrueMomentSums
from rvm_hpc.solver.diagnostics.whole_step import WholeStep


class SumsOfF(NamedTuple):
    """Integrals of f over momentum, as (…, species, the basis' rows), with p and v counted from `origin`."""

    origin: np.ndarray  # (axis, species, 1)
    density: np.ndarray
    flux: np.ndarray  # of v
    stress: np.ndarray  # of p v
    energy: np.ndarray  # of K, for unit mass. It and its flux are empty unless they are needed
    energy_flux: np.ndarray
    by_column: list[np.ndarray]  # each species' Σf over this rank's rows in the region of the spectrum


def _moments_needed(case: Case) -> int:
    """How many of those of `MomentSums`, which come in the order of `SumsOfF`."""
    dims, moments = case.momentum_dims, case.output.moments
    up_to_stress = 1 + dims + dims * (dims + 1) // 2
    if "heat_flux" in moments or ("temperature" in moments and case.physics.inverse_c2):
        return up_to_stress + 1 + dims
    return up_to_stress if case.output.pressure or "temperature" in moments else 0


def rows_of_spectrum(now: WholeStep) -> np.ndarray:
    """Which of this rank's rows lie in its region."""
    places = now.mesh.places(now.advection.rows, now.mesh.inside(now.case.output.spectrum["region"]))
    return np.flatnonzero(places[0] >= 0)


class _Pass:
    def __init__(self, now: WholeStep) -> None:
        case, species = now.case, now.advection.species
        in_region = rows_of_spectrum(now) if case.output.energy_spectrum else None
        self._count = _moments_needed(case)
        # Without relativity, momenta count from the middle of the box, so a fast beam's spread survives
        # rounding.
        middles = np.array([np.add(one.grid.p_min, one.grid.p_max) / 2 for one in species])
        origins = np.zeros_like(middles) if case.physics.inverse_c2 else middles
        self._origin = origins.T[:, :, None]
        self._sums = [
            TrueMomentSums(one, origin, self._count, now.advection.felt.at_rows)
            if isinstance(now.advection, CanonicalAdvection)
            else MomentSums(one, origin, self._count, in_region, now.threads)
            for one, origin in zip(species, origins, strict=True)
        ]

    def run(self, now: WholeStep) -> SumsOfF:
        for index, sums in enumerate(self._sums):
            sums.clear()
            for first, tile in now.advection.whole_step_f(index):
                sums.add(tile, first)
        own = np.stack([sums.by_row() for sums in self._sums], axis=1)
        moments, dims = now.advection.spread(own * now.cells[:, None]), len(self._origin)
        i, j = np.triu_indices(dims)
        density, flux, pairs, energy, energy_flux = np.split(moments, np.cumsum([1, dims, len(i), 1]))
        stress = np.zeros((dims, dims, *moments.shape[1:]) if self._count else 0)
        if self._count:
            stress[i, j] = stress[j, i] = pairs
        by_column = [sums.by_column for sums in self._sums]
        return SumsOfF(self._origin, density, flux, stress, energy, energy_flux, by_column)


def sums_of_f(now: WholeStep) -> SumsOfF:
    """Collective."""
    return now.once(_run)


def _run(now: WholeStep) -> SumsOfF:
    return now.kept(_Pass).run(now)
