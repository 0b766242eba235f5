"""The progress bar of a run."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from rvm_hpc.driver import Progress
from rvm_hpc.parallel.launcher import on_terminal

if TYPE_CHECKING:
    from tqdm import tqdm

BAR_FORMAT = "{percentage:3.0f}%|{bar}| {desc}, {rate_fmt}, {remaining} left"


class _Bar(ExitStack):
    """Opens at the first report of progress, which only rank 0 gets. The other ranks must stay silent."""

    _bar: "tqdm | None" = None

    def show(self, progress: Progress) -> None:
        label = f"t = {progress.time:.5g}"
        if self._bar is None:
            # Not at the top, so that a run with no terminal does not spend time on loading them.
            from tqdm import tqdm
            from tqdm.contrib.logging import logging_redirect_tqdm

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
            self.enter_context(self._bar)
            self.enter_context(logging_redirect_tqdm([logging.getLogger("rvm_hpc")]))
        self._bar.total = progress.total_steps  # which changes with the step
        self._bar.set_description_str(label, refresh=False)
        self._bar.update(progress.steps - self._bar.n)


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None] | None]:
    """What to give `run` as `progress`. Off a terminal that is None, and the run logs plain lines."""
    if not on_terminal():
        yield None
        return
    with _Bar() as bar:
        yield bar.show
