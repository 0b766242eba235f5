"""What a field model is: the way in which one method advances E and B, and the force that it gives."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.kick import Impulses
from rvm_hpc.numerics.maxwell import ELECTRIC
from rvm_hpc.numerics.parity import parities
from rvm_hpc.solver.advection.base import Advection, Moments
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.maxwell import Maxwell
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import FieldTerm
from rvm_hpc.solver.substeps import JoinedSubstep


class FieldModel(ABC):
    """It changes `fields` in place, and calls its `terms` for what they add.

    From the `particles` it may take each species' moments, but it leaves f alone.
    """

    notes_current: ClassVar[bool] = False  # whether it wants `note_current` to be called

    def __init__(
        self,
        context: Context,
        fields: Fields,
        terms: Sequence[FieldTerm],
        particles: Advection,
        budget: Budget,
    ) -> None:
        self.context, self.fields, self.terms = context, fields, terms
        self.particles, self.budget = particles, budget
        self.maxwell = Maxwell(context, fields, terms, budget, particles)
        self.failure: str | None = None  # why the run should stop, though its state is still whole

    def see_initial_f(self, species: Sequence[Distribution]) -> None:  # noqa: B027
        """Measure what is to hold for the whole run, from f as the case's formulas give it. Collective."""

    @abstractmethod
    def plan(self, substep: JoinedSubstep, moments: Moments) -> None:
        """Get ready for a substep whose pass will fill these `moments`. It needs no other rank."""

    @abstractmethod
    def force(self, substep: JoinedSubstep, time: float) -> Impulses:
        """What the particles feel in the kick at `time`, with each term's `add_force`."""

    def after_kick(self, substep: JoinedSubstep, pushes: np.ndarray) -> np.ndarray:
        """Respond to the kick before f streams on. From the kick's pushes, return those that do work."""
        return pushes

    @abstractmethod
    def advance(self, substep: JoinedSubstep, time: float, moments: Moments) -> None:
        """Take the fields from the kick at `time` to the next, by way of `maxwell.advance`."""

    def note_current(self, current: np.ndarray) -> None:
        """Learn of the J (the basis' rows, 3) that operators have added in half a step. Collective."""
        raise NotImplementedError

    def add_charge(self, density: np.ndarray) -> float:
        """Keep Gauss's law when charge appears at the kick with no current. Returns the energy that E gains.

        The background takes up the mean, since a periodic box must be neutral.
        """
        basis, longitudinal = self.fields.basis, self.fields.at_kick[:, :1, ELECTRIC]
        added = basis.to_modes(density[:, None], parities(self.context.case, "rho"))
        self.fields.background -= added[:, 0] * basis.modes.is_mean
        change = -1j * added * basis.modes.inverse_wavenumber[:, None]
        gained = basis.integrate_product(longitudinal + change / 2, change)
        longitudinal += change
        return gained + sum(term.follow_charge() for term in self.terms)
