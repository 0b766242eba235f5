"""What a run has to say, from rank 0: to the logger, to run.log, and to whoever shows progress."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import BinaryIO, NamedTuple

logger = logging.getLogger(__name__)

SECONDS_BETWEEN_CALLS = 0.1  # of the `progress` function
# Lines of progress come often at first, and then ever more rarely.
FIRST_LINE_SECONDS = 5.0
LONGEST_SILENCE = 300.0


class Progress(NamedTuple):
    """How far a run has got. Steps and time count from t = 0."""

    steps: int
    total_steps: int
    time: float


class Journal:
    """Only an `active` one says anything. If `progress` is given, it stands in for lines of progress."""

    def __init__(self, active: bool, progress: Callable[[Progress], None] | None) -> None:
        self._active, self._progress = active, progress
        self._file: BinaryIO | None = None
        self._unwritten: list[str] = []
        self._first_report: tuple[float, int] | None = None  # its moment, and its step
        self._next_call = self._next_line = 0.0  # moments, on the clock of `time.monotonic`

    def open(self, path: Path) -> None:
        """Open run.log, and write to it all that was said before the directory was ready."""
        self._file = path.open("ab", buffering=0)
        self._write()

    def tell(self, level: int, message: str) -> None:
        (self.warn if level >= logging.WARNING else self.say)(message)

    def say(self, message: str) -> None:
        if self._active:
            logger.info(message)
            self.note(message)

    def warn(self, message: str) -> None:
        if self._active:
            logger.warning(message)
            self.note(f"Warning: {message}")

    def note(self, message: str) -> None:
        """Write to run.log, but not to the logger."""
        if self._active:
            stamp = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
            self._unwritten += [f"{stamp}  {line}\n" for line in message.splitlines()]
            self._write()

    def advance(self, progress: Progress) -> None:
        """Call after each step. Reports the progress if it is time to."""
        now = time.monotonic()
        if self._progress and (now >= self._next_call or progress.steps == progress.total_steps):
            self._next_call = now + SECONDS_BETWEEN_CALLS
            self._progress(progress)
        if self._first_report is None:
            self._first_report, self._next_line = (now, progress.steps), now + FIRST_LINE_SECONDS
        elif now >= self._next_line:
            first_moment, first_step = self._first_report
            elapsed = now - first_moment
            self._next_line = now + min(max(elapsed / 2, FIRST_LINE_SECONDS), LONGEST_SILENCE)
            line = _line_of_progress(progress, seconds_per_step=elapsed / (progress.steps - first_step))
            if self._progress:
                self.note(line)
            else:
                self.say(line)

    def close(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()

    def _write(self) -> None:
        if self._file:
            with suppress(OSError):  # a run is not given up for its log
                self._file.write("".join(self._unwritten).encode(errors="replace"))
            self._unwritten.clear()


def _line_of_progress(progress: Progress, seconds_per_step: float) -> str:
    steps, total = progress.steps, progress.total_steps
    left = timedelta(seconds=round(seconds_per_step * (total - steps)))
    return (
        f"t = {progress.time:g}, step {steps} of {total} ({steps / total:.0%}), "
        f"{1000 * seconds_per_step:.4g} ms a step, {left} left"
    )
