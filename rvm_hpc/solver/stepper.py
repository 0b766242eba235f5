"""The step, and the parts that it is made of."""

from collections.abc import Callable

import numpy as np

from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.solver.acceleration import Acceleration
from rvm_hpc.solver.advection.base import Advection
from rvm_hpc.solver.advection.local import LocalAdvection
from rvm_hpc.solver.advection.spectral import SpectralAdvection
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.entries import budget_entries
from rvm_hpc.solver.fields.solver import FieldSolver
from rvm_hpc.solver.initial import fill_distribution
from rvm_hpc.solver.operators.symmetric import SymmetricOperators
from rvm_hpc.solver.substeps import joined_substeps
from rvm_hpc.solver.work import FieldWork

_ADVECTIONS: dict[str, Callable[[Context], Advection]] = {
    "spectral": SpectralAdvection,
    "local": LocalAdvection,
}


class Stepper:
    """Making one is local; `start` and `step` are collective."""

    def __init__(self, context: Context) -> None:
        self.context, case = context, context.case
        self.steps = context.state.zeros("steps", (), np.int64)
        self.budget = Budget(budget_entries(case), len(case.species), context.state)
        self.advection = advection = _ADVECTIONS[case.scheme.streaming](context)
        self.fields = FieldSolver(context, advection.basis, advection.rows_in_basis, self.budget)
        self.acceleration = Acceleration(context, advection.species, self.fields.impulses, advection.sums)
        self.work = FieldWork(context, advection, self.fields.impulses, self.acceleration.mean_inverse_gamma)
        self.operators = SymmetricOperators(context, advection, self.fields, self.budget)
        self._opening, self.substeps = joined_substeps(case, advection.basis.modes)
        for substep in (self._opening, *self.substeps):
            self.fields.plan(substep, advection.plan(substep))

    def step(self, t: float) -> None:
        """From t to t + dt. The time levels are those of Strang splitting, which has one substep.

        f and the fields begin at t + dt/2, since the last step streamed on past t in one pass.
        """
        operators, acceleration = self.operators, self.acceleration
        advection, fields = self.advection, self.fields
        for substep in self.substeps:
            time = t + substep.offset  # t + dt/2
            operators.before(substep, time)  # collisions and sources, from t to t + dt/2
            acceleration.kick(fields.force(substep, time))  # in p, from t to t + dt, by E and B at t + dt/2
            operators.after(substep, time)  # from t + dt/2 to t + dt
            moments = advection.advect(substep, time)  # in x, to t + 3dt/2, with ρ and J on the way
            self.work.add_last_kick()  # J·E, from the currents on both sides of the kick
            fields.advance(moments, substep, time)  # to t + dt, which is recorded, and on to t + 3dt/2
            self._check(t)
        self.steps[()] += 1

    def start(self) -> None:
        """Set up f and the fields at t = 0, and take them ahead to the first kick."""
        first = self.substeps[0]
        for index in range(len(self.advection.species)):
            self.fill(index)
        self.advection.start()
        self.acceleration.kick(self.fields.impulses)  # with no impulse yet, it only measures f
        moments = self.advection.advect(self._opening, 0.0)
        self.advection.sums.restored[:] = 0
        self.fields.start(moments, first.offset)
        self.fields.advance(moments, self._opening, 0.0)
        if not (self.advection.sums.faults()[0] and self.budget.is_finite()):
            raise CaseError(
                "the initial f or fields are so large that their energy overflows: check their units"
            )

    def fill(self, index: int) -> None:
        """Give one species its initial f, and the kick what it takes from that for the whole run."""
        mean = fill_distribution(self.context, self.advection.species[index])
        self.work.mean_inverse_gamma[index] = mean
        if self.substeps[0].kick.corrects_exb:
            self.acceleration.correct_drift(index, mean)

    def _check(self, t: float) -> None:
        is_finite, emptied = self.advection.sums.faults()
        if not (is_finite and self.budget.is_finite()):
            raise RunError(
                f"f or the fields became NaN or infinite in the step after t = {t:g}. The step is probably "
                "unstable: lower time.step, and see what `rvm-hpc check` says of the case."
            )
        for name in emptied:
            raise RunError(
                f"a kick pushed all of species {name!r} at some point out of its momentum box in the step "
                f"after t = {t:g}. Raise species.{name}.p_max, or lower time.step if the fields blew up."
            )
