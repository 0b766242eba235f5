"""The unit in which `bench` gives times, and the form of its results."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median
from time import perf_counter

import numpy as np

REFERENCE_POINTS = 64 * 256 * 256  # of the array whose copying is the unit of time

Details = dict[str, float | bool]


@dataclass(frozen=True)
class Figure:
    """One line of the report."""

    name: str
    value: float
    unit: str
    details: Details = field(default_factory=dict)


def seconds(action: Callable[[], object]) -> float:
    """The wall time that one call takes."""
    began = perf_counter()
    action()
    return perf_counter() - began


class CopyTimer:
    """Gives times in copies: one `np.copyto` of a 64 × 256² array, timed just before each measurement."""

    def __init__(self, repeats: int) -> None:
        self.repeats = repeats
        self.copy_times: list[float] = []  # in seconds, of every copy so far
        self._source, self._target = np.ones(REFERENCE_POINTS), np.ones(REFERENCE_POINTS)

    def time_a_copy(self) -> float:
        """The seconds that a copy takes now, as the better of two."""
        self.copy_times.append(min(seconds(lambda: np.copyto(self._target, self._source)) for _ in range(2)))
        return self.copy_times[-1]

    def in_copies(self, measure: Callable[[], float]) -> float:
        """The seconds that `measure` returns, over those of a copy just before."""
        copy = self.time_a_copy()
        return measure() / copy

    def median_in_copies(self, measure: Callable[[], float]) -> float:
        return median(self.in_copies(measure) for _ in range(self.repeats))
