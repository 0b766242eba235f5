"""Where `--resume` starts from. Nothing here changes a file."""

import json
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.changes import forbidden_changes, remarks_on_kept, what_may_change, with_defaults_of_run
from rvm_hpc.driver import starting
from rvm_hpc.driver.journal import Journal
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.numerics.clock import first_step
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.solver import Solver
from rvm_hpc.solver.state import saved_boxes
from rvm_hpc.storage import checkpoints
from rvm_hpc.storage.directory import RunDirectory, leads_to_file
from rvm_hpc.storage.history.reader import Outline, read_inventory, read_outline
from rvm_hpc.storage.origin import is_same_simulation, read_origin
from rvm_hpc.storage.reading import DamagedError


@dataclass(frozen=True)
class Start:
    """A solver that is ready for its first step in this call, and how it got there."""

    solver: Solver
    resumed: bool = False
    """Whether it comes from one of the run's own checkpoints."""
    history_records: int = 0
    """How many records the history should have before this step."""
    damaged_checkpoints: tuple[Path, ...] = ()
    """The newer checkpoints that had to be skipped."""

    @property
    def first_new_step(self) -> int:
        """The first step whose earlier output the run replaces. That of a checkpoint's own step stays."""
        return self.solver.steps + 1 if self.resumed else self.solver.steps


def fresh_start(directory: RunDirectory, case: Case, world: World, journal: Journal) -> Start:
    """Collective. Start at t = 0, or at the state in `start.run`."""
    world.on_root(starting.refuse_own_directory, case, directory.path)
    solver = StartedSolver(case, world.comm)
    for level, message in solver.remarks:
        journal.tell(level, message)
    return Start(solver)


def find_start(directory: RunDirectory, case: Case, world: World, journal: Journal) -> Start | None:
    """Collective. Where the run in `directory` goes on from, or None if it is finished.

    The solver's case differs from `case` where the run keeps a default that it began with.
    """
    if world.on_root(directory.is_overwritten):
        journal.say(
            f"An --overwrite of the run in {directory.path} was not finished, so it starts from "
            f"{_beginning(case)}."
        )
        return fresh_start(directory, case, world, journal)
    outline = world.on_root(_outline_if_readable, directory.history)
    paths = world.on_root(directory.checkpoints.by_step)
    if not paths:
        return _without_a_checkpoint(outline, directory, case, world, journal)

    start = _newest_sound(paths, directory, case, world, journal)
    clock = start.solver.clock
    _refuse_earlier_end(clock.time, case, directory)
    # A run that no longer keeps checkpoints may have reached its end long after the last of them.
    may_be_finished = not clock.steps_left or not case.checkpoint.keep
    if may_be_finished and world.on_root(_is_finished, directory, outline, start.solver.case):
        return None
    journal.say(f"Resuming from {paths[clock.steps]}, at t = {clock.time:g}.")
    return start


def _without_a_checkpoint(
    outline: Outline | None, directory: RunDirectory, given: Case, world: World, journal: Journal
) -> Start | None:
    """Start from the beginning, unless what is left of a run shows that it is finished or is another."""
    settings = json.loads(outline.settings) if outline else world.on_root(_settings_of_snapshots, directory)
    if settings is None:
        return fresh_start(directory, given, world, journal)
    case = _case_to_go_on_with(settings, given, directory, journal)
    if world.on_root(_is_finished, directory, outline, case):
        return None
    if outline is not None and outline.is_complete:
        _refuse_earlier_end(outline.last_step * case.time.step, case, directory)
    journal.say(f"The run in {directory.path} has no checkpoint, so it starts again from {_beginning(case)}.")
    if given.start and not world.on_root(starting.has_its_state, case):
        journal.warn(f"The state that it first started from has gone, so it looks in {given.start.run} anew.")
        case = load_case(case, {"start": given.start.model_dump()})
    return fresh_start(directory, case, world, journal)


def _beginning(case: Case) -> str:
    return "start.run" if case.start else "t = 0"


def _newest_sound(
    paths: dict[int, Path], directory: RunDirectory, case: Case, world: World, journal: Journal
) -> Start:
    """Collective. Restore the newest of the checkpoints in `paths` that passes all its checksums."""
    faults: dict[Path, str] = {}
    solver: Solver | None
    for step, path in reversed(paths.items()):
        try:
            header = world.on_root(checkpoints.read_header, path)
            if header.step != step:
                raise DamagedError(f"{path} holds step {header.step}, which its name does not say")
            case = _case_to_go_on_with(json.loads(header.settings), case, directory, journal)
            solver = Solver(case, world.comm, boxes=saved_boxes(case.species, header.state))
            checkpoints.restore(path, header, solver)
        except DamagedError as error:
            faults[path] = str(error)
            solver = None  # frees its f before the next is made
            continue
        for fault in faults.values():
            journal.warn(f"Skipped a damaged checkpoint: {fault}.")
        return Start(
            solver,
            resumed=True,
            history_records=header.history_records,
            damaged_checkpoints=tuple(faults),
        )
    listed = "".join(f"\n  {fault}" for fault in faults.values())
    raise RunError(
        f"No checkpoint in {directory.path} is sound, and nothing was changed:{listed}\n"
        "Restore one from a backup, or start again with --overwrite."
    )


def _case_to_go_on_with(old: dict[str, Any], case: Case, directory: RunDirectory, journal: Journal) -> Case:
    """`case`, with the [start] and the defaults that the run with the `old` settings had.

    Raises `CaseError` if it is another solver.
    """
    case, kept = with_defaults_of_run(starting.with_recorded_start(case, old), old)
    if changes := forbidden_changes(case, old):
        raise CaseError(
            f"Cannot resume the run in {directory.path}: {'; '.join(changes)}. Only {what_may_change()} "
            "may change. Change it back, or choose another directory with -o. To go on there from this run's "
            f"state, add --set start.run={shlex.quote(str(directory.path))}."
        )
    for remark in remarks_on_kept(kept):
        journal.say(remark)
    return case


def _refuse_earlier_end(time_reached: float, case: Case, directory: RunDirectory) -> None:
    if case.time.steps < first_step(case, time_reached)[0]:
        raise CaseError(
            f"time.end is {case.time.end:g}, but the run in {directory.path} has already reached "
            f"t = {time_reached:g}. Give that end or a later one, or start again with --overwrite."
        )


def _is_finished(directory: RunDirectory, outline: Outline | None, case: Case) -> bool:
    """Whether there is a sound history of this very case that reaches time.end."""
    if outline is None or not outline.is_complete or outline.last_step != case.time.steps:
        return False
    try:
        is_same = is_same_simulation(case, json.loads(outline.settings))
        return is_same and not read_inventory(directory.history).damaged
    except DamagedError:
        return False


def _settings_of_snapshots(directory: RunDirectory) -> dict[str, Any] | None:
    origins = map(read_origin, reversed(directory.snapshots.by_step().values()))
    return next((origin.settings for origin in origins if origin and origin.settings), None)


def _outline_if_readable(path: Path) -> Outline | None:
    try:
        return read_outline(path) if leads_to_file(path) else None
    except DamagedError:
        return None
