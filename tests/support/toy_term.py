"""A toy field term, as the one new file that it takes: a resistive medium, in which light decays."""

import numpy as np

from rvm_hpc.numerics.maxwell import ELECTRIC
from rvm_hpc.solver.budget import Counts, Entry
from rvm_hpc.solver.fields.terms.base import FieldTerm

CONDUCTIVITY = 0.4
JOULE_HEAT = Entry("joule_heat", "energy that the medium has taken", Counts.ENERGY_LOST)


class Resistance(FieldTerm):
    """The transverse E drives a current σE."""

    entries = (JOULE_HEAT,)

    @staticmethod
    def applies_to(case):
        return True

    def before_kick(self, kick, time):
        self._decay(kick.early)

    def after_kick(self, kick, time, moments):
        self._decay(kick.late)

    def _decay(self, length):
        basis, electric = self.fields.basis, self.fields.at_kick[:, 1:, ELECTRIC]
        energy = basis.total(basis.modes.integrate_product(electric, electric)) / 2
        electric *= np.exp(-CONDUCTIVITY * length)
        self.budget.running[JOULE_HEAT] += energy * -np.expm1(-2 * CONDUCTIVITY * length)
