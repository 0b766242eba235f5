"""One HDF5 file that all ranks fill together, each with its own part.

Rank 0 lays the file out and sets room aside for the large datasets. The ranks then write into that room,
through the `mpio` driver if h5py has it and otherwise straight at the right offsets.
"""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from rvm_hpc.errors import RunError
from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.parallel.world import World
from rvm_hpc.storage import files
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


def set_aside(
    group: h5py.Group, name: str, shape: tuple[int, ...], row_axes: int, dtype: str = "<f8"
) -> Room:
    space = h5py.h5s.create_simple(shape)
    kind = h5py.h5t.py_create(np.dtype(dtype))
    offset = h5py.h5d.create(group.id, name.encode(), kind, space, dcpl=unfilled()).get_offset()
    return Room(f"{group.name}/{name}", shape, row_axes, np.dtype(dtype), offset)


def driver_options(world: World) -> dict[str, Any]:
    """How `h5py.File` opens one file on all ranks. Empty where h5py is serial."""
    return {"driver": "mpio", "comm": world.comm} if h5py.get_config().mpi and world.comm else {}


class _OwnBytes:
    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_WRONLY)

    def write(self, room: Room, row: int, column: int, values: np.ndarray) -> None:
        width = math.prod(room.shape[room.row_axes :])
        lines = values.reshape(1, -1) if values.shape[1] == width else values
        for index, line in enumerate(lines, row):
            files.write_at(self._descriptor, line, room.offset + (index * width + column) * values.itemsize)

    def close(self) -> None:
        try:
            os.fsync(self._descriptor)  # each node has its own cache
        finally:
            os.close(self._descriptor)


class _Mpio:
    """Writes are independent: ranks hold different numbers of pieces, and some hold none."""

    def __init__(self, path: Path, world: World) -> None:
        self._file = h5py.File(path, "r+", libver=files.HDF5_LAYOUT, **driver_options(world))

    def write(self, room: Room, row: int, column: int, values: np.ndarray) -> None:
        dataset = self._file[room.name]
        for (rows, row_box), (columns, column_box) in product(
            boxes(room.shape[: room.row_axes], row, values.shape[0]),
            boxes(room.shape[room.row_axes :], column, values.shape[1]),
        ):
            box = row_box + column_box
            dataset[box] = values[rows, columns].reshape([side.stop - side.start for side in box])

    def close(self) -> None:
        try:
            self._file.flush()
        finally:
            self._file.close()


def boxes(shape: tuple[int, ...], first: int, count: int) -> Iterator[tuple[slice, tuple[slice, ...]]]:
    """Split `count` elements of a flattened array, from `first` on, into (which of them, their box)."""
    if not shape:
        yield slice(0, count), ()
        return
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    done = 0
    while done < count:
        at, left = first + done, count - done
        axis, stride = next((a, s) for a, s in enumerate(strides) if at % s == 0 and s <= left)
        corner = [int(index) for index in np.unravel_index(at, shape)]
        sides = [1] * axis + [min(left // stride, shape[axis] - corner[axis]), *shape[axis + 1 :]]
        size = math.prod(sides)
        yield slice(done, done + size), tuple(slice(c, c + n) for c, n in zip(corner, sides, strict=True))
        done += size


def stretches(rows: Rows) -> Iterator[tuple[slice, int]]:
    """The runs of consecutive rows, as (where they are among `rows`, the first of them)."""
    ends = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1).tolist(), len(rows)]
    return ((slice(start, stop), int(rows[start])) for start, stop in pairwise(ends) if start < stop)


class SharedFile:
    """`write` is not collective and never raises, so that a rank that fails keeps pace with the rest."""

    def __init__(self, path: Path, rooms: dict[Any, Room], target: _OwnBytes | _Mpio) -> None:
        self._path, self._rooms, self._target = path, rooms, target
        self._failure: Exception | None = None

    def write(self, key: Any, row: int, column: int, values: np.ndarray) -> None:
        """Put the matrix `values` into a room, with its first element at (`row`, `column`)."""
        if self._failure is None and values.size:
            room = self._rooms[key]
            try:
                self._target.write(room, row, column, np.ascontiguousarray(values, room.dtype))
            except Exception as error:
                self._failure = error

    def write_rows(self, key: Any, rows: Rows, column: int, values: np.ndarray) -> None:
        """The same, for rows that need not be consecutive."""
        for own, first in stretches(rows):
            self.write(key, first, column, values[own])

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
    path: Path, world: World, lay_out: Callable[[h5py.File], dict[Any, Room]]
) -> Iterator[SharedFile]:
    """Collective. `path` appears, whole and synced, only if every rank succeeds.

    `lay_out` runs on rank 0. It writes all that is small, and returns the rooms for the rest.
    A `RunError` in the block must be raised on all ranks.
    """
    draft = files.unfinished(path)
    parallel = bool(driver_options(world))
    try:
        rooms = world.on_root(_create, path, lay_out, "mpio" if parallel else "pwrite")
        with world.together(), files.writing(path):
            shared = SharedFile(path, rooms, _Mpio(draft, world) if parallel else _OwnBytes(draft))
        try:
            yield shared
        except RunError:
            with suppress(RunError, RuntimeError):
                shared.close()
            raise
        except BaseException:
            _abandoned.append(shared)
            raise
        with world.together():
            shared.close()
        with world.together(), files.writing(path):
            if world.is_root:
                files.publish(path)
    finally:
        if world.is_root:
            with suppress(OSError):
                draft.unlink()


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
