"""Toy extensions of the solver, for one species with γ = 1."""

import numpy as np

from rvm_hpc.solver.budget import Counts, Entry
from rvm_hpc.solver.diagnostics.quantity import Quantity
from rvm_hpc.solver.operators.base import Change, LocalOperator

ALL = slice(None)
ABSORBED = Entry("absorbed_energy", "kinetic energy of the particles that were lost", Counts.ENERGY_LOST)
FED = Entry("fed_energy", "energy that came with new particles", Counts.ENERGY_GAINED)


def _momentum(now):
    (one,) = now.advection.species
    px, total = one.grid.momenta(ALL)[0], 0.0
    for first, tile in now.advection.whole_step_f(0):
        weights = px[first : first + tile.shape[1]]
        total += tile[:, : len(weights)] @ weights
    return now.advection.spread(total[None] * one.grid.cell_volume)


MEAN_PX = Quantity(
    "momentum",
    "n u",
    "integral of px f",
    ("field_time", "species", "x"),
    _momentum,
    needs_f=True,
)


def add_to_f(points, change_of):
    """Returns the kinetic energy and the charge density that were added."""
    (one,) = points.species.values()
    f, p = one.f.read(ALL, ALL), one.grid.momenta(ALL)
    change = change_of(f, p)
    one.f.write(ALL, ALL, f + change)
    energy = (change * (p**2).sum(axis=0) / 2).sum() * one.grid.cell_volume * points.cell_volume
    return energy, change.sum(axis=1) * one.cell_charge


class Loss(LocalOperator):
    """Particles vanish at the rate 0.2 + t."""

    entries, charge_entry = (ABSORBED,), ABSORBED

    @staticmethod
    def rate(t):
        """Its integral from t = 0."""
        return 0.2 * t + t**2 / 2

    @staticmethod
    def applies_to(case):
        return True

    def apply(self, time, length):
        energy, charge = add_to_f(self.points, lambda f, p: f * np.expm1(-(0.2 + time) * length))
        return Change({ABSORBED: -energy}, charge)


class Feed(LocalOperator):
    """Cold particles appear at the rate STRENGTH cos(x/2)."""

    STRENGTH = 1e-5
    entries, charge_entry = (FED,), FED

    @staticmethod
    def applies_to(case):
        return True

    def apply(self, time, length):
        rate = self.STRENGTH * np.cos(self.points.coordinates["x"] / 2)[:, None]
        energy, charge = add_to_f(
            self.points, lambda f, p: length * rate * np.exp(-5000 * p[0] ** 2) / (0.01 * np.sqrt(2 * np.pi))
        )
        return Change({FED: energy}, charge)
