"""Where `--resume` starts from. Nothing here changes a file."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rvm_hpc.case import Case
from rvm_hpc.driver.journal import Journal
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.storage import checkpoints
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.files import DamagedError
from rvm_hpc.storage.history import Outline, read_outline

FREE_KEYS = re.compile(r"title|time\.end|(output|checkpoint|parameters)\..*")
FORMULA_KEYS = re.compile(r"species\..*\.f|(fields|external)\..*")


@dataclass(frozen=True)
class Start:
    simulation: Simulation
    resumed: bool = False
    history_rows: int = 0
    """How many rows the history should have before this step."""
    skipped: tuple[Path, ...] = ()
    """Newer checkpoints that are damaged."""


def find_start(directory: RunDirectory, case: Case, world: World, journal: Journal) -> Start | None:
    """Collective. None if the run is finished."""
    outline = world.on_root(_outline_if_readable, directory.history)
    paths = world.on_root(directory.checkpoints.by_step)
    complete = outline is not None and outline.is_complete and outline.last_step == case.time.steps
    if not paths:
        if outline is not None:
            refuse_changes(outline.settings, case, directory)
            if complete:
                return None
            if outline.is_complete:
                _refuse_earlier_end(outline.last_step, case, directory)
            journal.say(f"The run in {directory.path} has no checkpoint, so it starts again from t = 0.")
        return Start(Simulation(case, world.comm))

    start = _newest_sound(paths, directory, case, world, journal)
    steps = start.simulation.steps
    _refuse_earlier_end(steps, case, directory)
    if complete and (steps == case.time.steps or not case.checkpoint.keep):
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
            refuse_changes(header.settings, case, directory)
            simulation = simulation or Simulation.blank(case, world.comm)
            checkpoints.restore(path, header, simulation)
        except DamagedError as error:
            faults[path] = str(error)
            continue
        for fault in faults.values():
            journal.warn(f"Skipped a damaged checkpoint: {fault}.")
        return Start(simulation, True, header.history_rows, tuple(faults))
    raise RunError(
        "\n  ".join(
            [f"No checkpoint in {directory.path} is sound, and nothing was changed:", *faults.values()]
        )
        + "\nRestore one from a backup, or start again with --overwrite."
    )


def refuse_changes(settings: str, case: Case, directory: RunDirectory) -> None:
    """Raise `CaseError` unless `case` is the same simulation as the one with these settings."""
    old, new = json.loads(settings), json.loads(json.dumps(case.flat()))
    # A parameter that only enters numbers shows in those numbers, if it matters.
    words = set(re.findall(r"\w+", " ".join(new[key] for key in new if FORMULA_KEYS.fullmatch(key))))
    in_formulas = {f"parameters.{name}" for name in case.parameters if name in words or case.has_callables}
    changes = [
        f"{key} was {_shown(old.get(key))} and is now {_shown(new.get(key))}"
        for key in {**old, **new}
        if (key in in_formulas or not FREE_KEYS.fullmatch(key)) and old.get(key) != new.get(key)
    ]
    if not changes and _species(old) != _species(new):
        changes.append(f"species were in the order {', '.join(_species(old))}")
    if changes:
        raise CaseError(
            f"Cannot resume the run in {directory.path}: {'; '.join(changes)}. Only time.end, the title "
            "and the output and checkpoint settings may change. Change it back, or choose another directory "
            "with -o."
        )


def _refuse_earlier_end(step: int, case: Case, directory: RunDirectory) -> None:
    if case.time.steps < step:
        raise CaseError(
            f"time.end is {case.time.end:g}, but the run in {directory.path} has already reached "
            f"t = {step * case.time.step:g}. Give that end or a later one, or start again with --overwrite."
        )


def _outline_if_readable(path: Path) -> Outline | None:
    try:
        return read_outline(path)
    except DamagedError:
        return None


def _species(settings: dict[str, Any]) -> list[str]:
    return [match[1] for key in settings if (match := re.fullmatch(r"species\.(.*)\.f", key))]


def _shown(value: Any) -> str:
    return "not set" if value is None else json.dumps(value, ensure_ascii=False).replace("Infinity", "inf")
