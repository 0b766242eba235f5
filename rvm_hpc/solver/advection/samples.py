"""When a pass takes its samples of ρ and J, and how the updates of the fields find their currents in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rvm_hpc.backend.local import END, MIDDLE, START
from rvm_hpc.case import Case
from rvm_hpc.numerics.maxwell import Interval
from rvm_hpc.solver.advection.base import Sampling
from rvm_hpc.solver.substeps import steady_substeps


def parabola_samplings(intervals: Sequence[Interval]) -> tuple[tuple[float, float], tuple[Sampling, ...]]:
    """The times to the middle and the end of a pass, and each interval's currents on the samples' parabola.

    That is for local streaming. The middle is where the two intervals meet, unless the first is empty.
    """
    first, second = intervals
    end, joint = first.length + second.length, MIDDLE if first.length else START
    middle = first.length or end / 2
    to_coefficients = np.linalg.inv(np.vander([0.0, middle / end, 1.0], increasing=True))

    def weights(interval: Interval, start: float) -> np.ndarray:
        if not interval.averaged:
            return np.vander((start + np.array(interval.times)) / end, 3, increasing=True) @ to_coefficients
        a, b = start / end, (start + interval.length) / end
        mean_powers = [1, (a + b) / 2, (a * a + a * b + b * b) / 3]
        return np.tile(mean_powers @ to_coefficients, (len(interval.times), 1))

    samplings = (
        Sampling(START, joint, weights(first, 0.0)),
        Sampling(joint, END, weights(second, first.length)),
    )
    return (middle, end), samplings


class Samples(NamedTuple):
    """Which samples of a pass belong to one interval."""

    start: int
    end: int
    currents: list[int]  # for each of its times


def spectral_samples(intervals: Sequence[Interval]) -> tuple[list[float], list[Samples]]:
    """The lengths between the times at which a spectral pass takes moments, and each interval's samples.

    Sample 0 is at the start. Each stop adds one sample, or two if the interval is averaged: first the mean
    since the last stop, and then the value at this one.
    """
    lengths: list[float] = []
    samples, end = [], 0
    for interval in intervals:
        stops = sorted({0.0, *(() if interval.averaged else interval.times), interval.length}, key=abs)
        lengths += np.diff(stops).tolist()
        start, end = end, len(lengths) * (2 if interval.averaged else 1)
        if interval.averaged:
            mean = start + 1 if interval.length else start
            currents = [mean] * len(interval.times)
        else:
            currents = [start + stops.index(time) for time in interval.times]
        samples.append(Samples(start, end, currents))
    return lengths, samples


def most_spectral_samples(case: Case) -> int:
    """Those of the pass that joins two steps. Their number does not depend on the length of the step."""
    _, (_, second) = spectral_samples(steady_substeps(case.scheme, 1.0)[-1].updates)
    return 1 + second.end
