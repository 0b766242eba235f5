"""The work that the electric field has done on each species, ∫∫J·E dx dt, summed at every kick."""

from collections.abc import Sequence

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.kick import bind_work
from rvm_hpc.solver.context import Context


class FieldWork:
    """`total` has a value for each species, and so has `parallel`, the part of it along the local B."""

    def __init__(self, context: Context, species: Sequence[Distribution]) -> None:
        self._context, mesh = context, context.mesh
        self._done = context.state.zeros("work/done", (2, len(species)))
        self.total, self.parallel = self._done
        self.gyration_factors = context.state.adopt("work/mean_inverse_gamma", np.ones(len(species)))
        self._is_shared = context.world.size > 1
        self._own = np.zeros_like(self._done) if self._is_shared else self._done
        cell_masses = np.array([one.description.mass * one.grid.cell_volume for one in species])
        self._add = bind_work(self._own, cell_masses * (mesh.volume / mesh.size), self.gyration_factors)

    def add(self, pushes: np.ndarray, flux: np.ndarray) -> None:
        """That of a kick, from its pushes and the mean of Σvf before and after it. Collective."""
        self._add(pushes, flux)
        if self._is_shared:
            self._context.stopwatch.lap("fields")
            self._context.world.sum_in_place(self._own)
            self._context.stopwatch.lap("allreduce")
            self._done += self._own
            self._own.fill(0.0)
