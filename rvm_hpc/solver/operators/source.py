"""Sources: a given f, added in unit time. Where it is negative, it is a sink."""

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.formulas.factors import amplitude_and_shape
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.case.rules.combined import acts
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import MomentumGrid
from rvm_hpc.solver.budget import Counts, Entry
from rvm_hpc.solver.cell_means import Amplitude, CellMeans
from rvm_hpc.solver.operators.base import Change, LocalOperator, Points
from rvm_hpc.solver.operators.shapes import Shapes

PARTICLES = Entry(
    "source_particles", "particles that the source has added", Counts.PARTICLES, per_species=True
)
ENERGY = Entry("source_energy", "kinetic and electric energy that came with them", Counts.ENERGY_GAINED)

_PROBES = 5  # momenta along each axis, by which it is judged whether the mesh resolves a source
_CLEARLY_OVERDRAWN = 1e-3  # of a species' mean density


class Source(LocalOperator):
    entries, charge_entry = (PARTICLES, ENERGY), ENERGY

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self._feeds = {
            index: _Feed(points, name, one.source)
            for index, (name, one) in enumerate(points.case.species.items())
            if acts(one.source)
        }
        self._is_charged = any(feed.species.description.charge for feed in self._feeds.values())

    @staticmethod
    def applies_to(case: Case) -> bool:
        return any(acts(one.source) for one in case.species.values())

    @staticmethod
    def changes_current(case: Case) -> bool:
        return True

    def start(self) -> None:
        for feed in self._feeds.values():
            feed.start()

    def prepare(self, time: float, length: float) -> None:
        for feed in self._feeds.values():
            feed.prepare(time, length)

    def apply(self, time: float, length: float) -> Change:
        particles, energy = np.zeros(len(self.points.species)), 0.0
        charge = np.zeros(len(self.points.coordinates["x"]))
        current = np.zeros((len(charge), 3)) if self.points.wants_current else None
        for index, feed in self._feeds.items():
            species, shapes = feed.species, feed.shapes
            feed.add(length)
            if shapes.overlaps.max(initial=0.0) > 0:
                feed.refuse_to_overdraw(time, length, mean_count=self.points.mean_counts[index])
            node_volume = species.grid.cell_volume * self.points.cell_volume
            particles[index] = node_volume * (shapes.amounts @ shapes.counts)
            energy += species.description.mass * node_volume * float(shapes.amounts @ shapes.energies)
            charge += species.cell_charge * shapes.amounts * shapes.counts
            if current is not None:
                current += species.cell_charge * shapes.amounts[:, None] * shapes.fluxes
        return Change({PARTICLES: particles, ENERGY: energy}, charge if self._is_charged else None, current)


class _Feed:
    """The source of one species, as an amplitude in space and time, times a shape that holds the momenta.

    Only those of its factors that hold t are worked out more than once.
    """

    def __init__(self, points: Points, name: str, formula: Formula) -> None:
        self.species, self._points, self._key = points.species[name], points, formula.key
        amplitude, shape = amplitude_and_shape(formula)
        self._amplitude = Amplitude(amplitude, points.case, points.coordinates, points.world)
        self._is_steady = "t" not in amplitude.variables
        self._shape = CellMeans(shape, points.case, points.coordinates, points.world)
        self.shapes = Shapes(points, name, self._shape, replaces=False)
        self._amplitudes = np.ones(len(points.coordinates["x"]))
        self._overdraft = np.zeros(len(self._amplitudes))  # what the limiter has made good at each point

    def start(self) -> None:
        if self._is_steady:
            self._amplitudes = self._amplitude.mean_over(0.0, 0.0)
        if "t" not in self._shape.variables:
            self._evaluate_shapes(0.0)

    def prepare(self, time: float, length: float) -> None:
        if not self._is_steady:
            self._amplitudes = self._amplitude.mean_over(time, length)
        if "t" in self._shape.variables:
            self._evaluate_shapes(time)

    def _evaluate_shapes(self, time: float) -> None:
        self._shape.refine(time, _probes(self.species.grid))
        with self._points.world.together():
            self.shapes.evaluate(time, np.flatnonzero(self._amplitudes))

    def add(self, length: float) -> None:
        self.shapes.amounts[:] = length * self._amplitudes * self.shapes.heights
        self.shapes.add()

    def refuse_to_overdraw(self, time: float, length: float, mean_count: float) -> None:
        """Stop if the sink has taken particles that were not there. `mean_count` is the mean Σf of a row."""
        shapes, rows = self.shapes, np.flatnonzero(self.shapes.overlaps > 0)
        amounts = np.abs(shapes.amounts[rows])
        lacking = shapes.overlaps[rows] / amounts  # −Σf, weighted by the sink's shape
        if self._points.case.scheme.positive:
            self._overdraft[rows] += lacking
            lacking = self._overdraft[rows]
        # f also dips below 0 by the error of interpolation, which is no fault of a sink too weak to cause it.
        taken_so_far = amounts * shapes.squares[rows] * max(abs(time / length), 1.0)
        overdrawn = np.minimum(lacking, taken_so_far) > _CLEARLY_OVERDRAWN * mean_count
        if overdrawn.any():
            row = rows[overdrawn][0]
            place = ", ".join(f"{axis} = {x[row]:g}" for axis, x in self._points.coordinates.items())
            raise CaseError(
                f"{self._key} has removed more particles than there were at {place}, so f is negative. "
                "Weaken it or switch it off earlier, as with where(t < 5, …, 0), or lower time.end."
            )


def _probes(grid: MomentumGrid) -> dict[str, np.ndarray]:
    """A few nodes from all over the box, with its middle among them."""
    along = [axis[((np.arange(_PROBES) + 0.5) * len(axis) / _PROBES).astype(int)] for axis in grid.axes]
    return {name: p.ravel() for name, p in zip(MOMENTUM_AXES, np.meshgrid(*along), strict=False)}
