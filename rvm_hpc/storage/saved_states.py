"""The states that a run has left for another to start from: checkpoints, and snapshots of all of f."""

import math
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rvm_hpc.case.changes import members
from rvm_hpc.case.schema.start import Start
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import MomentumBox, Rows
from rvm_hpc.parallel.layout import TiledMatrix
from rvm_hpc.solver.solver import Solver
from rvm_hpc.solver.state import saved_boxes
from rvm_hpc.storage.checksums import CHECKSUMS, VALUES_READ_AT_ONCE, checksums
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.files import as_text
from rvm_hpc.storage.migrations import CHECKPOINT_FORMAT, snapshot_checksum
from rvm_hpc.storage.origin import read_origin
from rvm_hpc.storage.reading import DamagedError, datasets_under, open_to_read, patient, status
from rvm_hpc.storage.shared import stretches
from rvm_hpc.storage.snapshots import Snapshot, read_snapshot

_MOST_TIMES_SHOWN = 12
_CHECKSUM_DIGITS = 16
_WHAT_SERVES = "A run needs a checkpoint, or a snapshot without output.snapshot_views."


@dataclass(frozen=True)
class SavedState:
    path: Path
    time: float
    settings: dict[str, Any]
    """The value of each dotted key of the run that saved it."""
    is_checkpoint: bool
    dt: float
    """The length of the run's step by then."""
    grids: dict[str, MomentumBox]
    """The momentum grid that each species had."""
    checksum: str = ""
    """The value for start.checksum. Where the run has both a checkpoint and a snapshot at this time it has
    a part for each, so that the snapshot is still recognised once the checkpoint has gone."""

    def is_at(self, time: float) -> bool:
        return abs(self.time - time) <= self.dt / 2


def find_state(start: Start) -> SavedState:
    """The state that [start] names. Raises `CaseError`, or `DamagedError` if the latest is damaged."""
    states = _states_at(Path(start.run), start.time)
    digests = [_digest(state) for state in states]
    for state, digest in zip(states, digests, strict=True):
        if start.checksum is None or digest in start.checksum.split("-"):
            return replace(state, checksum="-".join(digests))
    raise CaseError(
        f"start.checksum: {states[0].path} is not the state that this case started from, so that run has "
        "been replaced since. Point start.run at the original, or remove start.checksum to take this one."
    )


def _states_at(source: Path, time: float | None) -> list[SavedState]:
    """At `time`, or else at the latest. A checkpoint comes before a snapshot, since it has the budget too."""
    if not status(source, follow_links=True):
        raise CaseError(
            f"start.run: there is no {source}. Give a run's directory, a checkpoint or a snapshot."
        )
    found: list[SavedState] = []
    other_times, damage = set(), []
    for path in _newest_first(RunDirectory(source)) if source.is_dir() else [source]:
        try:
            state = _read_description(path)
        except DamagedError as error:
            if time is None:  # taking an earlier state for the latest would be a silent change of the case
                raise
            damage.append(error)
            continue
        if state is None:
            continue
        if time is None or state.is_at(time):
            found.append(state)
            time = state.time
        elif found:
            break
        else:
            other_times.add(state.time)
    if found:
        return found
    if damage and not other_times:
        raise damage[0]
    if time is None or not other_times:
        raise CaseError(f"start.run: {source} holds no state to start from. {_WHAT_SERVES}")
    nearest = sorted(other_times, key=lambda other: abs(other - time))[:_MOST_TIMES_SHOWN]
    choices = ", ".join(f"{other:.10g}" for other in sorted(nearest))
    raise CaseError(
        f"start.time: {source} has no state at t = {time:g}. Choose from {choices}. {_WHAT_SERVES}"
        + "".join(f"\n  {error}" for error in damage)
    )


def _newest_first(directory: RunDirectory) -> list[Path]:
    if directory.is_overwritten():
        return []
    steps_and_paths = [*directory.checkpoints.by_step().items(), *directory.snapshots.by_step().items()]
    return [path for _, path in sorted(steps_and_paths, key=lambda pair: -pair[0])]


