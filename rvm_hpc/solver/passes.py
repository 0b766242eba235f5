"""Joining consecutive drifts into one pass over f, which samples the moments at every time they need."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.fields import DriftWork
from rvm_hpc.solver.maxwell import Drift


class Legs(NamedTuple):
    """Sample 0 is at the start. Each leg adds one at its end, after one for its mean if `averaged`."""

    lengths: tuple[float, ...]
    averaged: bool

    @property
    def samples(self) -> int:
        return 1 + len(self.lengths) * (1 + self.averaged)


NO_LEGS = Legs((), False)


def plan_pass(*drifts: Drift) -> tuple[Legs, list[DriftWork]]:
    """The legs that serve these drifts in turn, and for each drift which samples it reads."""
    legs, works = Legs((), drifts[0].averaged), []
    for drift in drifts:
        start = legs.samples - 1
        times = [0.0, drift.length] if drift.averaged else [0.0, *drift.times, drift.length]
        stops = sorted(set(times), key=abs)
        legs = legs._replace(lengths=(*legs.lengths, *np.diff(stops)))
        if drift.averaged:
            samples = [start + (len(stops) > 1)]
        else:
            samples = [start + stops.index(time) for time in drift.times]
        weights = np.array(drift.weights, float)
        works.append(
            DriftWork(np.ascontiguousarray(drift.matrix), weights, np.array(samples), start, legs.samples - 1)
        )
    return legs, works
