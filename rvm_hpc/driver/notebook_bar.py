"""The progress bar in Jupyter. It is plain HTML, so it needs no widgets."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic
from typing import Any

from rvm_hpc.display import is_notebook
from rvm_hpc.driver.journal import Progress

SECONDS_BEFORE_A_BAR = 1.0
_SECONDS_BETWEEN_UPDATES = 0.2


class _Bar:
    def __init__(self) -> None:
        self._output: Any = None
        self._first: tuple[float, int] | None = None  # the moment and the step of the first report
        self._next_update = monotonic() + SECONDS_BEFORE_A_BAR

    def show(self, progress: Progress) -> None:
        now, (steps, total, time) = monotonic(), progress
        began, first_step = self._first = self._first or (now, steps)
        if now < self._next_update or steps == first_step:
            return
        self._next_update = now + _SECONDS_BETWEEN_UPDATES
        left = timedelta(seconds=round((now - began) / (steps - first_step) * (total - steps)))
        words = f"t = {time:.5g}, step {steps} of {total}, {left} left"
        bar = f'<progress value="{steps - first_step}" max="{total - first_step}"></progress>'
        self._draw({"text/html": f"{bar} {words}", "text/plain": words})

    def clear(self) -> None:
        if self._output:
            self._draw({"text/html": "", "text/plain": ""})

    def _draw(self, content: dict[str, str]) -> None:
        from IPython.display import display

        if self._output:
            self._output.update(content, raw=True)
        else:
            self._output = display(content, raw=True, display_id=True)


@contextmanager
def notebook_bar() -> Iterator[Callable[[Progress], None] | None]:
    """What to report progress to, or None outside Jupyter. The bar shows only while a long call lasts."""
    if not is_notebook():
        yield None
        return
    bar = _Bar()
    try:
        yield bar.show
    finally:
        bar.clear()
