"""What the electric field has done for each species: the integral of J·E, summed at every kick."""

import numpy as np

from rvm_hpc.kernels.kick.feet import Impulses
from rvm_hpc.kernels.output.work import add_work
from rvm_hpc.solver.advection.base import Advection
from rvm_hpc.solver.context import Context


class FieldWork:
    """`done` is (WHOLE or PARALLEL, species), as in `kernels.work`. It needs no pass over f."""

    def __init__(
        self, context: Context, advection: Advection, impulses: Impulses, for_stretch: np.ndarray
    ) -> None:
        self._context, mesh, species = context, context.mesh, advection.species
        self.done = context.state.zeros("work/done", (2, len(species)))
        self.mean_inverse_gamma = context.state.adopt("work/mean_inverse_gamma", np.ones(len(species)))
        self._own = self.done if context.world.size == 1 else np.zeros_like(self.done)
        self._add = add_work.bind(
            impulses,
            advection.kick_flux,
            np.array([one.description.charge / one.description.mass for one in species]),
            for_stretch,
            self.mean_inverse_gamma,
            np.array([one.description.mass * one.grid.cell_volume for one in species])
            * (mesh.volume / mesh.size),
            self._own,
        )

    def add_last_kick(self) -> None:
        """Collective. The advection since then has measured the flux."""
        self._add()
        if self._own is not self.done:
            self._context.stopwatch.lap("fields")
            self._context.world.sum_in_place(self._own)
            self._context.stopwatch.lap("allreduce")
            self.done += self._own
            self._own.fill(0.0)
