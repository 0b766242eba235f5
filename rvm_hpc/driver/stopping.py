"""The two reasons to stop early: a signal, and the wall time."""

import signal
import threading
import time
from collections.abc import Iterable
from types import FrameType
from typing import Any

from rvm_hpc.solver.solver import Solver

# Until a checkpoint has been timed, assume a slow file system.
BYTES_PER_SECOND_PER_NODE = 1e8
MOST_BYTES_PER_SECOND = 1e9
SECONDS_TO_EXIT = 1.0
SAFETY_FACTOR = 2
# One press of Ctrl-C can arrive twice, from the terminal and from the launcher.
SECONDS_OF_ONE_KEY_PRESS = 1.0
_STOPPING_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)


class Signals:
    """Within this context, SIGUSR1, SIGTERM and Ctrl-C only set `received`. A second Ctrl-C interrupts.

    A nested context gives the outer one, so that a scan knows of a signal that one of its runs received.
    """

    _outermost: "Signals | None" = None

    def __init__(self, kinds: Iterable[signal.Signals] = _STOPPING_SIGNALS) -> None:
        self._kinds = kinds
        self.received: signal.Signals | None = None
        self._first_interrupt: float | None = None
        self._earlier_handlers: dict[signal.Signals, Any] = {}
        self._earlier_mask: Iterable[int] | None = None

    def __enter__(self) -> "Signals":
        if threading.current_thread() is threading.main_thread():
            if Signals._outermost:
                return Signals._outermost
            Signals._outermost = self
            for kind in self._kinds:
                self._earlier_handlers[kind] = signal.signal(kind, self._note)
            # The command blocks SIGUSR1 while it loads. One that came meanwhile is delivered now.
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
            if time.monotonic() - self._first_interrupt > SECONDS_OF_ONE_KEY_PRESS:
                raise KeyboardInterrupt


class Deadline:
    """Says when one more step, its output and a checkpoint might no longer fit."""

    def __init__(self, moment: float, solver: Solver) -> None:
        """`moment` is on the clock of `time.monotonic`."""
        self._moment, self._solver = moment, solver
        # In seconds, the longest of each so far. That of a checkpoint is for one node of momentum.
        self._longest_step = self._longest_output = self._longest_checkpoint = 0.0
        # Local streaming may need one more step, which keeps f for the checkpoint.
        self._steps_to_stop = 2 if solver.stepper.advection.is_local else 1
        nodes = solver.world.size / solver.world.node_size
        bytes_per_second = min(nodes * BYTES_PER_SECOND_PER_NODE, MOST_BYTES_PER_SECOND)
        self._guessed_checkpoint = 8 * solver.space.size / bytes_per_second

    @property
    def _momentum_nodes(self) -> int:
        return sum(one.grid.size for one in self._solver.species.values())

    def step_took(self, seconds: float) -> None:
        self._longest_step = max(self._longest_step, seconds)

    def output_took(self, seconds: float) -> None:
        self._longest_output = max(self._longest_output, seconds)

    def checkpoint_took(self, seconds: float) -> None:
        self._longest_checkpoint = max(self._longest_checkpoint, seconds / self._momentum_nodes)

    def is_near(self, now: float) -> bool:
        checkpoint = (self._longest_checkpoint or self._guessed_checkpoint) * self._momentum_nodes
        needed = self._steps_to_stop * self._longest_step + self._longest_output + checkpoint
        return now + SAFETY_FACTOR * needed + SECONDS_TO_EXIT >= self._moment
