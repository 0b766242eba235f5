"""The plasma at the last whole step, as diagnostics see it. Looking changes nothing."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from rvm_hpc.solver.stepper import Stepper

T = TypeVar("T")


class WholeStep:
    """Values in space are at the rows of `basis`."""

    def __init__(self, stepper: Stepper) -> None:
        self._steps, self.advection, self.fields = stepper.steps, stepper.advection, stepper.fields
        self.budget, self.sums, self.basis = stepper.budget, stepper.advection.sums, stepper.advection.basis
        self.case, self.mesh, species = stepper.context.case, stepper.context.mesh, stepper.advection.species
        self.charges = np.array([one.description.charge for one in species])
        self.masses = np.array([one.description.mass for one in species])
        self.cells = np.array([one.grid.cell_volume for one in species])  # of momentum
        self.node_volumes = self.cells * self.mesh.volume / self.mesh.size
        self._known: dict[Any, Any] = {}
        self._known_at, self._kept = -1, dict[Any, Any]()
        self.world, self.workers, self.work = stepper.context.world, stepper.context.workers, stepper.work

    @property
    def time(self) -> float:
        return int(self._steps) * self.case.time.step

    def kept(self, make: Callable[["WholeStep"], T]) -> T:
        """What a diagnostic sets up once for the whole run."""
        if make not in self._kept:
            self._kept[make] = make(self)
        return self._kept[make]

    def once(self, compute: Callable[["WholeStep"], T]) -> T:
        """A result that several quantities share, worked out once for each step."""
        if self._known_at != self._steps:
            self._known, self._known_at = {}, int(self._steps)
        if compute not in self._known:
            self._known[compute] = compute(self)
        return self._known[compute]

    def add_up(self, sums: np.ndarray) -> np.ndarray:
        """From sums over the rows of `basis`, the sums over the box."""
        if not isinstance(self.basis.rows, range):
            self.world.sum_in_place(sums)
        return sums
