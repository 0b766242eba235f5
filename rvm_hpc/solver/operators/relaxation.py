"""Relaxation: f returns to its initial shape, scaled to its present density."""

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.formulas.factors import amplitude_and_shape
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.solver.budget import Counts, Entry
from rvm_hpc.solver.operators.base import Change, LocalOperator, Points
from rvm_hpc.solver.operators.rates import Rate
from rvm_hpc.solver.operators.readings import LocalReadings
from rvm_hpc.solver.operators.shapes import Shapes

ENERGY = Entry("relaxation_energy", "kinetic energy that relaxation has added", Counts.ENERGY_GAINED)


class Relaxation(LocalOperator):
    entries = (ENERGY,)

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self._baths = [
            _Bath(points, name, one.relaxation)
            for name, one in points.case.species.items()
            if acts(one.relaxation)
        ]
        self.may_fail = any(bath.rate.varies for bath in self._baths)
        rates = filter(None, (one.relaxation for one in points.case.species.values()))
        self._local = LocalReadings(points, {one for rate in rates for one in rate.readings})
        for bath in self._baths:
            bath.rate.readings = self._local.values

    @staticmethod
    def applies_to(case: Case) -> bool:
        return any(acts(one.relaxation) for one in case.species.values())

    @staticmethod
    def changes_current(case: Case) -> bool:
        return True

    def apply(self, time: float, length: float) -> Change:
        self._local.before_kick(time)
        change = self._relax(time, length)
        self._local.note_changes(time)
        return change

    def apply_after_kick(self, time: float, length: float) -> Change:
        self._local.after_kick(time)
        return self._relax(time, length)

    def _relax(self, time: float, length: float) -> Change:
        energy = sum(bath.relax(time, length) for bath in self._baths)
        if not self.points.wants_current:
            return Change({ENERGY: energy})
        return Change(
            {ENERGY: energy}, current=np.sum([bath.added_current() for bath in self._baths], axis=0)
        )


class _Bath:
    """The shape comes from the formula of f, so a resumed run needs no copy of the initial state."""

    def __init__(self, points: Points, name: str, rate: Formula) -> None:
        one = points.species[name]
        self.rate = Rate(rate, points.coordinates)
        self._cell_charge = one.cell_charge
        self._node_mass = one.description.mass * one.grid.cell_volume * points.cell_volume
        self._shapes = Shapes(points, name, amplitude_and_shape(one.description.f)[1], replaces=True)
        self._shapes.evaluate(0.0, np.flatnonzero((self.rate.values > 0) | self.rate.varies))

    def relax(self, time: float, length: float) -> float:
        """Returns the energy gained. A point where f had no shape is left alone."""
        shapes = self._shapes
        if self.rate.varies:
            self.rate.evaluate(time)
        shapes.amounts[:] = -np.expm1(-length * self.rate.values) * (shapes.heights != 0)
        shapes.add()
        assert shapes.replaced is not None
        gained = shapes.replaced.count * shapes.energies - shapes.replaced.energy  # if all of f gave way
        return self._node_mass * float(shapes.amounts @ gained)

    def added_current(self) -> np.ndarray:
        """In the last `relax`, as (points, 3)."""
        shapes = self._shapes
        assert shapes.replaced is not None
        replaced_charge = self._cell_charge * shapes.amounts * shapes.replaced.count
        return replaced_charge[:, None] * (shapes.fluxes - shapes.replaced.cartesian_flow())
