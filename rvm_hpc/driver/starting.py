"""A simulation at its start: at t = 0, or at a state that the run in `start.run` has saved."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.changes import Settings, forbidden_changes
from rvm_hpc.case.earlier import bare_case, misfits
from rvm_hpc.case.replaced import ReplacedInputs
from rvm_hpc.case.schema.start import Start
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.parallel.world import World
from rvm_hpc.solver import simulation as solver
from rvm_hpc.solver.substeps import first_step
from rvm_hpc.storage import checkpoints
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.origin import read_origin
from rvm_hpc.storage.reading import DamagedError
from rvm_hpc.storage.saved_states import SavedState, find_state, read_snapshot_into

if TYPE_CHECKING:
    from rvm_hpc.solver.takeover.handover import Losses

_NOTABLE = 1e-3  # of a species' particles or energy
_NOTABLE_SMOOTHING = 1e-2  # of its L2 norm

Remark = tuple[int, str]  # a level of logging, and a message


class Simulation(solver.Simulation):
    """The plasma of a case, at t = 0 when made, or where `start.run` left it.

    `comm` is an mpi4py communicator, by default the whole world. `threads` overrides each rank's own
    choice. Making one, `step` and `distribution` are collective; with local streaming, so is all looking.
    Looking never changes the result. `remarks` say what it started from, and what regridding lost.
    """

    def __init__(self, case: Any, comm: Any = None, *, threads: int | None = None) -> None:
        case = load_case(case)
        self.remarks: list[Remark] = []
        if case.start is None:
            super().__init__(case, comm, threads=threads)
            return
        state = World(comm).on_root(fitting_state, case)
        self._allocate(with_start_time(case, state), comm, threads)
        try:
            self.remarks += self._start_from(state)
        except DamagedError as error:
            raise _unusable(error) from error

    def _start_from(self, state: SavedState) -> Iterator[Remark]:
        case, world = self.case, self.world
        yield logging.INFO, f"Starting from {state.path}, at t = {state.time:g}."
        if keys := ReplacedInputs(case, state.settings).partly_ignored():
            yield (
                logging.WARNING,
                f"The change of {', '.join(keys)} does not reach the initial f and fields, which the saved "
                "state replaces. It acts only where else the case uses it.",
            )
        header = world.on_root(checkpoints.read_header, state.path) if state.is_checkpoint else None
        if header and all(change.startswith("start.") for change in forbidden_changes(case, state.settings)):
            checkpoints.restore(state.path, header, self)
            return
        earlier = solver.Simulation.blank(bare_case(state.settings, case), world.comm)
        if header:
            checkpoints.restore(state.path, header, earlier)
            losses = self.take_over(earlier, state.time, state=header.state)
        else:
            losses = self.take_over(earlier, state.time, fields=read_snapshot_into(earlier, state))
        yield from _account(losses, case)
        if short := first_step(case, state.time)[1]:
            yield (
                logging.INFO,
                f"A short step of {short:.4g} leads on to t = {self.time:g}.",
            )


def fitting_state(case: Case) -> SavedState:
    """The state that the case starts from. Raises `CaseError` unless it suits the case."""
    assert case.start is not None
    state = _find_state(case.start)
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
    state = state or _find_state(start)
    time = {"start.time": state.time} if start.time is None else {}
    return load_case(case, time | {"start.checksum": state.checksum})


def has_its_state(case: Case) -> bool:
    """Whether the state that [start] names is still there."""
    assert case.start is not None
    try:
        find_state(case.start)
    except (CaseError, DamagedError):
        return False
    return True


def _find_state(start: Start) -> SavedState:
    try:
        return find_state(start)
    except DamagedError as error:
        raise _unusable(error) from error


def _unusable(error: DamagedError) -> RunError:
    return RunError(f"{error}. Choose another state, by start.time or by its file in start.run.")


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


def _account(losses: "Losses", case: Case) -> Iterator[Remark]:
    lines = ["Taking it over keeps all particles and Gauss's law, and changes"]
    for name in case.species:
        if one := losses.species.get(name):
            lines.append(
                f"  {name}: the kinetic energy by {one.kinetic_energy:+.1e} and the L2 norm by "
                f"{one.l2_norm:+.1e} of their values; {one.cut_off:.1e} lay outside the box"
            )
        else:
            lines.append(f"  {name}: they are new, and start from species.{name}.f")
    lines.append("  the field energy from {:.8g} to {:.8g}".format(*losses.field_energy))
    yield logging.INFO, "\n".join(lines)
    for name, one in losses.species.items():
        if one.cut_off > _NOTABLE:
            message = (
                f"{one.cut_off:.2%} of {name} lay outside the new momentum box, and were put back inside it. "
                f"Widen species.{name}.p_max and p_min."
            )
            yield logging.WARNING, message
        elif abs(one.kinetic_energy) > _NOTABLE or abs(one.l2_norm) > _NOTABLE_SMOOTHING:
            message = (
                f"Taking over {name} changed their kinetic energy by {one.kinetic_energy:+.2%} and the "
                f"L2 norm of f by {one.l2_norm:+.2%}. Unless physics.c changed, f has structure that the "
                f"grids cannot hold: see space.points and species.{name}.points."
            )
            yield logging.WARNING, message
