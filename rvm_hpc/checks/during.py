"""Warnings that can only be given while a simulation runs."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.plasma.sampling import scattered
from rvm_hpc.checks.fading import FadingLight
from rvm_hpc.checks.light import damped_light
from rvm_hpc.checks.resolution import EDGE_LEVEL, MOST_GYRATION, fast_gyration_warning
from rvm_hpc.checks.survey import Survey
from rvm_hpc.checks.walls import ENDS_THAT_TAKE_PARTICLES
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.vectors import vector_at_points
from rvm_hpc.parallel.layout import TiledMatrix
from rvm_hpc.solver.budget import STANDING_ENTRIES, Counts
from rvm_hpc.solver.entries import budget_entries
from rvm_hpc.solver.solver import Solver

_MOST_RESTORED = 1e-3  # of a species' particles
_MOST_NEGATIVE = 2e-2  # of a species' particles
_DEEPEST_NEGATIVE = 0.15  # of the peak of f
_MOST_ENERGY_ERROR = 1e-2  # of the energy
_ENDS_THAT_GIVE_PARTICLES = frozenset({"reservoir", "open"})

# Looking at f and B costs more than looking at a record, so it is done less often, and on a sample of f.
_MOST_STEPS_BETWEEN_INSPECTIONS = 20
_FEWEST_INSPECTIONS = 20  # in a run
_FEWEST_COLUMNS, _MOST_COLUMNS, _ONE_COLUMN_IN = 256, 4096, 32
_MOST_COPIED = 2**18  # numbers of f at a time

Record = Mapping[str, Any]


class _Finding(NamedTuple):
    topic: str  # of which there is only one warning in a run
    warning: str


class Watch:
    """Looks at each record of one simulation, and warns of each thing once."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self._case, self._clock = solver, solver.case, solver.clock
        self._warned: set[str] = set()
        self._next_inspection = 0  # a step
        self._ends = set(self._case.boundary.x) if self._case.boundary else set()
        # A wall that cuts f off makes it ring on any grid, so there it may turn twice as negative.
        self._allowance_for_ringing = 2 if self._ends & ENDS_THAT_TAKE_PARTICLES else 1
        self._exchanged_energies = [
            entry.name
            for entry in budget_entries(self._case)
            if entry not in STANDING_ENTRIES and entry.counts is not Counts.PARTICLES
        ]
        self._coordinates = solver.space.coordinates(solver.rows)
        self._fading_light = FadingLight(solver)

    def look(self, record: Record) -> list[str]:
        """The new warnings, given the solver's present `record()`. Collective."""
        steps, steps_left = self._clock.steps, self._clock.steps_left
        findings = [*self._particles(record), *self._energy(record)]
        if steps == 0:
            # The checks before the run have warned of any gyration that is too fast already.
            self._warned.update(finding.topic for finding in self._gyration(record))
            findings += self._light(record)
        elif steps >= self._next_inspection or steps_left == 0:
            interval = min(_MOST_STEPS_BETWEEN_INSPECTIONS, (steps + steps_left) // _FEWEST_INSPECTIONS)
            self._next_inspection = steps + interval
            findings += [*self._distributions(record), *self._gyration(record), *self._light(record)]
        new = {topic: warning for topic, warning in findings if topic not in self._warned}
        self._warned.update(new)
        return [f"At t = {record['time']:g}, {warning}" for warning in new.values()]

    def _particles(self, record: Record) -> Iterator[_Finding]:
        for index, name in enumerate(self._case.species):
            particles = record["particles"][index]
            if not particles > 0:
                continue
            restored = record["restored_particles"][index] / particles
            negative = record["negative_particles"][index] / particles
            if restored > _MOST_RESTORED:
                yield _Finding(
                    f"restored {name}",
                    f"{restored:.2%} of {name} have been lost from the momentum grid and put back "
                    f"(restored_particles). Widen species.{name}.p_max or raise species.{name}.points.",
                )
            if negative > self._allowance_for_ringing * _MOST_NEGATIVE:
                yield _negative_f(name, f"by {negative:.1%} of its particles")

    def _energy(self, record: Record) -> Iterator[_Finding]:
        # The error is measured against all the energy that has been in the box, and not only what is left.
        energy = record["total_energy"] * self._fillings(record) + max(record["damped_energy"], 0.0)
        energy += sum(np.abs(record[name]).sum() for name in self._exchanged_energies)
        if abs(record["energy_error"]) > _MOST_ENERGY_ERROR * energy > 0:
            cure_at_walls = ", or space.points for the walls" if self._case.boundary else ""
            yield _Finding(
                "energy",
                f"the energy budget has drifted by {record['energy_error'] / energy:+.1%} of the total. "
                "Shorten time.step; if that does not help, raise the species' points or "
                f"scheme.interpolation{cure_at_walls}.",
            )

    def _fillings(self, record: Record) -> float:
        """How many times the box has been filled: once, and again in each transit if particles enter it."""
        case = self._case
        if not self._ends & _ENDS_THAT_GIVE_PARTICLES:
            return 1.0
        masses = np.array([species.mass for species in case.species.values()]) * record["particles"]
        energies_along_x = np.abs(record["kinetic_energy"]) / case.momentum_dims
        speeds = np.sqrt(2 * energies_along_x[masses > 0] / masses[masses > 0])
        return 1 + record["time"] * speeds.max(initial=0.0) / case.space.length[0]

    def _light(self, record: Record) -> Iterator[_Finding]:
        if "light" in self._warned:
            return
        warning = self._fading_light.look(
            field_energy=record["electric_energy"] + record["magnetic_energy"],
            total_energy=record["total_energy"],
            antenna_work=record.get("antenna_work", 0.0),
        )
        if warning is None:
            return
        if self._solver.world.on_root(_was_warned_of_damped_light, self._case):
            self._warned.add("light")
        else:
            yield _Finding("light", warning)

    def _distributions(self, record: Record) -> Iterator[_Finding]:
        for index, (name, species) in enumerate(self._solver.species.items()):
            on_faces, all_through = _columns_to_inspect(tuple(species.grid.shape))
            on_this_rank = [
                max(_depth_and_height(species.f, on_faces)),
                *_depth_and_height(species.f, all_through),
            ]
            at_edge, depth, height = np.max(self._solver.world.allgather(on_this_rank), axis=0)
            particles, norm = record["particles"][index], record["l2_norm"][index]
            if particles <= 0:
                continue
            # The sample may miss the peak, but that of a Maxwellian follows from ∫f² and ∫f.
            maxwellian_peak = 2 ** (self._case.momentum_dims / 2) * norm**2 / particles
            peak = max(height, maxwellian_peak)
            if at_edge > EDGE_LEVEL * peak:
                yield _Finding(
                    f"edge {name}",
                    f"f of {name} has reached the edge of its momentum box, at {at_edge / peak:.2g} of its "
                    f"peak. Widen the box with species.{name}.p_max and p_min.",
                )
            if depth > self._allowance_for_ringing * _DEEPEST_NEGATIVE * peak:
                yield _negative_f(name, f"down to {-depth / peak:.0%} of its peak")

    def _gyration(self, record: Record) -> Iterator[_Finding]:
        case, dt = self._case, self._clock.dt
        if case.momentum_dims == 1:
            return
        field = self._strongest_field()
        for index, (name, species) in enumerate(case.species.items()):
            mass = species.mass * record["particles"][index]
            if mass > 0:
                mean_gamma = 1 + case.physics.inverse_c2 * record["kinetic_energy"][index] / mass
                gyrofrequency = abs(species.charge) * field / (species.mass * mean_gamma)
                if gyrofrequency * dt > MOST_GYRATION:
                    yield _Finding(f"gyration {name}", fast_gyration_warning(name, gyrofrequency, dt))

    def _strongest_field(self) -> float:
        """The largest |B| in the box now, with the external field. Collective."""
        solver, case = self._solver, self._case
        field = np.zeros((3, len(solver.rows)))
        with suppress(CaseError):  # the run needs the formula only at the kicks, and stops if it fails there
            field += vector_at_points(case.external, "B", self._coordinates, t=self._clock.time)
        for component, name in zip(field, ("Bx", "By", "Bz"), strict=True):
            if name in case.field_names:
                component += solver.own_field(name)
        return max(solver.world.allgather(np.hypot.reduce(field).max(initial=0.0)))


def _was_warned_of_damped_light(case: Case) -> bool:
    """Whether the checks before the run gave that warning."""
    with suppress(CaseError), np.errstate(all="ignore"):
        return bool(case.fields and not case.boundary and any(damped_light(Survey(case))))
    return False


def _negative_f(name: str, extent: str) -> _Finding:
    return _Finding(
        f"negative {name}",
        f"f of {name} has turned markedly negative, {extent}: it has structure finer than the grid. "
        f"Raise space.points, and perhaps species.{name}.points.",
    )


def _depth_and_height(f: TiledMatrix, columns: np.ndarray) -> tuple[float, float]:
    """How far these columns of f go below 0, and how far above."""
    depth = height = 0.0
    for few_columns in np.array_split(columns, 1 + f.shape[0] * len(columns) // _MOST_COPIED):
        values = f.take(few_columns)
        depth, height = max(depth, -values.min(initial=0.0)), max(height, values.max(initial=0.0))
    return depth, height


@lru_cache
def _columns_to_inspect(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Two samples of the columns of a momentum grid: from the faces of its box, and from all through it."""
    is_on_face = np.ones(shape, bool)
    is_on_face[(slice(1, -1),) * len(shape)] = False
    count = min(max(is_on_face.size // _ONE_COLUMN_IN, _FEWEST_COLUMNS), _MOST_COLUMNS)

    def sample_of(total: int) -> np.ndarray:
        return np.unique((scattered(count, 1)[0] * total).astype(int))

    on_faces = np.flatnonzero(is_on_face)
    return on_faces[sample_of(len(on_faces))], sample_of(is_on_face.size)
