"""The loop: step, record, checkpoint, stop."""

import signal
from enum import IntEnum
from time import monotonic

from rvm_hpc.checks.during import Watch
from rvm_hpc.driver.journal import Journal, Progress
from rvm_hpc.driver.stopping import Deadline, Signals
from rvm_hpc.driver.workspace import Workspace
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.solver.simulation import Simulation

SECONDS_BETWEEN_FLUSHES = 1.0


class Verdict(IntEnum):
    """What a rank wants after a step. All follow the largest, so all act at the same step."""

    GO_ON = 0
    CHECKPOINT = 1
    OUT_OF_TIME = 2
    SIGNAL = 3
    FAILED = 4


class Loop:
    def __init__(
        self,
        simulation: Simulation,
        workspace: Workspace,
        journal: Journal,
        signals: Signals,
        deadline: Deadline,
    ) -> None:
        self._output_seconds = self._agreement_seconds = 0.0
        self._simulation, self._workspace, self._journal = simulation, workspace, journal
        self._signals, self._deadline = signals, deadline
        self._world, self._case = simulation.world, simulation.case
        self._watch = Watch(simulation)
        self._last_step = self._case.time.steps
        self._record_cadence = self._cadence(self._case.output.every)
        self._field_cadence = self._cadence(self._case.output.fields_every)
        self._cadence_of_passes = self._field_cadence if simulation.fields_need_f else None
        self._snapshot_cadence = self._cadence(self._case.output.snapshot_every)
        self._checkpoint_cadence = self._cadence(self._case.checkpoint.every)
        self._last_checkpoint = monotonic()
        self._next_flush = 0.0
        self._failure: Exception | None = None

    @property
    def timings(self) -> dict[str, float]:
        timings = {**self._simulation.timings, "output": self._output_seconds}
        timings["allreduce"] += self._agreement_seconds
        return timings

    def run(self, checkpoint_at_once: bool) -> str | None:
        """Collective. Returns what stopped the run early, if anything did."""
        try:
            return self._run(checkpoint_at_once)
        except BaseException as error:
            self._workspace.save_what_there_is()
            self._journal.note(f"Error: {str(error) or type(error).__name__}")
            if isinstance(error, CaseError):  # an external field, say, that fails only later
                raise RunError(f"At t = {self._simulation.time:g}: {error}") from error
            raise

    def _run(self, checkpoint_at_once: bool) -> str | None:
        simulation = self._simulation
        self._record(stepped=False)
        reason, verdict = None, Verdict.GO_ON.value
        if checkpoint_at_once and self._case.scheme.streaming == "local":
            verdict = Verdict.CHECKPOINT  # after one step, since f may still await the end of a short one
        elif checkpoint_at_once:
            self._checkpoint()
        while reason is None and simulation.steps < self._last_step:
            began = monotonic()
            simulation.step(keep_f=verdict > Verdict.GO_ON or self._needs_f(simulation.steps + 1))
            self._deadline.step_took(monotonic() - began)
            verdict = max(verdict, self._record(stepped=True))
            if simulation.steps == self._last_step:
                break
            if not simulation.shows_f:  # a checkpoint must be able to show it, so the verdict waits a step
                continue
            if verdict >= Verdict.OUT_OF_TIME:
                reason = self._reason(verdict)
            elif verdict == Verdict.CHECKPOINT or self._is_due(self._checkpoint_cadence):
                self._checkpoint()
            verdict = Verdict.GO_ON
        self._checkpoint()
        if reason and not self._case.checkpoint.keep:
            raise RunError(
                f"Stopped by {reason} at t = {simulation.time:g} with no checkpoint, since "
                "checkpoint.keep is 0. Raise it for a run that is to be resumed."
            )
        return reason

    def _needs_f(self, step: int) -> bool:
        cadences = [self._snapshot_cadence, self._checkpoint_cadence, self._cadence_of_passes]
        return step == self._last_step or any(cadence and step % cadence == 0 for cadence in cadences)

    def _record(self, stepped: bool) -> int:
        """Write what is due at this step, and agree on what comes next."""
        began = monotonic()
        simulation = self._simulation
        at_end = simulation.steps == self._last_step
        records = {}
        if at_end or self._is_due(self._record_cadence):
            records["time"] = simulation.record()
            for warning in self._watch.look(records["time"]):
                self._journal.warn(warning)
        if at_end or self._is_due(self._field_cadence):
            if simulation.shares_fields:
                self._workspace.add_own_fields(simulation)
            else:
                records["field_time"] = {**simulation.field_record(), "field_time": simulation.time}
        if self._case.detector:
            records["plane_time"] = {**simulation.plane_record(), "plane_time": simulation.time}
        if self._case.output.probes:
            records["probe_time"] = {**simulation.probe_record(), "probe_time": simulation.time}
        if self._snapshot_cadence and (at_end or self._is_due(self._snapshot_cadence)):
            self._workspace.snapshot(simulation, replace=stepped)
        if self._world.is_root:
            try:
                self._workspace.add_records(simulation.steps, records)
                if began >= self._next_flush:
                    self._workspace.flush()
                    self._next_flush = began + SECONDS_BETWEEN_FLUSHES
                if stepped:
                    self._journal.advance(Progress(simulation.steps, self._last_step, simulation.time))
            except Exception as error:
                self._failure = error
        now = monotonic()
        self._output_seconds += now - began
        self._deadline.output_took(now - began)

        verdict = self._world.largest(self._own_verdict(now))
        self._agreement_seconds += monotonic() - now
        if verdict == Verdict.FAILED:
            with self._world.together():
                if self._failure:
                    raise self._failure
        return verdict

    def _own_verdict(self, now: float) -> Verdict:
        if self._failure:
            return Verdict.FAILED
        if self._signals.received:
            return Verdict.SIGNAL
        if self._world.is_root:  # one clock decides
            if self._deadline.is_near(now):
                return Verdict.OUT_OF_TIME
            if (
                self._case.checkpoint.keep
                and now - self._last_checkpoint >= 60 * self._case.checkpoint.minutes
            ):
                return Verdict.CHECKPOINT
        return Verdict.GO_ON

    def _reason(self, verdict: int) -> str:
        if verdict == Verdict.OUT_OF_TIME:
            return "the wall time"
        return signal.Signals(self._world.largest(self._signals.received or 0)).name

    def _checkpoint(self) -> None:
        began = monotonic()
        self._workspace.checkpoint(self._simulation)
        self._last_checkpoint = monotonic()
        self._output_seconds += self._last_checkpoint - began
        self._deadline.checkpoint_took(self._last_checkpoint - began)

    def _cadence(self, every: float | None) -> int | None:
        return None if every is None else self._case.cadence(every)

    def _is_due(self, cadence: int | None) -> bool:
        return cadence is not None and self._simulation.steps % cadence == 0
