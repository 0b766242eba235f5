"""Each species' own `acceleration`, such as gravity. The kick adds it to the force of E."""

from collections.abc import Sequence

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.numerics.schemes import Kick
from rvm_hpc.solver.budget import Budget, Counts, Entry
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import FieldTerm

ACCELERATION_WORK = Entry(
    "acceleration_work", "work done by the species' own acceleration", Counts.ENERGY_GAINED, per_species=True
)


class BodyForces(FieldTerm):
    """`early`, `late` and their `mean` are the shifts of p in the coming kick: (species, basis' rows, 3)."""

    entries = (ACCELERATION_WORK,)

    def __init__(self, context: Context, fields: Fields, budget: Budget) -> None:
        super().__init__(context, fields, budget)
        species = context.case.species.values()
        self._formulas = {
            (index, axis): formula
            for index, one in enumerate(species)
            for axis, formula in enumerate(one.acceleration or ())
            if acts(formula)
        }
        self.accelerated = sorted({index for index, _ in self._formulas})  # the numbers of those species
        self._varies = any("t" in formula.variables for formula in self._formulas.values())
        self._where = context.mesh.coordinates(fields.basis.rows)
        self._values, self.early, self.late, self.mean = np.zeros(
            (4, len(species), len(fields.basis.rows), 3)
        )
        self._shifts_are_for: tuple[float, float] | None = None

    @staticmethod
    def applies_to(case: Case) -> bool:
        return bool(case.accelerations)

    def start(self, first_kick: float) -> None:
        self._evaluate(first_kick)  # so that a formula that fails is refused before anything is written

    def before_kick(self, kick: Kick, time: float) -> None:
        if self._varies or self._shifts_are_for != (kick.early, kick.late):
            self._evaluate(time)
            for shift, length in (
                (self.early, kick.early),
                (self.late, kick.late),
                (self.mean, kick.length / 2),
            ):
                np.multiply(self._values, length, out=shift)
            self._shifts_are_for = kick.early, kick.late

    def _evaluate(self, time: float) -> None:
        with self.fields.basis.evaluating():
            for (index, axis), formula in self._formulas.items():
                self._values[index, :, axis] = formula(**self._where, t=time)


def body_forces_among(terms: Sequence[FieldTerm]) -> BodyForces | None:
    return next((term for term in terms if isinstance(term, BodyForces)), None)
