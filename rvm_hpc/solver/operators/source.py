"""Sources: a given f, added in unit time. Where it is negative, it is a sink."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.formulas.factors import amplitude_and_shape, split, terms_of
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import MomentumGrid
from rvm_hpc.solver.budget import Counts, Entry
from rvm_hpc.solver.cell_means import Amplitude, CellMeans
from rvm_hpc.solver.operators.base import Change, LocalOperator, Points
from rvm_hpc.solver.operators.rates import place_of, where_readable
from rvm_hpc.solver.operators.shapes import Shapes

PARTICLES = Entry(
    "source_particles",
    "particles that the source has added",
    Counts.PARTICLES,
    per_species=True,
    particles_sign=1,
)
ENERGY = Entry("source_energy", "kinetic and electric energy that came with them", Counts.ENERGY_GAINED)

_PROBES = 5  # momenta along each axis, by which it is judged whether the mesh resolves a source
_CLEARLY_OVERDRAWN = 1e-3  # of a species' mean density


def has_reactions(case: Case) -> bool:
    """Whether it has a loss, or a source that reads the plasma. `Reactions` then serves all its sources."""
    return any(acts(one.loss) or (one.source and one.source.readings) for one in case.species.values())


class Source(LocalOperator):
    entries: ClassVar[tuple[Entry, ...]] = (PARTICLES, ENERGY)
    charge_entry = ENERGY

    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self._feeds = [
            Feed(points, name, term)
            for name, one in points.case.species.items()
            if acts(one.source)
            for term in (terms_of(one.source) if one.source.readings else [one.source])
        ]

    @staticmethod
    def applies_to(case: Case) -> bool:
        return any(acts(one.source) for one in case.species.values()) and not has_reactions(case)

    @staticmethod
    def changes_current(case: Case) -> bool:
        return True

    def start(self) -> None:
        for feed in self._feeds:
            feed.start()

    def prepare(self, time: float, length: float) -> None:
        for feed in self._feeds:
            feed.prepare(time, length)

    def apply(self, time: float, length: float) -> Change:
        tally = Tally(self.points)
        for feed in self._feeds:
            feed.add(time, length, tally, readings={})
        return tally.change({})


class Tally:
    """What sources, and any losses, do in half a step."""

    def __init__(self, points: Points) -> None:
        self._species, rows = points.case.species.values(), len(points.coordinates["x"])
        self.particles, self.energy = np.zeros(len(self._species)), 0.0  # that sources have added
        self.densities = np.zeros((len(self._species), rows))  # the net gain of each species
        self._current: np.ndarray | None = None
        self.keeps_positive = True

    def add_current(self, current: np.ndarray) -> None:
        self._current = current if self._current is None else self._current + current

    def change(self, other_entries: Mapping[Entry, np.ndarray]) -> Change:
        charges = [one.charge if one.source or one.loss else 0.0 for one in self._species]
        return Change(
            budget={PARTICLES: self.particles, ENERGY: self.energy, **other_entries},
            charge=np.dot(charges, self.densities) if any(charges) else None,
            current=self._current,
            keeps_positive=self.keeps_positive,
        )


class Feed:
    """The source of one species, as an amplitude in space and time, times a shape that holds the momenta.

    Only those of its factors that hold t or read the plasma are worked out more than once.
    """

    def __init__(self, points: Points, name: str, formula: Formula) -> None:
        self.species, self._index = points.species[name], list(points.species).index(name)
        self._points, self._formula, self.readings = points, formula, formula.readings
        amplitude, shape = amplitude_and_shape(formula)
        self._reading_factor: Formula | None = None
        if self.readings:
            amplitude, self._reading_factor = split(amplitude, self.readings)
        self._amplitude = Amplitude(amplitude, points.case, points.coordinates, points.world)
        self._is_steady, self._shape_reads = "t" not in amplitude.variables, bool(shape.readings)
        self._shape = CellMeans(shape, points.case, points.coordinates, points.world)
        may_narrow = self._shape_reads or "t" in shape.variables  # a steady one is checked before the run
        self.shapes = Shapes(points, name, self._shape, replaces=False, may_narrow=may_narrow)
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
        if not self._shape_reads:
            with self._points.world.together():
                self.shapes.evaluate(time, np.flatnonzero(self._amplitudes))

    def add(self, time: float, length: float, tally: Tally, readings: Mapping[str, np.ndarray]) -> None:
        self._add(self._amounts(time, length, readings), tally)
        if self.shapes.overlaps.max(initial=0.0) > 0:
            self.refuse_to_overdraw(time, length, mean_count=self._points.mean_counts[self._index])

    def put_right(self, time: float, length: float, tally: Tally, readings: Mapping[str, np.ndarray]) -> None:
        """Make it as if the last `add` had had these `readings`."""
        added = self.shapes.amounts.copy()
        if self._shape_reads:
            self._add(-added, tally)
            added.fill(0.0)
        self._add(self._amounts(time, length, readings) - added, tally)

    def _amounts(self, time: float, length: float, readings: Mapping[str, np.ndarray]) -> np.ndarray:
        amplitudes, where = self._amplitudes, self._points.coordinates
        if self._reading_factor:
            amplitudes = amplitudes * where_readable(
                self._reading_factor, self._formula, where, readings, time
            )
        if self._shape_reads:
            self.shapes.evaluate(time, np.flatnonzero(amplitudes), readings)
        return length * amplitudes * self.shapes.heights

    def _add(self, amounts: np.ndarray, tally: Tally) -> None:
        species, shapes = self.species, self.shapes
        shapes.amounts[:] = amounts
        shapes.add()
        node_volume = species.grid.cell_volume * self._points.cell_volume
        tally.particles[self._index] += node_volume * (amounts @ shapes.counts)
        tally.energy += species.description.mass * node_volume * float(amounts @ shapes.energies)
        tally.densities[self._index] += species.grid.cell_volume * amounts * shapes.counts
        if self._points.wants_current and shapes.has_flux:
            tally.add_current(species.cell_charge * amounts[:, None] * shapes.fluxes)
        tally.keeps_positive &= not shapes.overlaps.any()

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
            place = place_of(rows[overdrawn][0], self._points.coordinates)
            raise CaseError(
                f"{self._formula.key} has removed more particles than there were at {place}, so f is "
                "negative. Weaken it or switch it off earlier, as with where(t < 5, …, 0), or lower time.end."
            )


def _probes(grid: MomentumGrid) -> dict[str, np.ndarray]:
    """A few nodes from all over the box, with its middle among them."""
    along = [axis[((np.arange(_PROBES) + 0.5) * len(axis) / _PROBES).astype(int)] for axis in grid.axes]
    return {name: p.ravel() for name, p in zip(MOMENTUM_AXES, np.meshgrid(*along), strict=False)}
