"""The plasma at the last whole step, as diagnostics see it. Looking changes nothing."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from rvm_hpc.solver.resolution.memory import Memory
from rvm_hpc.solver.stepper import Stepper

T = TypeVar("T")


class WholeStep:
    """Values in space are at the rows of `basis`. The small arrays have a value for each species."""

    def __init__(self, stepper: Stepper) -> None:
        context, species = stepper.context, stepper.advection.species
        self.case, self.mesh, self.clock = context.case, context.mesh, context.clock
        self.world, self.threads, self.state = context.world, context.backend.threads, context.state
        self.advection = stepper.advection
        self.sums, self.basis = self.advection.sums, self.advection.basis
        self.fields, self.budget, self.work = stepper.fields, stepper.budget, stepper.work
        self.restored = stepper.restored
        self.resolution = Memory(self.case, self.basis, context.state)  # which the watch fills
        self.field_terms = stepper.field_terms
        self.charges = np.array([one.description.charge for one in species])
        self.masses = np.array([one.description.mass for one in species])
        self.cells = np.array([one.grid.cell_volume for one in species])  # their volumes in momentum
        self.node_volumes = self.cells * self.mesh.volume / self.mesh.size  # in phase space
        self._for_the_run: dict[Any, Any] = {}
        self._for_this_step: dict[Any, Any] = {}
        self._this_step = -1

    @property
    def time(self) -> float:
        return self.clock.time

    def kept(self, make: Callable[["WholeStep"], T]) -> T:
        """`make(self)`, worked out once for the whole run: what a diagnostic has to set up."""
        if make not in self._for_the_run:
            self._for_the_run[make] = make(self)
        return self._for_the_run[make]

    def once(self, compute: Callable[["WholeStep"], T]) -> T:
        """`compute(self)`, worked out once for each step: a result that several quantities share."""
        if self._this_step != self.clock.steps:
            self._for_this_step, self._this_step = {}, self.clock.steps
        if compute not in self._for_this_step:
            self._for_this_step[compute] = compute(self)
        return self._for_this_step[compute]

    def add_up(self, sums: np.ndarray) -> np.ndarray:
        """From sums over the rows of `basis`, the sums over the box. Collective."""
        if self.basis.is_on_blocks:
            self.world.sum_in_place(sums)
        return sums
