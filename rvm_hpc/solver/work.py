"""The work that the electric field has done on each species, ∫∫J·E dx dt, summed at every kick."""

from collections.abc import Sequence

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.kick import bind_work
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.terms.body_forces import ACCELERATION_WORK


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
        self.node_masses = cell_masses * (mesh.volume / mesh.size)
        self._add = bind_work(self._own, self.node_masses, self.gyration_factors)

    def add(self, pushes: np.ndarray, flux: np.ndarray) -> None:
        """That of a kick, from its pushes and the mean of Σvf before and after it. Collective."""
        self._add(pushes, flux)
        if self._is_shared:
            self._context.stopwatch.lap("fields")
            self._context.world.sum_in_place(self._own)
            self._context.stopwatch.lap("allreduce")
            self._done += self._own
            self._own.fill(0.0)


class BodyWork:
    """That of the species' own acceleration: what their whole pushes do, beyond those of the fields."""

    def __init__(self, context: Context, field_work: FieldWork, pushes: np.ndarray, budget: Budget) -> None:
        self._world, self._pushes, self._booked = context.world, pushes, budget.running[ACCELERATION_WORK]
        self._whole, self._of_fields = self._both = np.zeros((2, 2, len(pushes)))
        self._add_whole, self._add_of_fields = (
            bind_work(work, field_work.node_masses, field_work.gyration_factors) for work in self._both
        )

    def add(self, pushes_of_fields: np.ndarray, flux: np.ndarray) -> None:
        """Collective."""
        self._both.fill(0.0)
        self._add_whole(self._pushes, flux)
        self._add_of_fields(pushes_of_fields, flux)
        work = self._whole[0] - self._of_fields[0]
        self._world.sum_in_place(work)
        self._booked += work
