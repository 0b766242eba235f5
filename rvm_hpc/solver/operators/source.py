"""Sources: a given f, added in unit time."""

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.formulas.factors import amplitude_and_shape
from rvm_hpc.case.rules.combined import acts
from rvm_hpc.solver.budget import Counts, Entry
from rvm_hpc.solver.operators.base import Change, LocalOperator, Points
from rvm_hpc.solver.operators.shapes import Shapes

PARTICLES = Entry(
    "source_particles", "particles that the source has added", Counts.PARTICLES, per_species=True
)
ENERGY = Entry("source_energy", "kinetic and electric energy that came with them", Counts.ENERGY_GAINED)


class Source(LocalOperator):
    entries, charge_entry = (PARTICLES, ENERGY), ENERGY

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self._feeds = {
            index: _Feed(points, name, one.source)
            for index, (name, one) in enumerate(points.case.species.items())
            if acts(one.source)
        }
        self.may_fail = any(feed.varies for feed in self._feeds.values())
        self._is_charged = any(feed.species.description.charge for feed in self._feeds.values())

    @staticmethod
    def applies_to(case: Case) -> bool:
        return any(acts(one.source) for one in case.species.values())

    def apply(self, time: float, length: float) -> Change:
        particles, energy = np.zeros(len(self.points.species)), 0.0
        charge = np.zeros(len(self.points.coordinates["x"]))
        for index, feed in self._feeds.items():
            one, added = feed.species, feed.add(time, length)
            count, kinetic = added.sum(axis=0) * (one.grid.cell_volume * self.points.cell_volume)
            particles[index], energy = count, energy + one.description.mass * kinetic
            charge += one.cell_charge * added[:, 0]
        return Change({PARTICLES: particles, ENERGY: energy}, charge if self._is_charged else None)


class _Feed:
    """The source of one species. Only those of its factors that hold t are worked out again."""

    def __init__(self, points: Points, name: str, formula: Formula) -> None:
        self.species, self.varies = points.species[name], "t" in formula.variables
        self._amplitude, shape = amplitude_and_shape(formula)
        self._coordinates, self._changes_shape = points.coordinates, "t" in shape.variables
        self._shapes = Shapes(points, name, shape, replaces=False)
        self._amplitudes = np.ones(len(self._coordinates["x"]))
        if "t" not in self._amplitude.variables:
            self._amplitudes[:] = self._amplitude(**self._coordinates)
        self._shapes.evaluate(0.0, np.flatnonzero(self._amplitudes * (not self._changes_shape)))

    def add(self, time: float, length: float) -> np.ndarray:
        """Returns the sums of f and of K f that each row gained."""
        shapes = self._shapes
        if "t" in self._amplitude.variables:
            self._amplitudes[:] = self._amplitude(**self._coordinates, t=time)
        if self._changes_shape:
            shapes.evaluate(time, np.flatnonzero(self._amplitudes))
        shapes.amounts[:] = length * self._amplitudes * shapes.heights
        shapes.add()
        return shapes.amounts[:, None] * np.stack([shapes.counts, shapes.energies], axis=1)
