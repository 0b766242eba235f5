"""The clock of a simulation: what time it is, how long the steps are, and when something is due."""

from collections.abc import Mapping
from math import ceil, floor

import numpy as np

from rvm_hpc.case import Case

_ROUNDING = 1e-6  # of a step: two times that are closer than this count as the same


class Clock:
    """`time` is the last whole step, which `steps` steps have led to.

    Between steps, f has already streamed into the coming step. So that step's length `dt` is settled, and
    a new length can only be given to the step after it: `next_dt`. `previous_dt` is 0 before the first step.
    """

    def __init__(self, case: Case) -> None:
        self._case = case
        self.end = case.time.steps * case.time.step
        self.steps, self.time = 0, 0.0
        self.previous_dt, self.dt, self.next_dt = 0.0, case.time.step, case.time.step
        # The time is origin + steps × dt. Adding up the steps would let their rounding errors add up too.
        self.origin = 0.0

    def start_at(self, time: float) -> None:
        """If `time` is no multiple of the case's step, the first step is a short one that leads to one.

        A clock that has already reached `time` keeps its count and its step.
        """
        if self.steps and time == self.time:
            self.previous_dt = 0.0
            return
        self.steps, short_step = first_step(self._case, time)
        if short_step:
            self.steps -= 1
            self.dt, self.origin = short_step, time - self.steps * short_step
        self.time = self.origin + self.steps * self.dt

    def tick(self) -> None:
        """Count a step that has been taken."""
        self.steps += 1
        self.previous_dt = self.dt
        if self.next_dt != self.dt:
            origin = self.origin + self.steps * (self.dt - self.next_dt)
            self.dt = self.next_dt
            self.origin = origin if abs(origin) > _ROUNDING * self.dt else 0.0
        self.time = self.origin + self.steps * self.dt

    @property
    def steps_left(self) -> int:
        """How many steps of the present length lead to the end of the run."""
        return max(round((self.end - self.time) / self.dt), 0)

    def is_due(self, every: float | None) -> bool:
        """Whether an event that recurs at this interval falls on the present step. None means never."""
        return self._is_due_at(self.time, every)

    def is_due_next(self, every: float | None) -> bool:
        """Whether such an event falls at the end of the coming step."""
        return self._is_due_at(self.time + self.dt, every)

    def _is_due_at(self, time: float, every: float | None) -> bool:
        """Events count from t = 0, a whole number of the case's steps apart, whatever the step is now."""
        if every is None:
            return False
        interval = self._case.cadence(every) * self._case.time.step
        reach = min(self.previous_dt or self.dt, self.dt, self.next_dt) / 2
        return floor((time + reach) / interval) > floor((time - reach) / interval)

    def saved(self) -> dict[str, np.ndarray]:
        """What a checkpoint holds of the clock."""
        return {
            "steps": np.array(self.steps, np.int64),
            "clock/lengths": np.array([self.previous_dt, self.dt, self.next_dt]),
            "clock/origin": np.array(self.origin),
        }

    def load(self, saved: Mapping[str, np.ndarray]) -> None:
        """A checkpoint that holds only `steps` is of a run whose step was always the case's."""
        self.steps, step = int(saved["steps"]), self._case.time.step
        steady = (step if self.steps else 0.0, step, step)
        self.previous_dt, self.dt, self.next_dt = map(float, saved.get("clock/lengths", steady))
        self.origin = float(saved.get("clock/origin", 0.0))
        self.time = self.origin + self.steps * self.dt


def first_step(case: Case, time: float) -> tuple[int, float]:
    """The number of the first whole step at or after `time`, and how far off it is: 0 if it is at `time`."""
    number = ceil(time / case.time.step - _ROUNDING)
    gap = number * case.time.step - time
    return number, gap if gap > _ROUNDING * case.time.step else 0.0
