"""`run`: claim a directory, find the start, step to the end, and sum up."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from rvm_hpc.case import Case, load_case
from rvm_hpc.checks.before import foreseen
from rvm_hpc.checks.semi_implicit import NOT_FOLLOWED
from rvm_hpc.display import counted, shown_as_text
from rvm_hpc.driver.journal import Journal, Progress
from rvm_hpc.driver.loop import Loop
from rvm_hpc.driver.notebook_bar import notebook_bar
from rvm_hpc.driver.resume import find_start, fresh_start
from rvm_hpc.driver.starting import refuse_own_directory
from rvm_hpc.driver.stopping import Deadline, Signals
from rvm_hpc.driver.workspace import Workspace
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.clock import Clock
from rvm_hpc.numerics.measures import Verdict
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.solver import Solver
from rvm_hpc.storage.history.reader import Outline, read_outline
from rvm_hpc.version import __version__


@dataclass(frozen=True)
class RunResult:
    """What `run` returns, on every rank alike."""

    directory: Path
    finished: bool
    """False if a signal or the wall time stopped the run, with a checkpoint."""
    time: float
    steps: int
    """The number of the last step, counted from t = 0."""
    timings: dict[str, float]
    """Rank 0's seconds in each stage, during this call."""
    seconds: float
    """The wall time of this call, setting up included."""
    energy_error: float
    """The largest absolute value in the history."""
    gauss_residual: float
    """The largest value in the history."""
    resolution: Verdict | None
    """Whether the step and the grids resolved the run. None if an earlier release had finished it."""
    largest_energy: float
    """The most that the box has held, or that a driver, a wall or a source has put in or taken out."""

    def __str__(self) -> str:
        outcome = "finished" if self.finished else "stopped with a checkpoint"
        heading = f"Run in {self.directory}: {outcome} {_when(self)}"
        return "\n".join([heading, *_errors(self), *([f"  {self.resolution}"] if self.resolution else [])])

    _repr_pretty_ = shown_as_text


def run(
    case: str | PathLike[str] | Mapping[str, Any] | Case,
    directory: str | PathLike[str] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    wall_time: float | None = None,
    comm: Any = None,
    progress: Callable[[Progress], None] | None = None,
) -> RunResult:
    """Run a case into `directory`, by default runs/NAME. Collective over `comm`.

    A directory that holds a run needs `resume` or `overwrite`. The run stops with a checkpoint before
    `wall_time` seconds have passed, or on SIGUSR1, SIGTERM or Ctrl-C. `progress` is called on rank 0, up to
    ten times a second. Raises `CaseError` if nothing was written, and `RunError` for any later failure.
    """
    began = time.monotonic()
    world = World(comm)
    with ExitStack() as stack:
        signals = stack.enter_context(Signals())
        with world.together():
            _check_options(resume, overwrite, wall_time)
            case = load_case(case)
        path = Path("runs", case.name) if directory is None else Path(directory).expanduser()
        progress = progress or stack.enter_context(notebook_bar())
        journal = stack.enter_context(closing(Journal(world.is_root, progress)))
        workspace = stack.enter_context(closing(Workspace(path, world, journal)))

        if not resume:  # first, or `claim` would advise an --overwrite of the run to start from
            world.on_root(refuse_own_directory, case, path)
        workspace.claim(may_hold_run=resume or overwrite)
        start = (find_start if resume else fresh_start)(workspace.directory, case, world, journal)
        if start is None:
            clock = Clock(case)
            clock.start_at(clock.end)
            # A step that follows the run may have been shorter than the case's.
            clock.steps = max([clock.steps, *world.on_root(workspace.directory.checkpoints.by_step)])
            journal.say(f"The run in {path} has already reached t = {clock.time:g}.")
            outline = world.on_root(read_outline, workspace.directory.history)
            return world.broadcast(_result(path, clock, outline, {}, began))

        solver = start.solver
        case = solver.case  # an older run keeps the defaults that it began with
        journal.say(_opening(solver, path))
        if case.scheme.method == "semi-implicit":
            journal.say(f"With this method, {NOT_FOLLOWED}.")
        warnings, measures = world.on_root(foreseen, case)
        for warning in warnings:
            journal.warn(warning)
        solver.watch.start(measures)
        workspace.prepare(start, overwrite)
        deadline = Deadline(math.inf if wall_time is None else began + wall_time, solver)
        loop = Loop(solver, workspace, journal, signals, deadline)
        # After a checkpoint of its own, a run from start.run never needs that other run again.
        reason_to_stop = loop.run(checkpoint_at_once=case.start is not None and not start.resumed)

        outline = world.on_root(read_outline, workspace.directory.history)
        result = world.broadcast(_result(path, solver.clock, outline, loop.timings, began))
        journal.say(_summary(result, reason_to_stop))
        return result


def _check_options(resume: bool, overwrite: bool, wall_time: float | None) -> None:
    if resume and overwrite:
        raise CaseError("--resume keeps a run and --overwrite removes it. Give only one of them.")
    if wall_time is not None and not (isinstance(wall_time, Real) and float(wall_time) >= 0):
        raise CaseError(f"wall_time: {wall_time!r} is not a duration. Give a number of seconds, 0 or more.")


def _result(path: Path, clock: Clock, outline: Outline, timings: dict[str, float], began: float) -> RunResult:
    return RunResult(
        directory=path,
        finished=clock.steps_left == 0,
        time=clock.time,
        steps=clock.steps,
        timings=timings,
        seconds=time.monotonic() - began,
        energy_error=outline.largest_energy_error,
        gauss_residual=outline.largest_gauss_residual,
        resolution=outline.resolution,
        largest_energy=outline.largest_energy,
    )


def _opening(solver: Solver, path: Path) -> str:
    case, clock = solver.case, solver.clock
    grids = [" × ".join(map(str, (*case.space.points, *species.points))) for species in case.species.values()]
    return (
        f"rvm-hpc {__version__}: {case.title or case.name}\n"
        f"  {' + '.join(grids)} points, {case.scheme.method} of order {case.scheme.order}, "
        f"{counted(clock.steps_left, 'step')} to t = {clock.end:g}\n"
        f"  {counted(solver.world.size, 'rank')} × {counted(solver.threads, 'thread')}, "
        f"writing to {path}"
    )


def _when(result: RunResult) -> str:
    return f"at t = {result.time:g}, step {result.steps}, after {result.seconds:.1f} s."


def _errors(result: RunResult) -> list[str]:
    share = ""
    if result.largest_energy > 0:
        share = f" ({result.energy_error / result.largest_energy:.1e} of the largest energy in play)"
    return [
        f"  largest energy error    {result.energy_error:.1e}{share}",
        f"  largest Gauss residual  {result.gauss_residual:.1e}",
    ]


def _summary(result: RunResult, reason_to_stop: str | None) -> str:
    outcome = "Finished" if result.finished else f"Stopped by {reason_to_stop}"
    stages = {**result.timings, "set-up and other": max(result.seconds - sum(result.timings.values()), 0)}
    lines = [
        f"{outcome} {_when(result)}",
        *_errors(result),
        *(f"  {stage:<18}{spent:>10.2f} s {spent / result.seconds:>5.0%}" for stage, spent in stages.items()),
        *([str(result.resolution)] if result.resolution else []),
    ]
    return "\n".join(lines if result.finished else [*lines, "A checkpoint is saved. Go on with --resume."])