@patient
def _read_description(path: Path) -> SavedState | None:
    """None for a sound file that holds no whole state."""
    if not h5py.is_hdf5(path) and path.suffix != ".h5":
        return None
    with open_to_read(path, None) as file:
        is_checkpoint, is_snapshot = "state" in file, "data" in file
    if not (is_checkpoint or is_snapshot):
        return None
    origin = read_origin(path.resolve())
    if origin is None:
        raise DamagedError(f"{path} holds no readable case")
    if origin.settings is None:
        return None
    settings = origin.settings
    grids = {
        name: MomentumBox(*(tuple(settings[f"species.{name}.{key}"]) for key in MomentumBox._fields))
        for name in members("species", settings)
    }
    if is_checkpoint:
        with open_to_read(path, CHECKPOINT_FORMAT) as file:
            time, saved = float(file.attrs["time"]), file["state"]
            dt = float(saved["clock/lengths"][-1]) if "clock" in saved else settings["time.step"]
            grids |= saved_boxes(grids, saved)
        return SavedState(path, time, settings, is_checkpoint=True, dt=dt, grids=grids)
    snapshot = read_snapshot(path)
    grids |= snapshot.grids
    state = SavedState(path, snapshot.time, settings, is_checkpoint=False, dt=snapshot.dt, grids=grids)
    return state if _datasets_of_whole_f(snapshot, state) else None


@patient
def _digest(state: SavedState) -> str:
    """Identifies the numbers in a file. The checksums that it holds stand in for f, which is not read."""
    digest = sha256()
    with open_to_read(state.path, None) as file:
        for name, dataset in sorted(datasets_under(file).items()):
            if name.startswith("state/") or name.endswith(CHECKSUMS):
                digest.update(dataset[...].tobytes())
        if not (state.is_checkpoint or CHECKSUMS in file):  # a snapshot of release 1.0.0 has only its case
            digest.update(as_text(file.attrs["case"]).encode())
    return digest.hexdigest()[:_CHECKSUM_DIGITS]


def _datasets_of_whole_f(snapshot: Snapshot, state: SavedState) -> dict[str, str]:
    """By species, the dataset that holds all of its f. A snapshot with only views of f has none."""
    datasets = {}
    for mesh in snapshot.meshes.values():
        if mesh.species is not None:
            shape = [len(nodes) for nodes in mesh.axes.values()]
            if shape == [*state.settings["space.points"], *state.grids[mesh.species].points]:
                datasets[mesh.species] = mesh.dataset
    return datasets


def read_snapshot_into(solver: Solver, state: SavedState) -> tuple[dict[str, np.ndarray], np.ndarray | None]:
    """Collective. Put a snapshot's f into an empty solver.

    Returns each field at this rank's rows, and the guide field if the snapshot has recorded it.
    """
    world, rows = solver.world, solver.rows
    snapshot = world.on_root(read_snapshot, state.path)
    fields = {name: TiledMatrix(np.zeros((1, len(rows), 1)), 1) for name in solver.case.field_names}
    targets = {snapshot.meshes[name].dataset: matrix for name, matrix in fields.items()}
    for name, dataset in _datasets_of_whole_f(snapshot, state).items():
        targets[dataset] = solver.species[name].f
    for dataset, matrix in targets.items():
        with world.together():
            found, written = _read_rows(state.path, dataset, rows, solver.space.shape, matrix)
        world.sum_in_place(found)
        if written is not None and found[0] != written:
            raise DamagedError(f"{state.path} is damaged: {dataset} fails its checksum")
    return {name: matrix.tiles[0, :, 0] for name, matrix in fields.items()}, snapshot.guide_field


@patient
def _read_rows(
    path: Path, name: str, rows: Rows, shape: tuple[int, ...], matrix: TiledMatrix
) -> tuple[np.ndarray, np.uint64 | None]:
    """Read these points of a space of this `shape` from the dataset `name`, into `matrix`.

    Returns their share of the dataset's checksum, and the whole checksum as it was written, if any was.
    """
    checksum, width = np.zeros(1, np.uint64), matrix.shape[1]
    with open_to_read(path) as file:
        dataset = file[name]
        for own, first in stretches(rows):
            while own.start < own.stop:  # one read stays on one line along the last axis of space
                *line, start = map(int, np.unravel_index(first, shape))
                count = min(own.stop - own.start, shape[-1] - start, math.ceil(VALUES_READ_AT_ONCE / width))
                values = dataset[*line, start : start + count].reshape(count, width)
                matrix.write(slice(own.start, own.start + count), slice(None), values)
                checksum += checksums(values.reshape(1, -1), first * width)
                own, first = slice(own.start + count, own.stop), first + count
        return checksum, snapshot_checksum(file, dataset)
