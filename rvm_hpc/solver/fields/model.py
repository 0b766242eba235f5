"""What a field model is: the way in which one method advances E and B, and the force that it gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from rvm_hpc.backend.kick import Impulses
from rvm_hpc.numerics.maxwell import ELECTRIC
from rvm_hpc.numerics.parity import parities
from rvm_hpc.solver.advection.base import Moments
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import FieldTerm
from rvm_hpc.solver.substeps import JoinedSubstep

SpeciesSources = Callable[
    [], np.ndarray
]  # `Advection.species_sources`, which costs nothing unless it is called


class FieldModel(ABC):
    """It changes `fields` in place, and calls its `terms` for what they add.

    `particle_rows` are where this rank's rows of f are among those of the basis.
    """

    def __init__(
        self,
        context: Context,
        fields: Fields,
        terms: Sequence[FieldTerm],
        particle_rows: slice,
        budget: Budget,
    ) -> None:
        self.context, self.fields, self.terms = context, fields, terms
        self.particle_rows, self.budget = particle_rows, budget

    @abstractmethod
    def plan(self, substep: JoinedSubstep, moments: Moments) -> None:
        """Get ready for a substep whose pass will fill these `moments`. It needs no other rank."""

    @abstractmethod
    def force(self, substep: JoinedSubstep, time: float, species_sources: SpeciesSources) -> Impulses:
        """What the particles feel in the kick at `time`, with each term's `add_force`."""

    @abstractmethod
    def advance(self, substep: JoinedSubstep, time: float, moments: Moments) -> None:
        """Take the fields from the kick at `time` to the next.

        It calls each term's `add_current` and `after_update`. Between the substep's two updates, it sets
        `fields.recorded` and records the budget.
        """

    def add_charge(self, density: np.ndarray) -> float:
        """Keep Gauss's law when charge appears at the kick with no current. Returns the energy that E gains.

        The background takes up the mean, since a periodic box must be neutral.
        """
        basis, longitudinal = self.fields.basis, self.fields.at_kick[:, :1, ELECTRIC]
        added = basis.to_modes(density[:, None], parities(self.context.case, "rho"))
        self.fields.background -= added[:, 0] * basis.modes.is_mean
        change = -1j * added * basis.modes.inverse_wavenumber[:, None]
        gained = basis.total(basis.modes.integrate_product(longitudinal + change / 2, change))
        longitudinal += change
        return gained + sum(term.follow_charge() for term in self.terms)
