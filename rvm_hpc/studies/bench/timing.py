"""The unit of time, and what a measurement looks like."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median
from time import perf_counter

import numpy as np

REFERENCE_POINTS = 64 * 256 * 256


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    details: dict[str, float | bool] = field(default_factory=dict)


def seconds(action: Callable[[], object]) -> float:
    began = perf_counter()
    action()
    return perf_counter() - began


class CopyClock:
    """Times things in copies: one `np.copyto` of a 64 × 256² array, timed beside them."""

    def __init__(self, repeats: int) -> None:
        self.repeats = repeats
        self._source, self._target = np.ones(REFERENCE_POINTS), np.ones(REFERENCE_POINTS)
        self.seen: list[float] = []

    def copy(self) -> float:
        self.seen.append(min(seconds(lambda: np.copyto(self._target, self._source)) for _ in range(2)))
        return self.seen[-1]

    def in_copies(self, measure: Callable[[], float]) -> float:
        """The seconds that `measure` returns, over those of a copy just before."""
        copy = self.copy()
        return measure() / copy

    def copies(self, measure: Callable[[], float]) -> float:
        return median(self.in_copies(measure) for _ in range(self.repeats))
