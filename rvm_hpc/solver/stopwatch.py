"""The seconds spent in each stage of a step."""

from time import perf_counter

from rvm_hpc.stages import STEP_STAGES


class Stopwatch:
    def __init__(self) -> None:
        self.seconds = dict.fromkeys(STEP_STAGES, 0.0)
        self._last = perf_counter()

    def add_stage(self, stage: str) -> None:
        self.seconds[stage] = 0.0

    def start(self) -> None:
        self._last = perf_counter()

    def lap(self, stage: str) -> None:
        """Give this stage the time since the last lap."""
        now = perf_counter()
        self.seconds[stage] += now - self._last
        self._last = now

    def reset(self) -> None:
        self.seconds.update(dict.fromkeys(self.seconds, 0.0))
