"""Warnings that can only be given while a simulation runs."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from rvm_hpc.checks.resolution import EDGE_LEVEL, MOST_RADIANS, fast_gyration
from rvm_hpc.errors import CaseError
from rvm_hpc.solver.initial import vector_at_points
from rvm_hpc.solver.simulation import Simulation

_MOST_RESTORED = 1e-3  # of a species
_MOST_NEGATIVE = 1e-2  # of a species
_MOST_DRIFT = 1e-2  # of the energy
_STEPS_BETWEEN_INSPECTIONS = 20  # of f and B, which cost more to look at than a row

Record = Mapping[str, Any]
Findings = Iterator[tuple[str, str]]  # a topic, and its warning


class Watch:
    """Looks at each history row of one simulation, and warns of each thing once."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._case = simulation, simulation.case
        self._warned: set[str] = set()
        self._next_inspection = 1  # the initial state has had its own checks
        self._edges = [_edge_columns(one.points) for one in self._case.species.values()]
        self._coordinates = simulation.space.coordinates(simulation.rows)

    def look(self, record: Record) -> list[str]:
        """The new warnings, given the simulation's present `record()`. Collective."""
        steps = self._simulation.steps
        findings = [*self._particles(record), *self._energy(record)]
        if steps >= min(self._next_inspection, self._case.time.steps):
            self._next_inspection = steps + _STEPS_BETWEEN_INSPECTIONS
            findings += [*self._edge(record), *self._gyration(record)]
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
                    f"{restored / particles:.2%} of {name} have been lost from the momentum grid and put back "
                    f"(restored_particles). Widen {key}.p_max or raise {key}.points.",
                )
            if negative > _MOST_NEGATIVE * particles > 0:
                yield (
                    f"negative {name}",
                    f"f of {name} has turned markedly negative, by {negative / particles:.1%} of its particles: "
                    f"it has structure finer than the grid. Raise space.points, and perhaps {key}.points.",
                )

    def _energy(self, record: Record) -> Findings:
        energy = record["total_energy"] + max(record["damped_energy"], 0.0)
        if abs(record["energy_error"]) > _MOST_DRIFT * energy > 0:
            yield (
                "energy",
                f"the energy budget has drifted by {record['energy_error'] / energy:+.1%} of the total. "
                "Shorten time.step; if that does not help, raise the species' points or scheme.interpolation.",
            )
        elif -record["damped_energy"] > 10 * _MOST_DRIFT * energy > 0:
            yield (
                "energy",
                f"the field update has made {-record['damped_energy'] / energy:.0%} of the energy (damped_energy "
                "is negative), so the scheme is unstable. Shorten time.step.",
            )

    def _edge(self, record: Record) -> Findings:
        species = self._simulation.species
        own = [
            np.abs(one.f.take(edge)).max(initial=0.0)
            for one, edge in zip(species.values(), self._edges, strict=True)
        ]
        highest = np.max(self._simulation.world.allgather(own), axis=0)
        for name, edge, particles, norm in zip(
            species, highest, record["particles"], record["l2_norm"], strict=True
        ):
            # Exact for a Maxwellian, and needs no pass over f.
            peak = 2 ** (self._case.momentum_dims / 2) * norm**2 / particles if particles > 0 else 0.0
            if edge > EDGE_LEVEL * peak > 0:
                yield (
                    f"edge {name}",
                    f"f of {name} has reached the edge of its momentum box, at {edge / peak:.2g} of its peak. "
                    f"Widen the box with species.{name}.p_max and p_min.",
                )

    def _gyration(self, record: Record) -> Findings:
        simulation, case = self._simulation, self._case
        if case.momentum_dims == 1:
            return
        rows = slice(simulation.rows.start, simulation.rows.stop)
        field = np.zeros((3, len(simulation.rows)))
        with suppress(CaseError):  # the run needs it only at the kicks, and stops if it fails there
            field += vector_at_points(case.external, "B", self._coordinates, t=simulation.time)
        for component, name in zip(field, ("Bx", "By", "Bz"), strict=True):
            if name in case.field_names:
                component += simulation.field(name).ravel()[rows]
        strongest = max(simulation.world.allgather(np.linalg.norm(field, axis=0).max(initial=0.0)))
        for (name, one), particles, kinetic in zip(
            case.species.items(), record["particles"], record["kinetic_energy"], strict=True
        ):
            if particles > 0:
                mean_gamma = 1 + case.physics.inverse_c2 * kinetic / (one.mass * particles)
                gyrofrequency = abs(one.charge) * strongest / (one.mass * mean_gamma)
                if gyrofrequency * case.time.step > MOST_RADIANS:
                    yield f"gyration {name}", fast_gyration(name, gyrofrequency, case.time.step)


def _edge_columns(shape: tuple[int, ...]) -> np.ndarray:
    """The flattened points on the faces of a momentum box."""
    on_edge = np.ones(shape, bool)
    on_edge[(slice(1, -1),) * len(shape)] = False
    return np.flatnonzero(on_edge)
