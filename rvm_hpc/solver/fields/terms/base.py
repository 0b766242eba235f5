"""What a field term is: a force, a current, a damping or a boundary beside the plasma's own fields."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.kick import Impulses
from rvm_hpc.case import Case
from rvm_hpc.numerics.schemes import Kick
from rvm_hpc.solver.advection.base import Moments
from rvm_hpc.solver.budget import Budget, Counts, Entry
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.stored import Fields

ANTENNA_WORK = Entry(
    "antenna_work", "energy that the antenna and the lasers have given", Counts.ENERGY_GAINED
)


class FieldTerm:
    """A term overrides only the methods that it needs. They stand here in the order of a run.

    They are collective, but making a term must need no other rank. What it has to keep over a restart goes
    into `context.state`.
    """

    entries: ClassVar[tuple[Entry, ...]] = ()  # of the budget, which it adds to

    def __init__(self, context: Context, fields: Fields, budget: Budget) -> None:
        self.context, self.fields, self.budget = context, fields, budget

    @staticmethod
    def applies_to(case: Case) -> bool:
        raise NotImplementedError

    def see_initial_f(self, species: Sequence[Distribution]) -> None:
        """Measure what is to hold for the whole run, from f as the case's formulas give it."""

    def take_over(self, earlier: Fields) -> None:
        """Before `start`, if the fields have come from another run, whose own are `earlier.recorded`."""

    def start(self, first_kick: float) -> None:
        """Once the first f and `fields.at_kick` are set, at the clock's time. A resume does not call it."""

    def resume(self) -> None:
        """Once the state has been read from a checkpoint."""

    def before_kick(self, kick: Kick, time: float) -> None:
        """Change `fields.at_kick` over the time `kick.early` that leads up to the kick at `time`."""

    def add_force(self, impulses: Impulses, kick: Kick, time: float) -> None:
        """Add to what the particles feel, at the rows of the basis."""

    def after_kick(self, kick: Kick, time: float, moments: Moments) -> None:
        """Change `fields.at_kick` over the time `kick.late`, or book work, given the next pass."""

    def add_current(self, modes: np.ndarray, times: np.ndarray) -> None:
        """Add a given J to `modes` (modes, times, Cartesian axis). Only its transverse part acts.

        It is called if `entries` has `ANTENNA_WORK`, to which the field model books the work of all such
        currents.
        """

    def after_update(self, amplitudes: np.ndarray, time: float, crossed: np.ndarray) -> None:
        """Impose a condition on the fields that an update has led to, given its part of `Moments.crossed`."""

    def follow_charge(self) -> float:
        """After charge has appeared in the box with no current. Returns the energy that E gains."""
        return 0.0
