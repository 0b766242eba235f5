"""The progress bar of a run."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from tqdm import tqdm

from rvm_hpc.driver import Progress

LAUNCHERS = ("mpiexec", "mpirun", "hydra", "prterun", "orterun")
BAR_FORMAT = "{percentage:3.0f}%|{bar}| {desc}, {rate_fmt}, {remaining} left"


def on_terminal() -> bool:
    """Whether standard error ends on a terminal, if need be through the pipes of an mpiexec."""
    if sys.stderr.isatty():
        return True
    with suppress(psutil.Error, OSError):
        process = psutil.Process()
        while (parent := process.parent()) and parent.name().startswith(LAUNCHERS):
            process = parent
        return str(Path(f"/proc/{process.pid}/fd/2").readlink()).startswith(("/dev/pts/", "/dev/tty"))
    return False


class _Bar(logging.Filter):
    """Also a filter on the log, so that it can step out of the way of each message."""

    _bar: tqdm | None = None

    def show(self, progress: Progress) -> None:
        label = f"t = {progress.time:.5g}"
        if self._bar is None:
            self._bar = tqdm(
                desc=label,
                total=progress.total_steps,
                initial=progress.steps,
                unit="step",
                bar_format=BAR_FORMAT,
                leave=False,
                smoothing=0.05,
                mininterval=0,
                miniters=1,
                ncols=None if sys.stderr.isatty() else int(os.environ.get("COLUMNS") or 80) - 1,
            )
        self._bar.set_description_str(label, refresh=False)
        self._bar.update(progress.steps - self._bar.n)

    def filter(self, record: logging.LogRecord) -> bool:
        if self._bar is not None:
            self._bar.clear()
        return True

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None] | None]:
    """What to give `run` as `progress`. Off a terminal that is None, and the run logs plain lines."""
    if not on_terminal():
        yield None
        return
    bar = _Bar()
    handlers = list(logging.getLogger("rvm_hpc").handlers)
    for handler in handlers:
        handler.addFilter(bar)
    try:
        yield bar.show
    finally:
        bar.close()
        for handler in handlers:
            handler.removeFilter(bar)
