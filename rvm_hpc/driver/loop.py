"""The loop of a run: step, record, checkpoint, stop."""

import signal
from enum import IntEnum
from time import monotonic

from rvm_hpc.driver.journal import Journal, Progress
from rvm_hpc.driver.records import present_record
from rvm_hpc.driver.stopping import Deadline, Signals
from rvm_hpc.driver.workspace import Workspace
from rvm_hpc.errors import CaseError, IntactError, RunError
from rvm_hpc.solver.solver import Solver

SECONDS_BETWEEN_FLUSHES = 1.0


class Request(IntEnum):
    """What a rank asks for after a step. All ranks follow the largest, so all act at the same step."""

    GO_ON = 0
    CHECKPOINT = 1
    STOP_FOR_WALL_TIME = 2
    STOP_FOR_SIGNAL = 3
    FAIL = 4


class Loop:
    def __init__(
        self, solver: Solver, workspace: Workspace, journal: Journal, signals: Signals, deadline: Deadline
    ) -> None:
        self._solver, self._workspace, self._journal = solver, workspace, journal
        self._signals, self._deadline = signals, deadline
        self._world, self._case, self._clock = solver.world, solver.case, solver.clock
        self._warned_of = -1  # the index of the measure that a warning has blamed
        self._output_seconds = self._agreement_seconds = 0.0
        # Moments, on the clock of `time.monotonic`.
        self._last_checkpoint, self._next_flush = monotonic(), 0.0
        self._failure: Exception | None = None  # of rank 0's writing, kept until the other ranks know of it

    @property
    def timings(self) -> dict[str, float]:
        """This rank's seconds in each stage."""
        timings = {**self._solver.timings, "output": self._output_seconds}
        timings["allreduce"] += self._agreement_seconds
        return timings

    def run(self, checkpoint_at_once: bool) -> str | None:
        """Collective. Step to the end. Returns the name of what stopped the run early, if anything did."""
        try:
            self._write_output(has_stepped=False)
            self._agree()  # only on a failure: a run takes at least one step, whatever else is asked
            if checkpoint_at_once:
                self._checkpoint()
            reason_to_stop = self._step_until_stopped()
            self._checkpoint()
            if reason_to_stop and not self._case.checkpoint.keep:
                raise RunError(
                    f"Stopped by {reason_to_stop} at t = {self._clock.time:g} with no checkpoint, since "
                    "checkpoint.keep is 0. Raise it for a run that is to be resumed."
                )
            return reason_to_stop
        except BaseException as error:
            self._workspace.save_what_there_is()
            self._journal.note(f"Error: {str(error) or type(error).__name__}")
            # A formula can fail late, as an external field may. By then it is no longer a refusal of input.
            if isinstance(error, CaseError):
                raise RunError(f"At t = {self._clock.time:g}: {error}") from error
            raise

    def _step_until_stopped(self) -> str | None:
        solver, clock = self._solver, self._clock
        request = Request.GO_ON
        while clock.steps_left:
            began = monotonic()
            self._step(keep_f=request > Request.GO_ON or self._next_step_must_keep_f())
            self._deadline.step_took(monotonic() - began)
            self._write_output(has_stepped=True)
            request = max(request, self._agree())
            if not clock.steps_left:
                break
            if not solver.shows_f:  # a checkpoint needs f, so the request waits for the next step to keep it
                continue
            if request == Request.STOP_FOR_WALL_TIME:
                return "the wall time"
            if request == Request.STOP_FOR_SIGNAL:
                return signal.Signals(self._world.largest(self._signals.received or 0)).name
            if request == Request.CHECKPOINT or clock.is_due(self._case.checkpoint.every):
                self._checkpoint()
            request = Request.GO_ON
        return None

    def _step(self, keep_f: bool) -> None:
        solver, steps, known = self._solver, self._solver.steps, len(self._solver.changes)
        try:
            solver.step(keep_f=keep_f)
        except IntactError:
            if solver.steps > steps:
                self._write_output(has_stepped=True)
            self._checkpoint()
            raise
        finally:
            for change in solver.changes[known:]:
                self._journal.say(change)

    def _next_step_must_keep_f(self) -> bool:
        """Whether any output after the coming step reads f. If none does, local streaming saves a pass."""
        clock, output = self._clock, self._case.output
        return (
            clock.steps_left == 1
            or clock.is_due_next(output.snapshot_interval)
            or clock.is_due_next(self._case.checkpoint.every)
            or (self._solver.fields_need_f and clock.is_due_next(output.fields_every))
        )

    def _write_output(self, has_stepped: bool) -> None:
        """Write the records and the snapshot that are due at this step."""
        began = monotonic()
        solver, output = self._solver, self._case.output
        self._warn_if_unresolved()
        records = {}  # by time axis
        for axis, interval in self._case.record_intervals.items():
            if not self._is_due(interval):
                continue
            if axis == "field_time" and solver.shares_fields:
                self._workspace.add_own_fields(solver)
            else:
                records[axis] = present_record(solver, axis)
        if output.snapshot_interval and self._is_due(output.snapshot_interval):
            self._workspace.snapshot(solver, replace=has_stepped)
        if self._world.is_root:
            try:
                self._workspace.add_records(solver.steps, records)
                if began >= self._next_flush:
                    self._workspace.flush()
                    self._next_flush = began + SECONDS_BETWEEN_FLUSHES
                if has_stepped:
                    total_steps = solver.steps + self._clock.steps_left
                    self._journal.advance(Progress(solver.steps, total_steps, solver.time))
            except Exception as error:
                self._failure = error
        seconds = monotonic() - began
        self._output_seconds += seconds
        self._deadline.output_took(seconds)

    def _warn_if_unresolved(self) -> None:
        """At once, so that a run can be stopped long before its summary."""
        watch = self._solver.watch
        if watch.blamed != self._warned_of:
            self._warned_of = watch.blamed
            self._journal.warn(f"At t = {self._clock.time:g}: {watch.verdict()}")

    def _is_due(self, every: float) -> bool:
        """Every kind of output is also written at the end."""
        return self._clock.is_due(every) or not self._clock.steps_left

    def _agree(self) -> Request:
        """The largest request of any rank. If rank 0 has failed, every rank raises its error."""
        now = monotonic()
        request = Request(self._world.largest(self._own_request(now)))
        self._agreement_seconds += monotonic() - now
        if request == Request.FAIL:
            with self._world.together():
                if self._failure:
                    raise self._failure
        return request

    def _own_request(self, now: float) -> Request:
        if self._failure:
            return Request.FAIL
        if self._signals.received:
            return Request.STOP_FOR_SIGNAL
        if self._world.is_root:  # the ranks' wall clocks differ, so one of them decides
            if self._deadline.is_near(now):
                return Request.STOP_FOR_WALL_TIME
            minutes_since_checkpoint = (now - self._last_checkpoint) / 60
            if self._case.checkpoint.keep and minutes_since_checkpoint >= self._case.checkpoint.minutes:
                return Request.CHECKPOINT
        return Request.GO_ON

    def _checkpoint(self) -> None:
        began = monotonic()
        self._workspace.checkpoint(self._solver)
        self._last_checkpoint = monotonic()
        self._output_seconds += self._last_checkpoint - began
        self._deadline.checkpoint_took(self._last_checkpoint - began)
