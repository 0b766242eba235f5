"""[start]: which saved state a case starts from, and whether it may."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import ceil, log2
from pathlib import Path
from typing import Any

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.automatic import starting_from
from rvm_hpc.case.changes import Settings, with_defaults_of_run
from rvm_hpc.case.earlier import misfits
from rvm_hpc.case.replaced import ReplacedInputs
from rvm_hpc.case.schema.scheme import USUAL_DEGREE
from rvm_hpc.case.schema.start import Start
from rvm_hpc.checks.semi_implicit import refuse_release_of_charge, refuse_unasked_change
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.numerics.clock import first_step
from rvm_hpc.solver.following.grid import GridRules
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.origin import read_origin
from rvm_hpc.storage.reading import DamagedError
from rvm_hpc.storage.saved_states import SavedState, find_state


def fitting_state(case: Case) -> SavedState:
    """The state that the case starts from. Raises `CaseError` unless it suits the case."""
    assert case.start is not None
    with damage_explained():
        state = find_state(case.start)
    if faults := list(misfits(case, state.settings)):
        raise CaseError(
            f"Cannot start from {case.start.run}: {'; '.join(faults)}. A run takes over the same particles "
            "in the same box, so change that back."
        )
    if ignored := ReplacedInputs(case, state.settings).ignored():
        raise CaseError(
            f"{', '.join(ignored)}: this differs from the run in {case.start.run}, but the change would do "
            "nothing, since that run's state replaces the initial f and fields. Change it back, or leave "
            "out start.run. To disturb the state, use [external], a source or a new species."
        )
    if case.time.steps <= first_step(case, state.time)[0]:
        raise CaseError(
            f"time.end is {case.time.end:g}, but the clock goes on from t = {state.time:g}, where "
            f"{state.path} left it. Give a later end, or an earlier start.time."
        )
    return state


def with_start_time(case: Case, state: SavedState | None = None) -> Case:
    """The case with start.time and start.checksum filled in, so that they name one state for good."""
    start = case.start
    if start is None or (start.time is not None and start.checksum is not None):
        return case
    with damage_explained():
        state = state or find_state(start)
    time = {"start.time": state.time} if start.time is None else {}
    return load_case(case, starting_from(case, time | {"start.checksum": state.checksum}))


def with_inherited_defaults(case: Case, state: SavedState) -> tuple[Case, dict[str, Any]]:
    """The case with the old run's method, mean current and kick, where it leaves those out.

    Also returns the keys that this changes. The degree is not lowered if the new run's gyration needs it.
    """
    _, kept = with_defaults_of_run(case, state.settings)
    if case.scheme.method == "semi-implicit" and "scheme.method" in kept:
        refuse_unasked_change(case, state.dt)
    if case.scheme.interpolation > max(kept.get("scheme.interpolation", 0), USUAL_DEGREE):
        kept.pop("scheme.interpolation", None)
        kept.pop("scheme.acceleration", None)
    case = load_case(case, starting_from(case, kept) if kept else {})
    if state.settings["scheme.method"] == "semi-implicit":
        refuse_release_of_charge(case, state.dt)
    return case, kept


def with_inherited_numerics(case: Case, state: SavedState) -> Case:
    """What the case leaves out starts as it stood in the old run, whose plasma the formulas do not tell."""
    values: dict[str, Any] = {}
    if state.dt < state.settings["time.step"]:  # the plasma had called for a shorter one
        values["time.step"] = case.time.step / 2 ** max(ceil(log2(case.time.step / state.dt) - 1e-9), 0)
    for name, box in state.grids.items():
        has_followed = f"species.{name}.points" in state.settings.get("automatic", ())
        inherited = GridRules(case, name).inherited(box, has_followed)
        values |= {f"species.{name}.{key}": list(value) for key, value in inherited._asdict().items()}
    values = {key: value for key, value in values.items() if key in case.automatic}
    return load_case(case, starting_from(case, values)) if values else case


def has_its_state(case: Case) -> bool:
    """Whether the state that [start] names is still there."""
    assert case.start is not None
    try:
        find_state(case.start)
    except (CaseError, DamagedError):
        return False
    return True


@contextmanager
def damage_explained() -> Iterator[None]:
    """Around the reading of a saved state: add the cure to any report of damage."""
    try:
        yield
    except DamagedError as error:
        raise RunError(
            f"{error}. Choose another state, by start.time or by its file in start.run."
        ) from error


def refuse_own_directory(case: Case, directory: Path) -> None:
    """Raise `CaseError` if a run in `directory` would replace the state that the case starts from."""
    if case.start is None:
        return
    source, own = Path(case.start.run).resolve(), RunDirectory(directory)
    own_folders = (own.checkpoints.folder.resolve(), own.snapshots.folder.resolve())
    if source == directory.resolve() or source.parent in own_folders:
        raise CaseError(
            f"start.run is the run in {directory}, which a new run must leave as it is. Choose another "
            "directory with -o."
        )


def with_recorded_start(case: Case, settings: Settings) -> Case:
    """The case with the [start] that a run recorded in `settings`, unless the case names another state.

    So a resume needs nothing of the earlier run, which may since have moved, gone on or been removed.
    """
    if "start.run" not in settings or _names_another_state(case.start, settings):
        return case
    recorded = {key: settings.get(key) for key in ("start.run", "start.time", "start.checksum")}
    return case if recorded.items() <= case.flat().items() else load_case(case, recorded)


def _names_another_state(given: Start | None, settings: Settings) -> bool:
    if given is None:
        return False
    paths = Path(given.run), Path(settings["start.run"])
    is_another_run = all(path.exists() for path in paths) and not Path.samefile(*paths)
    is_another_time = given.time not in (None, settings["start.time"])
    known_checksums = {given.checksum, settings.get("start.checksum")} - {None}
    return is_another_run or is_another_time or len(known_checksums) > 1


def with_shared_start(case: Case, directories: Iterable[Path]) -> Case:
    """Fix the state that all the runs of a study start from, though the earlier run may go on meanwhile.

    If one of the study's `directories` already holds a run from `start.run`, it is the state of that one.
    """
    if case.start is None:
        return case
    for directory in map(RunDirectory, directories):
        origin = None if directory.is_overwritten() else read_origin(directory.history)
        settings = (origin and origin.settings) or {}
        if "start.run" in settings and not _names_another_state(case.start, settings):
            # The given path stays, since the runs that are still to come need the state where it is now.
            recorded = {key: settings.get(key) for key in ("start.time", "start.checksum")}
            return load_case(case, recorded)
    return with_start_time(case)
