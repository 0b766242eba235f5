"""The seconds spent in each stage of a step."""

from time import perf_counter

from rvm_hpc.stages import STEP_STAGES


class Stopwatch:
    def __init__(self) -> None:
        self.seconds = dict.fromkeys(STEP_STAGES, 0.0)
        self._running, self._last = False, 0.0

    def add_stage(self, stage: str) -> None:
        self.seconds.setdefault(stage, 0.0)

    def start(self) -> None:
        self._running, self._last = True, perf_counter()

    def stop(self) -> None:
        """Output uses parts of the step too, and is timed by whoever asks for it."""
        self._running = False

    def lap(self, stage: str) -> None:
        """Give this stage the time since the last lap."""
        if self._running:
            now = perf_counter()
            self.seconds[stage] += now - self._last
            self._last = now
