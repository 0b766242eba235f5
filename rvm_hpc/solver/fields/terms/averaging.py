"""A driver's value for a kick: that at the kick's time or, where this would mislead, an average.

In an average, the impulse of each instant is shared between the two nearest kicks, so that both its sum and
its mean time are kept. For a uniform force that puts particles exactly where they belong at every kick. A
plain mean over the step would leave far more of a fast wave.

Interval n lies between kicks n and n + 1, and the first also reaches back to the start. Which intervals are
averaged depends on the formula and the grid alone, so ranks and restarts agree.
"""

from contextlib import suppress

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.quadrature import NODES, WEIGHTS, is_aliased

_PROBES = 32  # points of space at which a formula is watched
_BLOCK = 64  # intervals that are looked at together
_MOST_PANELS = 64  # of the quadrature in one interval
_TOLERANCE = 1e-7  # of that quadrature, as a share of the formula's largest value
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread the probes evenly, in step with no wave

Points = dict[str, np.ndarray]


def is_averaged(case: Case) -> bool:
    """Order 4 has kicks that go back in time, between which nothing can be shared."""
    return case.scheme.order < 4


class AveragedDriver:
    """For a scheme of order 1 or 2, whose steps of `dt` count from the time `origin`."""

    def __init__(
        self, formula: Formula, mesh: Mesh, where: Points, order: int, dt: float, origin: float = 0.0
    ) -> None:
        self._formula, self._where, self._dt, self._origin = formula, where, dt, origin
        self._lead = 1 / order  # the share of a step that lies before its kick
        self._first_kick = origin + dt / order
        self._probes = mesh.coordinates(np.unique((np.arange(_PROBES) * _GOLDEN % 1 * mesh.size).astype(int)))
        self._block: tuple[int, np.ndarray, float] | None = None  # the last that was looked at
        self._last_shares: dict[int, np.ndarray | None] = {}

    def __call__(self, time: float) -> np.ndarray:
        """For the kick at `time`."""
        value = self._formula(**self._where, t=time)
        kick, known = round((time - self._first_kick) / self._dt), self._last_shares
        before, after = (
            known[interval] if interval in known else self._shares(interval)
            for interval in (max(kick - 1, 0), kick)
        )
        self._last_shares = {kick: after}
        if after is not None and kick == 0:
            return after[0]
        if before is None and after is None:
            return value
        return (value / 2 if before is None else before[1]) + (value / 2 if after is None else after[0])

    def _shares(self, interval: int) -> np.ndarray | None:
        """What an interval gives to the kicks at its two ends, or None if the driver is smooth in it."""
        if self._block is None or self._block[0] != interval // _BLOCK:
            self._block = interval // _BLOCK, *self._find_aliased(interval // _BLOCK)
        _, aliased, scale = self._block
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
        """Which of a block's intervals are to be averaged, and the formula's largest value in them all."""
        intervals = block * _BLOCK + np.arange(_BLOCK)[:, None]
        between_kicks = self._first_kick + self._dt * (intervals + self._phases(intervals, NODES))
        within_steps = self._origin + self._dt * (block * _BLOCK + np.arange(_BLOCK + 1)[:, None] + NODES)
        times = np.vstack([between_kicks, within_steps])
        # The run may never need it at these times, and a Python callable may take only one time at once.
        with suppress(CaseError):
            values = self._formula(**{axis: x[:, None, None] for axis, x in self._probes.items()}, t=times)
            values = values * np.ones((1, *times.shape))
            scale = float(np.abs(values).max())
            in_interval, in_step = np.split(is_aliased(values, scale).any(axis=0), [_BLOCK])
            # A driver that is switched between two steps is sampled rightly, and must not act before its
            # time.
            return in_interval & (in_step[:-1] | in_step[1:]), scale
        return np.zeros(_BLOCK, bool), 0.0

    def _phases(self, interval: int | np.ndarray, fractions: np.ndarray) -> np.ndarray:
        """From fractions of an interval to times after the kick at its start, in steps."""
        return fractions - (interval == 0) * self._lead * (1 - fractions)

    def _integrate(self, interval: int, panels: int, where: Points) -> np.ndarray:
        """The shares of an interval's two kicks, as (2, points), by Gauss's rule on so many panels."""
        shares = np.zeros((2, len(where["x"])))
        for panel in range(panels):
            phases = self._phases(interval, (panel + NODES) / panels)
            values = self._formula(**where, t=self._first_kick + self._dt * (interval + phases[:, None]))
            shares += (WEIGHTS * [1 - phases, phases]) @ np.broadcast_to(values, (len(NODES), len(shares[0])))
        length_in_steps = 1 + self._lead if interval == 0 else 1
        return shares * length_in_steps / panels
