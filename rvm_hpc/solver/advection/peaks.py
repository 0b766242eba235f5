"""The highest Σf that each species has had at any point, and the two levels that follow from it.

The floor under the dissipation goes by the plasma frequency there, and what counts as faint by Σf itself.
"""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.numerics.semi_implicit import LARGEST_FLOOR_PHASE
from rvm_hpc.solver.context import Context

FAINT = 1e-24  # of a species' highest Σf. A row of a million such values is still far below its rounding
_HEADROOM = 1.25  # by which the density may pass its peak before the levels follow it


class Peaks:
    """In each step it works on plain numbers, which for a few species are faster than NumPy."""

    def __init__(self, context: Context, species: Sequence[Distribution]) -> None:
        self._world, self._species, state = context.world, species, context.state
        self._shares_one_floor = context.case.scheme.method == "semi-implicit"
        self.floor_frequencies = state.zeros("advection/frequencies", len(species))  # of the last pass
        self._densest = state.zeros("advection/densest", len(species))
        self._frequency_squared_per_count = [one.cell_charge * one.charge_to_mass for one in species]
        for index, one in enumerate(species):
            state.adopt(f"advection/faint/{index}", one.faint)

    def start(self) -> None:
        """From the initial f. Collective."""
        own = np.array([one.f.row_sums().max(initial=0.0) for one in self._species])
        self._densest[:] = self._world.largest_of(own)
        self.set_faint_levels()

    def note(self, counts: list[float]) -> None:
        """Each species' highest Σf on this rank, after a pass. Collective."""
        if self._world.size > 1:
            counts = self._world.largest_of(np.array(counts)).tolist()
        for index, count in enumerate(counts):
            if count / _HEADROOM > self._densest[index]:
                self._densest[index] = count / _HEADROOM

    def set_floor_frequencies(self, length: float) -> None:
        """For a pass that lasts this long."""
        for index, count in enumerate(self._densest.tolist()):
            self.floor_frequencies[index] = sqrt(self._frequency_squared_per_count[index] * count)
        if self._shares_one_floor:  # or it would smooth only the electrons at an edge, and heat them
            self.floor_frequencies[:] = min(self.floor_frequencies.max(), LARGEST_FLOOR_PHASE / length)

    def set_faint_levels(self) -> None:
        for species, count in zip(self._species, self._densest.tolist(), strict=True):
            species.faint[0] = FAINT * count
