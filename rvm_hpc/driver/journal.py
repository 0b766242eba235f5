"""What a run has to say, from rank 0: to the logger, to run.log, and to whoever shows progress."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import BinaryIO, NamedTuple

logger = logging.getLogger(__name__)

SECONDS_BETWEEN_CALLS = 0.1
# Lines of progress come often at first, and then ever more rarely.
FIRST_LINE_SECONDS = 5.0
LONGEST_SILENCE = 300.0


class Progress(NamedTuple):
    steps: int
    total_steps: int
    time: float


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


class Journal:
    def __init__(self, active: bool, progress: Callable[[Progress], None] | None) -> None:
        self._active, self._progress = active, progress
        self._file: BinaryIO | None = None
        self._unwritten: list[str] = []
        self._first: tuple[float, int] | None = None
        self._next_call = self._next_line = 0.0

    def open(self, path: Path) -> None:
        """Start on run.log, with all that was said before the directory was ready."""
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
        """For run.log only."""
        if self._active:
            stamp = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
            self._unwritten += [f"{stamp}  {line}\n" for line in message.splitlines()]
            self._write()

    def advance(self, progress: Progress) -> None:
        now = time.monotonic()
        if self._progress and (now >= self._next_call or progress.steps == progress.total_steps):
            self._next_call = now + SECONDS_BETWEEN_CALLS
            self._progress(progress)
        if self._first is None:
            self._first, self._next_line = (now, progress.steps), now + FIRST_LINE_SECONDS
        elif now >= self._next_line:
            elapsed = now - self._first[0]
            self._next_line = now + min(max(elapsed / 2, FIRST_LINE_SECONDS), LONGEST_SILENCE)
            pace = elapsed / (progress.steps - self._first[1])
            left = timedelta(seconds=round(pace * (progress.total_steps - progress.steps)))
            (self.note if self._progress else self.say)(
                f"t = {progress.time:g}, step {progress.steps} of {progress.total_steps} "
                f"({progress.steps / progress.total_steps:.0%}), {1000 * pace:.4g} ms a step, {left} left"
            )

    def close(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()

    def _write(self) -> None:
        if self._file:
            with suppress(OSError):  # a run is not given up for its log
                self._file.write("".join(self._unwritten).encode(errors="replace"))
            self._unwritten.clear()
