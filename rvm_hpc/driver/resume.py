"""Where `--resume` starts from. Nothing here changes a file."""

import json
import shlex
import stat
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rvm_hpc.case import Case
from rvm_hpc.case.changes import forbidden_changes, shown_setting, what_may_change, with_former_defaults
from rvm_hpc.driver import starting
from rvm_hpc.driver.journal import Journal
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.storage import checkpoints
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.history.reader import Outline, read_inventory, read_outline
from rvm_hpc.storage.origin import read_origin
from rvm_hpc.storage.reading import DamagedError, status


@dataclass(frozen=True)
class Start:
    simulation: Simulation
    resumed: bool = False
    history_records: int = 0
    """How many records the history should have before this step."""
    skipped: tuple[Path, ...] = ()
    """Newer checkpoints that are damaged."""


def fresh_start(directory: RunDirectory, case: Case, world: World, journal: Journal) -> Start:
    """Collective. At t = 0, or at the state in `start.run`."""
    world.on_root(starting.refuse_own_directory, case, directory.path)
    simulation = starting.Simulation(case, world.comm)
    for remark in simulation.remarks:
        journal.tell(*remark)
    return Start(simulation)


def find_start(directory: RunDirectory, case: Case, world: World, journal: Journal) -> Start | None:
    """Collective. None if the run is finished.

    The simulation's case differs from `case` where the run keeps a default of an earlier release.
    """
    first = "start.run" if case.start else "t = 0"
    if world.on_root(directory.is_overwritten):
        journal.say(
            f"An --overwrite of the run in {directory.path} was not finished, so it starts from {first}."
        )
        return fresh_start(directory, case, world, journal)
    outline = world.on_root(_outline_if_readable, directory.history)
    paths = world.on_root(directory.checkpoints.by_step)
    if not paths:
        settings = (
            json.loads(outline.settings) if outline else world.on_root(_settings_of_snapshots, directory)
        )
        if settings is not None:
            case = _case_to_go_on_with(settings, case, directory, journal)
            if world.on_root(_is_finished, directory, outline, case):
                return None
            if outline is not None and outline.is_complete:
                _refuse_earlier_end(outline.last_step, case, directory)
            journal.say(f"The run in {directory.path} has no checkpoint, so it starts again from {first}.")
        return fresh_start(directory, case, world, journal)

    start = _newest_sound(paths, directory, case, world, journal)
    steps = start.simulation.steps
    _refuse_earlier_end(steps, case, directory)
    is_at_end = steps == case.time.steps or not case.checkpoint.keep
    if is_at_end and world.on_root(_is_finished, directory, outline, start.simulation.case):
        return None
    journal.say(f"Resuming from {paths[steps]}, at t = {start.simulation.time:g}.")
    return start


def _newest_sound(
    paths: dict[int, Path], directory: RunDirectory, case: Case, world: World, journal: Journal
) -> Start:
    simulation = None
    faults: dict[Path, str] = {}
    for step, path in reversed(paths.items()):
        try:
            header = world.on_root(checkpoints.read_header, path)
            if header.step != step:
                raise DamagedError(f"{path} holds step {header.step}, which its name does not say")
            case = _case_to_go_on_with(json.loads(header.settings), case, directory, journal)
            if simulation is None or simulation.case is not case:
                simulation = Simulation.blank(case, world.comm)
            checkpoints.restore(path, header, simulation)
        except DamagedError as error:
            faults[path] = str(error)
            continue
        for fault in faults.values():
            journal.warn(f"Skipped a damaged checkpoint: {fault}.")
        return Start(simulation, True, header.history_records, tuple(faults))
    raise RunError(
        "\n  ".join(
            [f"No checkpoint in {directory.path} is sound, and nothing was changed:", *faults.values()]
        )
        + "\nRestore one from a backup, or start again with --overwrite."
    )


def _case_to_go_on_with(old: dict[str, Any], case: Case, directory: RunDirectory, journal: Journal) -> Case:
    """Raises `CaseError` unless `case` is the same simulation as the one with these settings."""
    case, kept = with_former_defaults(starting.with_recorded_start(case, old), old)
    if changes := forbidden_changes(case, old):
        raise CaseError(
            f"Cannot resume the run in {directory.path}: {'; '.join(changes)}. Only {what_may_change()} "
            "may change. Change it back, or choose another directory with -o. To go on there from this run's "
            f"state, add --set start.run={shlex.quote(str(directory.path))}."
        )
    for key, value in kept.items():
        journal.say(f"The run keeps {key} = {shown_setting(value)}, which is no longer the default.")
    return case


def _refuse_earlier_end(step: int, case: Case, directory: RunDirectory) -> None:
    if case.time.steps < step:
        raise CaseError(
            f"time.end is {case.time.end:g}, but the run in {directory.path} has already reached "
            f"t = {step * case.time.step:g}. Give that end or a later one, or start again with --overwrite."
        )


def _is_finished(directory: RunDirectory, outline: Outline | None, case: Case) -> bool:
    """Only a sound history of this very case shows that."""
    if outline is None or not outline.is_complete or outline.last_step != case.time.steps:
        return False
    try:
        is_same = not forbidden_changes(case, json.loads(outline.settings))
        return is_same and not read_inventory(directory.history).damaged
    except DamagedError:
        return False


def _settings_of_snapshots(directory: RunDirectory) -> dict[str, Any] | None:
    origins = map(read_origin, reversed(directory.snapshots.by_step().values()))
    return next((origin.settings for origin in origins if origin and origin.settings), None)


def _outline_if_readable(path: Path) -> Outline | None:
    found = status(path, follow_links=True)
    try:
        return read_outline(path) if found and stat.S_ISREG(found.st_mode) else None
    except DamagedError:
        return None
