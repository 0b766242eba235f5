"""Warnings that can only be given while a simulation runs."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.checks.fading import FadingLight
from rvm_hpc.checks.light import damped_light
from rvm_hpc.checks.resolution import EDGE_LEVEL, MOST_GYRATION, fast_gyration_warning
from rvm_hpc.checks.sampling import scattered
from rvm_hpc.checks.survey import Survey
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.vectors import vector_at_points
from rvm_hpc.parallel.layout import TiledMatrix
from rvm_hpc.solver.budget import Counts
from rvm_hpc.solver.entries import budget_entries
from rvm_hpc.solver.fields.solver import FieldSolver
from rvm_hpc.solver.simulation import Simulation

_MOST_RESTORED = 1e-3  # of a species
_MOST_NEGATIVE = 2e-2  # of a species
_DEEPEST_NEGATIVE = 0.15  # of the peak of f
_MOST_DRIFT = 1e-2  # of the energy
_STEPS_BETWEEN_INSPECTIONS = 20  # of f and B, which cost more to look at than a row
_MOST_COPIED = 2**18  # numbers of f

Record = Mapping[str, Any]
Findings = Iterator[tuple[str, str]]  # a topic, and its warning


class Watch:
    """Looks at each history row of one simulation, and warns of each thing once."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._case = simulation, simulation.case
        self._warned: set[str] = set()
        self._next_inspection = 0
        # A wall that cuts f off makes it ring on any grid, so there it may turn twice as negative.
        self._ringing = (
            2 if self._case.boundary and {"absorbing", "reservoir"} & set(self._case.boundary.x) else 1
        )
        # Energy that has come or gone, by walls or operators, is part of what an error is small against.
        entries = (entry for entry in budget_entries(self._case) if entry not in FieldSolver.ENTRIES)
        self._passed_on = [entry for entry in entries if entry.counts is not Counts.PARTICLES]
        self._columns = {name: _columns_to_inspect(one.points) for name, one in self._case.species.items()}
        self._coordinates = simulation.space.coordinates(simulation.rows)
        self._fading = FadingLight(simulation)

    def look(self, record: Record) -> list[str]:
        """The new warnings, given the simulation's present `record()`. Collective."""
        steps = self._simulation.steps
        findings = [*self._particles(record), *self._energy(record)]
        if steps == 0:  # the checks before the run have already said so
            self._warned.update(topic for topic, _ in self._gyration(record))
            findings += self._light(record)
        elif steps >= min(self._next_inspection, self._case.time.steps):
            self._next_inspection = steps + min(_STEPS_BETWEEN_INSPECTIONS, self._case.time.steps // 20)
            findings += [*self._distributions(record), *self._gyration(record), *self._light(record)]
        new = {topic: warning for topic, warning in findings if topic not in self._warned}
        self._warned.update(new)
        return [f"At t = {record['time']:g}, {warning}" for warning in new.values()]

    def _particles(self, record: Record) -> Findings:
        columns = (record[name] for name in ("particles", "restored_particles", "negative_particles"))
        for name, particles, restored, negative in zip(self._case.species, *columns, strict=True):
            key = f"species.{name}"
            if restored > _MOST_RESTORED * particles > 0:
                yield (
                    f"restored {name}",
                    f"{restored / particles:.2%} of {name} have been lost from the momentum grid and put "
                    f"back (restored_particles). Widen {key}.p_max or raise {key}.points.",
                )
            if negative > self._ringing * _MOST_NEGATIVE * particles > 0:
                yield _negative(name, f"by {negative / particles:.1%} of its particles")

    def _energy(self, record: Record) -> Findings:
        energy = record["total_energy"] * self._refills(record) + max(record["damped_energy"], 0.0)
        energy += sum(np.abs(record[entry.name]).sum() for entry in self._passed_on)
        if abs(record["energy_error"]) > _MOST_DRIFT * energy > 0:
            yield (
                "energy",
                f"the energy budget has drifted by {record['energy_error'] / energy:+.1%} of the total. "
                "Shorten time.step; if that does not help, raise the species' points or "
                f"scheme.interpolation{', or space.points for the walls' * bool(self._case.boundary)}.",
            )

    def _light(self, record: Record) -> Findings:
        if not self._fading.can_happen or "light" in self._warned:
            return
        in_fields = record["electric_energy"] + record["magnetic_energy"]
        if warning := self._fading.look(in_fields, record["total_energy"], record.get("antenna_work", 0.0)):
            if self._simulation.world.on_root(_was_foreseen, self._case):
                self._warned.add("light")
            else:
                yield "light", warning

    def _refills(self, record: Record) -> float:
        """How often the particles have been replaced, where they enter as well as leave."""
        case = self._case
        if not (case.boundary and {"reservoir", "open"} & set(case.boundary.x)):
            return 1.0
        mass = np.array([one.mass for one in case.species.values()]) * record["particles"]
        speeds = np.sqrt(
            2 * np.abs(record["kinetic_energy"][mass > 0]) / (case.momentum_dims * mass[mass > 0])
        )
        return 1 + record["time"] * speeds.max(initial=0.0) / case.space.length[0]

    def _distributions(self, record: Record) -> Findings:
        simulation = self._simulation
        for index, (name, one) in enumerate(simulation.species.items()):
            at_edge, inside = (_extremes(one.f, columns) for columns in self._columns[name])
            own = [max(at_edge), *inside]
            edge, depth, highest = np.max(simulation.world.allgather(own), axis=0)
            particles, norm = record["particles"][index], record["l2_norm"][index]
            if particles <= 0:
                continue
            # The sample may miss the peak. This is a Maxwellian's, and needs no pass over f.
            peak = max(highest, 2 ** (self._case.momentum_dims / 2) * norm**2 / particles)
            if edge > EDGE_LEVEL * peak:
                yield (
                    f"edge {name}",
                    f"f of {name} has reached the edge of its momentum box, at {edge / peak:.2g} of its "
                    f"peak. Widen the box with species.{name}.p_max and p_min.",
                )
            if depth > self._ringing * _DEEPEST_NEGATIVE * peak:
                yield _negative(name, f"down to {-depth / peak:.0%} of its peak")

    def _gyration(self, record: Record) -> Findings:
        simulation, case = self._simulation, self._case
        if case.momentum_dims == 1:
            return
        field = np.zeros((3, len(simulation.rows)))
        with suppress(CaseError):  # the run needs it only at the kicks, and stops if it fails there
            field += vector_at_points(case.external, "B", self._coordinates, t=simulation.time)
        for component, name in zip(field, ("Bx", "By", "Bz"), strict=True):
            if name in case.field_names:
                component += simulation.own_field(name)
        strongest = max(simulation.world.allgather(np.hypot.reduce(field).max(initial=0.0)))
        for (name, one), particles, kinetic in zip(
            case.species.items(), record["particles"], record["kinetic_energy"], strict=True
        ):
            if particles > 0:
                mean_gamma = 1 + case.physics.inverse_c2 * kinetic / (one.mass * particles)
                gyrofrequency = abs(one.charge) * strongest / (one.mass * mean_gamma)
                if gyrofrequency * case.time.step > MOST_GYRATION:
                    yield f"gyration {name}", fast_gyration_warning(name, gyrofrequency, case.time.step)


def _was_foreseen(case: Case) -> bool:
    """Whether the checks before the run have warned of damped light."""
    with suppress(CaseError), np.errstate(all="ignore"):
        return bool(case.fields and not case.boundary and any(damped_light(Survey(case))))
    return False


def _negative(name: str, extent: str) -> tuple[str, str]:
    return (
        f"negative {name}",
        f"f of {name} has turned markedly negative, {extent}: it has structure finer than the grid. "
        f"Raise space.points, and perhaps species.{name}.points.",
    )


def _extremes(f: TiledMatrix, columns: np.ndarray) -> np.ndarray:
    """How far these columns go below 0, and above. Few are copied at a time."""
    pieces = np.array_split(columns, 1 + f.shape[0] * len(columns) // _MOST_COPIED)
    return np.max([(-part.min(initial=0.0), part.max(initial=0.0)) for part in map(f.take, pieces)], axis=0)


def _columns_to_inspect(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Flattened points on the faces of a momentum box, and all through it."""
    on_edge = np.ones(shape, bool)
    on_edge[(slice(1, -1),) * len(shape)] = False
    edge, fractions = np.flatnonzero(on_edge), scattered(min(max(on_edge.size // 32, 256), 4096), 1)[0]
    return edge[np.unique((fractions * edge.size).astype(int))], np.unique(
        (fractions * on_edge.size).astype(int)
    )
