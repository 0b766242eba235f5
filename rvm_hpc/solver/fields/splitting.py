"""The field model of the splitting methods, in which particles feel the stored fields as they are."""

from collections.abc import Callable, Sequence

from rvm_hpc.backend.kick import Impulses
from rvm_hpc.solver.advection.base import Advection, Moments
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.model import FieldModel
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import FieldTerm
from rvm_hpc.solver.substeps import JoinedSubstep


class SplitMaxwell(FieldModel):
    def __init__(
        self,
        context: Context,
        fields: Fields,
        terms: Sequence[FieldTerm],
        particles: Advection,
        budget: Budget,
    ) -> None:
        super().__init__(context, fields, terms, particles, budget)
        self._forces: dict[JoinedSubstep, Callable[[float], Impulses]] = {}

    def plan(self, substep: JoinedSubstep, moments: Moments) -> None:
        self._forces[substep] = self.maxwell.bind_force(substep, self.fields.at_kick)
        self.maxwell.plan(substep, moments)

    def force(self, substep: JoinedSubstep, time: float) -> Impulses:
        return self._forces[substep](time)

    def advance(self, substep: JoinedSubstep, time: float, moments: Moments) -> None:
        self.maxwell.advance(substep, time, moments)
