"""The two reasons to stop early: a signal, and the wall time."""

import signal
import threading
import time
from collections.abc import Iterable
from types import FrameType
from typing import Any

from rvm_hpc.solver.simulation import Simulation

# Until a checkpoint has been timed, assume a slow file system.
BYTES_PER_SECOND_PER_NODE = 1e8
MOST_BYTES_PER_SECOND = 1e9
SECONDS_TO_EXIT = 1.0


class Signals:
    """While entered, SIGUSR1, SIGTERM and Ctrl-C are only noted. Ctrl-C again, later, interrupts at once.

    One that is entered within another is that other, so what a run has heard is known to whoever started it.
    """

    _outermost: "Signals | None" = None

    def __init__(self) -> None:
        self.received: signal.Signals | None = None
        self._first_interrupt: float | None = None
        self._earlier_handlers: dict[signal.Signals, Any] = {}
        self._earlier_mask: Iterable[int] | None = None

    def __enter__(self) -> "Signals":
        if threading.current_thread() is threading.main_thread():
            if Signals._outermost:
                return Signals._outermost
            Signals._outermost = self
            for kind in (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT):
                self._earlier_handlers[kind] = signal.signal(kind, self._note)
            self._earlier_mask = signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGUSR1])
        return self

    def __exit__(self, *failure: object) -> None:
        if self._earlier_mask is not None:
            Signals._outermost = None
            signal.pthread_sigmask(signal.SIG_SETMASK, self._earlier_mask)
        for kind, handler in self._earlier_handlers.items():
            signal.signal(kind, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.received = signal.Signals(number)
        if number == signal.SIGINT:
            self._first_interrupt = self._first_interrupt or time.monotonic()
            # One key press can come twice, from the terminal and from the launcher.
            if time.monotonic() - self._first_interrupt > 1:
                raise KeyboardInterrupt


class Deadline:
    """Says when one more step, its output and a checkpoint might no longer fit."""

    def __init__(self, moment: float, simulation: Simulation) -> None:
        """`moment` is on the clock of `time.monotonic`."""
        self._moment = moment
        self._step = self._output = 0.0
        self._checkpoint: float | None = None
        self._steps = 2 if simulation.case.scheme.streaming == "local" else 1  # one more, to keep f
        size = 8 * simulation.case.f_points
        nodes = simulation.world.size / simulation.world.node_size
        self._guessed_checkpoint = size / min(nodes * BYTES_PER_SECOND_PER_NODE, MOST_BYTES_PER_SECOND)

    def step_took(self, seconds: float) -> None:
        self._step = max(self._step, seconds)

    def output_took(self, seconds: float) -> None:
        self._output = max(self._output, seconds)

    def checkpoint_took(self, seconds: float) -> None:
        self._checkpoint = max(self._checkpoint or 0, seconds)

    def is_near(self, now: float) -> bool:
        needed = self._steps * self._step + self._output + (self._checkpoint or self._guessed_checkpoint)
        return now + 2 * needed + SECONDS_TO_EXIT >= self._moment
