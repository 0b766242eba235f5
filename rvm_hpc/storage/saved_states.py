"""The states that a run has left for another to start from: checkpoints, and snapshots of all of f."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rvm_hpc.case.schema.start import Start
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.parallel.layout import TiledMatrix
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.storage.checksums import CHECKSUM_INDEX, CHECKSUMS, VALUES_READ_AT_ONCE, checksums
from rvm_hpc.storage.directory import RunDirectory
from rvm_hpc.storage.migrations import CHECKPOINT_FORMAT
from rvm_hpc.storage.origin import read_origin
from rvm_hpc.storage.reading import DamagedError, open_to_read, patient, status
from rvm_hpc.storage.shared import stretches
from rvm_hpc.storage.snapshots import Snapshot, read_snapshot

_MOST_TIMES_SHOWN = 12
_WHAT_SERVES = "A run needs a checkpoint, or a snapshot without output.snapshot_views."


@dataclass(frozen=True)
class SavedState:
    path: Path
    time: float
    settings: dict[str, Any]
    is_checkpoint: bool


def find_state(start: Start) -> SavedState:
    """Where a run has both at one time, the checkpoint, since it has the budget too. Raises `CaseError`."""
    path = Path(start.run)
    if not status(path, follow_links=True):
        raise CaseError(f"start.run: there is no {path}. Give a run's directory, a checkpoint or a snapshot.")
    paths = _newest_first(RunDirectory(path)) if path.is_dir() else [path]
    times = set()
    for state in filter(None, map(_described, paths)):
        if start.time is None or abs(state.time - start.time) <= state.settings["time.step"] / 2:
            return state
        times.add(state.time)
    if not times or start.time is None:
        raise CaseError(f"start.run: {path} holds no state to start from. {_WHAT_SERVES}")
    nearest = sorted(sorted(times, key=lambda time: abs(time - (start.time or 0)))[:_MOST_TIMES_SHOWN])
    raise CaseError(
        f"start.time: {path} has no state at t = {start.time:g}. Choose from "
        f"{', '.join(f'{time:.10g}' for time in nearest)}. {_WHAT_SERVES}"
    )


def _newest_first(directory: RunDirectory) -> list[Path]:
    if directory.is_overwritten():
        return []
    found = [*directory.checkpoints.by_step().items(), *directory.snapshots.by_step().items()]
    return [path for _, path in sorted(found, key=lambda pair: -pair[0])]


@patient
def _described(path: Path) -> SavedState | None:
    """None for a sound file that holds no whole state."""
    if not h5py.is_hdf5(path) and path.suffix != ".h5":
        return None
    with open_to_read(path, None) as file:
        is_checkpoint, is_snapshot = "state" in file, "data" in file
    origin = read_origin(path.resolve())
    if not (origin and origin.settings and (is_checkpoint or is_snapshot)):
        return None
    if is_checkpoint:
        with open_to_read(path, CHECKPOINT_FORMAT) as file:
            return SavedState(path, float(file.attrs["time"]), origin.settings, True)
    snapshot = read_snapshot(path)
    return (
        SavedState(path, snapshot.time, origin.settings, False)
        if _whole_f(snapshot, origin.settings)
        else None
    )


def _whole_f(snapshot: Snapshot, settings: dict[str, Any]) -> dict[str, str]:
    """The dataset of each species' f, unless there are only views of it."""
    return {
        one.species: one.dataset
        for one in snapshot.meshes.values()
        if one.species is not None
        and list(map(len, one.axes.values()))
        == settings["space.points"] + settings[f"species.{one.species}.points"]
    }


def read_snapshot_into(simulation: Simulation, state: SavedState) -> dict[str, np.ndarray]:
    """Collective. Fill a blank simulation's f as at a whole step, and return the fields at its rows."""
    world, rows = simulation.world, simulation.rows
    snapshot = world.on_root(read_snapshot, state.path)
    fields = {name: TiledMatrix(np.zeros((1, len(rows), 1)), 1) for name in simulation.case.field_names}
    targets = {snapshot.meshes[name].dataset: matrix for name, matrix in fields.items()}
    targets |= {
        dataset: simulation.species[name].f for name, dataset in _whole_f(snapshot, state.settings).items()
    }
    for dataset, matrix in targets.items():
        with world.together():
            found, written = _read_rows(state.path, dataset, rows, simulation.space.shape, matrix)
        world.sum_in_place(found)
        if written is not None and found[0] != written:
            raise DamagedError(f"{state.path} is damaged: {dataset} fails its checksum")
    return {name: matrix.tiles[0, :, 0] for name, matrix in fields.items()}


@patient
def _read_rows(
    path: Path, name: str, rows: Rows, shape: tuple[int, ...], matrix: TiledMatrix
) -> tuple[np.ndarray, np.uint64 | None]:
    """Returns their share of the checksum, and the whole as it was written. Release 1.0.0 wrote none."""
    checksum, width = np.zeros(1, np.uint64), matrix.shape[1]
    with open_to_read(path) as file:
        dataset = file[name]
        for own, first in stretches(rows):
            while own.start < own.stop:
                *line, start = map(int, np.unravel_index(first, shape))
                count = min(own.stop - own.start, shape[-1] - start, math.ceil(VALUES_READ_AT_ONCE / width))
                values = dataset[*line, start : start + count].reshape(count, width)
                matrix.write(slice(own.start, own.start + count), slice(None), values)
                checksum += checksums(values.reshape(1, -1), first * width)
                own, first = slice(own.start + count, own.stop), first + count
        index = dataset.attrs.get(CHECKSUM_INDEX)
        return checksum, None if index is None else file[CHECKSUMS][index]
