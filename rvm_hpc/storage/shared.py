"""One HDF5 file that all ranks fill together, each with its own part.

Rank 0 lays the file out and reserves room for the large datasets. The ranks then write into that room,
through MPI-IO if h5py is parallel and otherwise with plain writes. HDF5's own `mpio` driver will not do:
ranks hold different numbers of pieces, and on NFS it refuses writes that are not collective.
"""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from rvm_hpc.errors import RunError
from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.parallel.output import MpiFile
from rvm_hpc.parallel.world import World
from rvm_hpc.storage import files
from rvm_hpc.storage.checksums import CHECKSUM_INDEX, CHECKSUMS, checksums
from rvm_hpc.storage.reading import DamagedError, open_to_read, patient
from rvm_hpc.storage.staged import StagedFile
from rvm_hpc.version import __version__


class Room(NamedTuple):
    """A dataset that is yet to be filled, seen as a matrix: its first `row_axes` axes count the rows."""

    name: str
    shape: tuple[int, ...]
    row_axes: int
    dtype: np.dtype
    offset: int


def unfilled() -> Any:
    """The settings of a dataset that has its place in the file at once, but of which HDF5 writes nothing."""
    settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    settings.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    settings.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    return settings


def reserve(group: h5py.Group, name: str, shape: tuple[int, ...], row_axes: int, dtype: str = "<f8") -> Room:
    space = h5py.h5s.create_simple(shape)
    kind = h5py.h5t.py_create(np.dtype(dtype))
    offset = h5py.h5d.create(group.id, name.encode(), kind, space, dcpl=unfilled()).get_offset()
    return Room(f"{group.name}/{name}", shape, row_axes, np.dtype(dtype), offset)


def reserve_checksums(file: h5py.File, rooms: dict[Any, Room]) -> dict[Any, Room]:
    """The rooms, and one more for the checksum of each."""
    for number, room in enumerate(rooms.values()):
        file[room.name].attrs[CHECKSUM_INDEX] = number
    return {**rooms, CHECKSUMS: reserve(file, CHECKSUMS, (len(rooms),), 1, "<u8")}


def uses_mpi_io(world: World) -> bool:
    return bool(h5py.get_config().mpi and world.comm)


class _PlainFile:
    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_WRONLY)

    def write_at(self, values: np.ndarray, offset: int) -> None:
        files.write_at(self._descriptor, values, offset)

    def close(self) -> None:
        try:
            os.fsync(self._descriptor)  # each node has its own cache
        finally:
            os.close(self._descriptor)


def stretches(rows: Rows) -> Iterator[tuple[slice, int]]:
    """The runs of consecutive rows, as (where they are among `rows`, the first of them)."""
    ends = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1).tolist(), len(rows)]
    return ((slice(start, stop), int(rows[start])) for start, stop in pairwise(ends) if start < stop)


class SharedFile:
    """`write` is not collective and never raises, so that a rank that fails keeps pace with the rest."""

    def __init__(self, path: Path, rooms: dict[Any, Room], target: _PlainFile | MpiFile) -> None:
        self._path, self._rooms, self._target = path, rooms, target
        self._failure: Exception | None = None
        self._sums = {key: np.zeros(1, np.uint64) for key in rooms if CHECKSUMS in rooms and key != CHECKSUMS}

    def write(self, key: Any, row: int, column: int, values: np.ndarray) -> None:
        """Put the matrix `values` into a room, with its first element at (`row`, `column`)."""
        if self._failure is None and values.size:
            room = self._rooms[key]
            try:
                width, values = math.prod(room.shape[room.row_axes :]), np.asarray(values, room.dtype)
                lines = values.reshape(1, -1) if values.shape[1] == width else values
                places = (row + np.arange(len(lines))) * width + column
                for line, place in zip(lines, places.tolist(), strict=True):
                    self._target.write_at(np.ascontiguousarray(line), room.offset + place * values.itemsize)
                if key in self._sums:
                    self._sums[key] += checksums(lines, places).sum()
            except Exception as error:
                self._failure = error

    def write_rows(self, key: Any, rows: Rows, column: int, values: np.ndarray) -> None:
        """The same, for rows that need not be consecutive."""
        for own, first in stretches(rows):
            self.write(key, first, column, values[own])

    def write_checksums(self, world: World) -> None:
        """Collective, and last. Fill the room that `reserve_checksums` made."""
        sums = np.concatenate(list(self._sums.values()))
        world.sum_in_place(sums)
        if world.is_root:
            self.write(CHECKSUMS, 0, 0, sums[:, None])

    def close(self) -> None:
        with files.writing(self._path):
            try:
                self._target.close()
            finally:
                if self._failure is not None:
                    raise self._failure


# Closing is collective, so a rank that may have failed alone must keep its file open until it aborts.
_abandoned: list[SharedFile] = []


@contextmanager
def shared_file(
    path: Path,
    world: World,
    lay_out: Callable[[h5py.File], dict[Any, Room]],
    finish: Callable[[Path], None] = files.publish,
) -> Iterator[SharedFile]:
    """Collective. `path` appears, whole and synced, only if every rank succeeds.

    `lay_out` runs on rank 0. It writes all that is small, and returns the rooms for the rest. So does
    `finish`, while the file still has its unfinished name.
    A `RunError` in the block must be raised on all ranks.
    """
    draft = files.unfinished(path)
    parallel = uses_mpi_io(world)
    try:
        rooms = world.on_root(_create, path, lay_out, "mpio" if parallel else "pwrite")
        with world.together(), files.writing(path):
            shared = SharedFile(path, rooms, MpiFile(draft, world) if parallel else _PlainFile(draft))
        try:
            yield shared
        except RunError:
            with suppress(RunError):
                shared.close()
            raise
        except BaseException:
            _abandoned.append(shared)
            raise
        with world.together():
            shared.close()
        with world.together(), files.writing(path):
            if world.is_root:
                finish(path)
    finally:
        if world.is_root:
            with suppress(OSError):
                draft.unlink()


def prove_writable(path: Path, world: World) -> None:
    """Collective. Raises `RunError` unless all ranks can write a file here together. It leaves none."""

    @patient
    def read_back(path: Path) -> None:
        with open_to_read(files.unfinished(path)) as file:
            if file["ranks"][:].tolist() != list(range(1, world.size + 1)):
                raise DamagedError(
                    f"What the ranks wrote together to {path.parent} did not read back, so no checkpoint or "
                    "snapshot could be trusted. Choose a file system that all nodes share. On NFS, use a "
                    "parallel h5py."
                )

    with shared_file(
        path, world, lambda file: {0: reserve(file, "ranks", (world.size,), 1)}, read_back
    ) as file:
        file.write(0, world.rank, 0, np.array([[world.rank + 1]]))


def _create(path: Path, lay_out: Callable[[h5py.File], dict[Any, Room]], writer: str) -> dict[Any, Room]:
    with files.writing(path):
        path.parent.mkdir(exist_ok=True)
        with StagedFile(files.unfinished(path)) as staged:
            with h5py.File(staged, "w", libver=files.HDF5_LAYOUT) as file:
                file.attrs["format_version"] = files.FORMAT_VERSION
                file.attrs["program_version"] = files.fixed_text(__version__)
                file.attrs["writer"] = files.fixed_text(writer)
                rooms = lay_out(file)
            staged.commit_with_holes()
            staged.sync()
    return rooms
