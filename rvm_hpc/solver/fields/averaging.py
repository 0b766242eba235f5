"""A driver's value for a kick: that at the kick's time or, where this would mislead, an average.

The impulse of each instant is then shared between the two nearest kicks, so that both its sum and its mean
time are kept. For a uniform force that puts particles exactly where they belong at every kick. A plain mean
over the step would leave far more of a fast wave.

Interval n lies between kicks n and n + 1, and the first reaches back to t = 0. Which are averaged depends on
the formula and the grid alone, so ranks and restarts agree.
"""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.quadrature import NODES, WEIGHTS, is_aliased

_PROBES = 32  # points of space at which a formula is watched
_BLOCK = 64  # intervals that are looked at together
_MOST_PANELS = 64  # of the quadrature in one interval
_TOLERANCE = 1e-7  # on it, of the formula's largest value
_GOLDEN = (5**0.5 - 1) / 2

Points = dict[str, np.ndarray]


def is_averaged(case: Case) -> bool:
    """Order 4 has kicks that go back in time, between which nothing can be shared."""
    return case.scheme.order < 4


class AveragedDriver:
    def __init__(self, case: Case, formula: Formula, mesh: Mesh, where: Points) -> None:
        self._formula, self._where, self._dt = formula, where, case.time.step
        self._first_kick = self._dt / case.scheme.order
        self._probes = mesh.coordinates(np.unique((np.arange(_PROBES) * _GOLDEN % 1 * mesh.size).astype(int)))
        self._aliased_in = lru_cache(2)(self._find_aliased)
        self._shares_of = lru_cache(2)(self._find_shares)

    def __call__(self, time: float) -> np.ndarray:
        """For the kick at `time`."""
        value = self._formula(**self._where, t=time)
        kick = round((time - self._first_kick) / self._dt)
        before, after = self._shares_of(max(kick - 1, 0)), self._shares_of(kick)
        if after is not None and kick == 0:
            return after[0]
        if before is None and after is None:
            return value
        return (value / 2 if before is None else before[1]) + (value / 2 if after is None else after[0])

    def _find_shares(self, interval: int) -> np.ndarray | None:
        """What an interval gives to the kicks at its start and its end, or None if it is smooth."""
        aliased, scale = self._aliased_in(interval // _BLOCK)
        if not aliased[interval % _BLOCK]:
            return None
        panels, coarse = 2, self._integrate(interval, 2, self._probes)
        while panels < _MOST_PANELS:
            fine = self._integrate(interval, 2 * panels, self._probes)
            if np.abs(fine - coarse).max() <= _TOLERANCE * scale:
                break
            panels, coarse = 2 * panels, fine
        return self._integrate(interval, panels, self._where)

    def _find_aliased(self, block: int) -> tuple[np.ndarray, float]:
        """Which of a block's intervals are to be averaged, and the formula's size in them all."""
        intervals = block * _BLOCK + np.arange(_BLOCK)[:, None]
        between_kicks = self._first_kick + self._dt * (intervals + self._phases(intervals, NODES))
        steps = self._dt * (block * _BLOCK + np.arange(_BLOCK + 1)[:, None] + NODES)
        times = np.vstack([between_kicks, steps])
        # The run may never need it at these times, and a Python callable may take only one time at once.
        with suppress(CaseError):
            values = self._formula(**{axis: x[:, None, None] for axis, x in self._probes.items()}, t=times)
            values = values * np.ones((1, *times.shape))
            scale = float(np.abs(values).max())
            aliased, in_step = np.split(is_aliased(values, scale).any(axis=0), [_BLOCK])
            # One that is switched between two steps is sampled rightly, and must not act before its time.
            return aliased & (in_step[:-1] | in_step[1:]), scale
        return np.zeros(_BLOCK, bool), 0.0

    def _phases(self, interval: int | np.ndarray, fractions: np.ndarray) -> np.ndarray:
        """From fractions of an interval, to steps after the kick at its start."""
        return fractions - (interval == 0) * self._first_kick / self._dt * (1 - fractions)

    def _integrate(self, interval: int, panels: int, where: Points) -> np.ndarray:
        shares = np.zeros((2, len(where["x"])))
        for panel in range(panels):
            phases = self._phases(interval, (panel + NODES) / panels)
            values = self._formula(**where, t=self._first_kick + self._dt * (interval + phases[:, None]))
            shares += (WEIGHTS * [1 - phases, phases]) @ np.broadcast_to(values, (len(NODES), len(shares[0])))
        return shares * (1 + (interval == 0) * self._first_kick / self._dt) / panels
