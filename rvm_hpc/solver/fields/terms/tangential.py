"""A tangential E at the ends of x, with which a magnetised flow enters the box.

It is the line in x that joins the two values, with the uniform ∂B/∂t that Faraday's law gives it. That pair
solves the equations of a vacuum, so the series of sines carries only the rest of E, which is 0 at both walls.
"""

import numpy as np

from rvm_hpc.backend.kick import Impulses
from rvm_hpc.case import Case
from rvm_hpc.case.plasma.tangential_field import tangential_field
from rvm_hpc.numerics.maxwell import MAGNETIC
from rvm_hpc.numerics.schemes import Kick
from rvm_hpc.solver.advection.base import Moments
from rvm_hpc.solver.budget import Budget, Counts, Entry
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import FieldTerm

BOUNDARY_WORK = Entry(
    "boundary_work", "energy that the tangential E at the ends has brought in", Counts.ENERGY_GAINED
)


class TangentialField(FieldTerm):
    entries = (BOUNDARY_WORK,)

    def __init__(self, context: Context, fields: Fields, budget: Budget) -> None:
        super().__init__(context, fields, budget)
        left, right = tangential_field(context.case)
        self._growth = np.cross([1, 0, 0], left - right) / context.mesh.length[0]  # ∂B/∂t
        self._piles_up = bool(self._growth.any())
        self._line = fields.line.T
        self._impulses: dict[tuple[float, float], Impulses] = {}
        node = context.mesh.volume / context.mesh.size
        charges = [one.charge * context.grids[name].cell_volume for name, one in context.case.species.items()]
        self._power_of_flux = np.kron(charges, self._line) * node  # in the layout of `Moments.kick_flux`
        self._mean_mode = fields.basis.modes.mean
        # The uniform cB beside the guide field, and the time at which it has that value.
        self._uniform = context.state.zeros("walls/uniform_field", 3)
        self._time = context.state.zeros("walls/time_of_uniform_field", ())
        self._work = budget.running[BOUNDARY_WORK]

    @staticmethod
    def applies_to(case: Case) -> bool:
        return bool(tangential_field(case).any())

    def start(self, first_kick: float) -> None:
        shares = self.fields.at_kick[self._mean_mode, :, MAGNETIC].real.sum(axis=0)
        self._uniform[:] = [self.fields.basis.total(share) for share in shares]
        self._time[()] = self.context.clock.time

    def add_force(self, impulses: Impulses, kick: Kick, time: float) -> None:
        if (kick.early, kick.late) not in self._impulses:
            own = self._impulses[kick.early, kick.late] = Impulses.zeros(len(self._line))
            own.early[:], own.late[:] = kick.early * self._line, kick.late * self._line
        impulses.values += self._impulses[kick.early, kick.late].values

    def after_kick(self, kick: Kick, time: float, moments: Moments) -> None:
        power = np.array([np.vdot(self._power_of_flux, moments.kick_flux)])
        self.context.world.sum_in_place(power)
        self._work += kick.length * power

    def after_update(self, amplitudes: np.ndarray, time: float, crossed: np.ndarray) -> None:
        if not self._piles_up:
            return
        change = self._growth * (self.context.case.physics.c * (time - float(self._time)))
        self._work[0] += self.context.mesh.volume * (change @ (self._uniform + change / 2))
        self._uniform += change
        self._time[()] = time
        amplitudes[self._mean_mode, :, MAGNETIC] = self._uniform
