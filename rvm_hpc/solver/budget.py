"""The budget: named entries for what has entered the plasma or left it, to which any part may add."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from rvm_hpc.solver.state import State


class Counts(Enum):
    """What an entry counts. The value is its sign in the balance of energy."""

    ENERGY_GAINED = 1
    ENERGY_LOST = -1
    PARTICLES = 0


@dataclass(frozen=True)
class Entry:
    """Each is a dataset of the history, under its name."""

    name: str
    meaning: str
    counts: Counts
    per_species: bool = False
    particles_sign: int = 0  # in the balance of particles: 1 if they have entered, and −1 if they have left


DAMPED = Entry("damped_energy", "field energy that the scheme has removed on purpose", Counts.ENERGY_LOST)
EXTERNAL_WORK = Entry("external_work", "work done by the external fields", Counts.ENERGY_GAINED)
STANDING_ENTRIES = (DAMPED, EXTERNAL_WORK)  # which every history has


class Budget:
    """Add to `running[entry]` in place.

    Like f, that runs ahead of the whole step. `recorded[entry]` keeps its value at the last whole step.
    """

    def __init__(self, entries: Sequence[Entry], species: int, state: State) -> None:
        ends = np.cumsum([0, *(species if entry.per_species else 1 for entry in entries)])
        self._running, self._recorded = np.zeros((2, ends[-1]))
        self.running: dict[Entry, np.ndarray] = {}
        self.recorded: dict[Entry, np.ndarray] = {}
        self._places = dict(zip(entries, map(slice, ends, ends[1:]), strict=True))
        for entry, place in self._places.items():
            self.running[entry] = state.adopt(f"budget/running/{entry.name}", self._running[place])
            self.recorded[entry] = state.adopt(f"budget/recorded/{entry.name}", self._recorded[place])
        # What the errors of energy and of charge count from.
        self.first_energy = state.zeros("budget/first_energy", ())
        self.first_charge = state.zeros("budget/first_charge", ())

    def running_together(self, entries: Sequence[Entry]) -> np.ndarray:
        """One view of several running entries, which must have been declared one after another."""
        return self._running[self._places[entries[0]].start : self._places[entries[-1]].stop]

    def record(self) -> None:
        """Note that the running entries are at a whole step now."""
        self._recorded[:] = self._running

    def gained_particles(self) -> np.ndarray | float:
        """Of each species, by the last whole step."""
        return sum(entry.particles_sign * n for entry, n in self.recorded.items() if entry.particles_sign)

    def energy_error(self, total_energy: float) -> float:
        gained = sum(entry.counts.value * amounts.sum() for entry, amounts in self.recorded.items())
        return float(total_energy - self.first_energy - gained)

    def is_finite(self) -> bool:
        return sum(self._running.tolist()) * 0 == 0  # plain numbers are faster than NumPy for so few
