"""The fixed return current of `physics.mean_current = "steady"`, which cancels the initial mean current."""

from collections.abc import Sequence

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.case import Case
from rvm_hpc.numerics.maxwell import ELECTRIC
from rvm_hpc.numerics.schemes import Kick
from rvm_hpc.solver.advection.base import Moments
from rvm_hpc.solver.budget import Budget, Counts, Entry
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import FieldTerm
from rvm_hpc.solver.flow import count_and_flux

RETURN_WORK = Entry(
    "return_current_work", "energy that the fixed return current has given", Counts.ENERGY_GAINED
)


class ReturnCurrent(FieldTerm):
    """The field model drives the mean of E by the whole mean current. This takes back the initial part."""

    entries = (RETURN_WORK,)

    def __init__(self, context: Context, fields: Fields, budget: Budget) -> None:
        super().__init__(context, fields, budget)
        self._initial_current = context.state.zeros("fields/initial_mean_current", 3)
        # The mean mode's frame is x, y and z. Only one rank has it, if modes are shared.
        self._mean_mode = fields.basis.modes.mean
        self._last_kick = 0.0

    @staticmethod
    def applies_to(case: Case) -> bool:
        return case.physics.mean_current == "steady" and case.boundary is None

    def see_initial_f(self, species: Sequence[Distribution]) -> None:
        current = sum(one.cell_charge * count_and_flux(one)[1].sum(axis=0) for one in species)
        self._initial_current[: self.context.case.momentum_dims] = current / self.context.mesh.size
        self.context.world.sum_in_place(self._initial_current)

    def start(self, first_kick: float) -> None:
        self._last_kick = self.context.clock.time

    def after_kick(self, kick: Kick, time: float, moments: Moments) -> None:
        self._last_kick = time
        mean_field = self.fields.felt[self._mean_mode].real.sum(axis=0)
        power = self.context.mesh.volume * self.fields.basis.total(float(mean_field @ self._initial_current))
        self.budget.running[RETURN_WORK] += kick.length * power

    def after_update(self, amplitudes: np.ndarray, time: float, crossed: np.ndarray) -> None:
        amplitudes[self._mean_mode, :, ELECTRIC] += (time - self._last_kick) * self._initial_current
