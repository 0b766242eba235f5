"""One HDF5 file that all ranks fill together, each with its own rows: a checkpoint or a snapshot.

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
from numpy.typing import DTypeLike

from rvm_hpc.errors import RunError
from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.parallel.output import MpiFile
from rvm_hpc.parallel.world import World
from rvm_hpc.storage import files
from rvm_hpc.storage.checksums import CHECKSUM_INDEX, CHECKSUMS, checksums
from rvm_hpc.storage.pages import PAGE_BYTES, page_writers, whole_pages
from rvm_hpc.storage.reading import DamagedError, open_to_read, patient
from rvm_hpc.storage.staged import StagedFile
from rvm_hpc.version import __version__


class Room(NamedTuple):
    """The part of a file that is reserved for a dataset, which is filled as a matrix in C order."""

    name: str
    """The dataset's path in the file."""
    rows: int
    columns: int
    dtype: np.dtype
    offset: int
    """In bytes, from the start of the file."""

    def bytes_of(self, rows: range) -> range:
        """Where these rows lie in the file."""
        row_bytes = self.columns * self.dtype.itemsize
        return range(self.offset + rows.start * row_bytes, self.offset + rows.stop * row_bytes)


def unfilled() -> Any:
    """The settings of a dataset that has its place in the file at once, but of which HDF5 writes nothing."""
    settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    settings.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    settings.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    return settings


def reserve(
    group: h5py.Group, name: str, shape: tuple[int, ...], row_axes: int, dtype: DTypeLike = "<f8"
) -> Room:
    """Make an unfilled dataset. Its first `row_axes` axes count the room's rows, and the rest its columns."""
    space = h5py.h5s.create_simple(shape)
    kind = h5py.h5t.py_create(np.dtype(dtype))
    dataset = h5py.h5d.create(group.id, name.encode(), kind, space, dcpl=unfilled())
    return Room(
        name=f"{group.name}/{name}",
        rows=math.prod(shape[:row_axes]),
        columns=math.prod(shape[row_axes:]),
        dtype=np.dtype(dtype),
        offset=dataset.get_offset(),
    )


def reserve_checksums(file: h5py.File, rooms: dict[Any, Room]) -> dict[Any, Room]:
    """Return `rooms` with one more, under the key CHECKSUMS, that holds a checksum for each of them."""
    for number, room in enumerate(rooms.values()):
        file[room.name].attrs[CHECKSUM_INDEX] = number
    return {**rooms, CHECKSUMS: reserve(file, CHECKSUMS, (len(rooms),), row_axes=1, dtype="<u8")}


def stretches(numbers: Rows) -> Iterator[tuple[slice, int]]:
    """Each stretch of consecutive numbers, as (its place among `numbers`, its first number)."""
    ends = [0, *(np.flatnonzero(np.diff(numbers) != 1) + 1).tolist(), len(numbers)]
    return ((slice(start, stop), int(numbers[start])) for start, stop in pairwise(ends) if start < stop)


class _PlainFile:
    """An existing file, written without MPI-IO."""

    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_WRONLY)

    def write_at(self, content: memoryview, offset: int) -> None:
        files.write_at(self._descriptor, content, offset)

    def close(self) -> None:
        try:
            os.fsync(self._descriptor)  # on every rank, since each node has its own cache
        finally:
            os.close(self._descriptor)


class SharedFile:
    """A file whose rooms the ranks are filling. All columns of any one row must come from the same rank.

    A rank writes at once the pages that lie wholly within its rows. It holds back the bytes before and after
    those until `write_shared_pages`, so that no page has two writers (see storage/pages.py).

    A failed write is raised only by `close`, so that a rank that fails keeps pace with the others.
    """

    def __init__(
        self, path: Path, rooms: dict[Any, Room], target: _PlainFile | MpiFile, world: World
    ) -> None:
        self._path, self._rooms, self._target, self._world = path, rooms, target, world
        self._failure: Exception | None = None
        self._held_back: list[list[tuple[int, bytes]]] = [[] for _ in range(world.size)]  # by their writer
        checked = [key for key in rooms if key != CHECKSUMS] if CHECKSUMS in rooms else []
        self._checksums = {key: np.zeros(1, np.uint64) for key in checked}

    def write_rows(self, key: Any, rows: Rows, column: int, values: np.ndarray) -> None:
        """Put the matrix `values` into these rows of the room `key`, from `column` on. Not collective."""
        if self._failure is None and values.size:
            with self._noting_failure():
                for own, first in stretches(rows):
                    self._write_stretch(key, first, column, values[own])

    def write_checksums(self) -> None:
        """Collective, and after all other rooms. Fill the room that `reserve_checksums` made."""
        sums = np.concatenate(list(self._checksums.values()))
        self._world.sum_in_place(sums)
        if self._world.is_root:
            self.write_rows(CHECKSUMS, range(len(sums)), 0, sums[:, None])

    def write_shared_pages(self) -> None:
        """Collective. Hand all that was held back to the writers of its pages, who write it."""
        received = sorted(part for parts in self._world.alltoall(self._held_back) for part in parts)
        joined: list[tuple[int, bytearray]] = []
        end = None
        for offset, content in received:
            if offset != end:
                joined.append((offset, bytearray()))
            joined[-1][1].extend(content)
            end = offset + len(content)
        with self._noting_failure():
            for offset, stretch in joined:
                self._target.write_at(memoryview(stretch), offset)

    def close(self) -> None:
        """Collective. Raises `RunError` on a rank whose writes failed."""
        with files.writing(self._path):
            try:
                self._target.close()
            finally:
                if self._failure is not None:
                    raise self._failure

    def _write_stretch(self, key: Any, first_row: int, column: int, values: np.ndarray) -> None:
        room = self._rooms[key]
        values = np.asarray(values, room.dtype)
        own_bytes = room.bytes_of(range(first_row, first_row + len(values)))
        own_pages = whole_pages(own_bytes) if self._world.size > 1 else own_bytes
        # A line is contiguous in the file: part of one row, or any number of whole rows.
        lines = values.reshape(1, -1) if values.shape[1] == room.columns else values
        places = (first_row + np.arange(len(lines))) * room.columns + column
        for line, place in zip(lines, places.tolist(), strict=True):
            content = np.ascontiguousarray(line).data.cast("B")
            offset = room.offset + place * values.itemsize
            start, stop = max(own_pages.start - offset, 0), max(own_pages.stop - offset, 0)
            self._hold_back(room, content[:start], offset)
            self._target.write_at(content[start:stop], offset + start)
            self._hold_back(room, content[stop:], offset + stop)
        if key in self._checksums:
            self._checksums[key] += checksums(lines, places).sum()

    def _hold_back(self, room: Room, content: memoryview, offset: int) -> None:
        """`content` lies within one page."""
        if content:
            room_bytes = room.bytes_of(range(room.rows))
            writer = int(page_writers(offset, room_bytes, room_bytes, self._world.size))
            self._held_back[writer].append((offset, bytes(content)))

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._failure = self._failure or error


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

    Rank 0 first calls `lay_out`, which writes all that is small and returns the rooms for the rest, under
    keys of its choice. Rank 0 calls `finish` last, while the file still has its unfinished name.
    A `RunError` in the block must be raised on all ranks.
    """
    draft = files.unfinished(path)
    uses_mpi_io = h5py.get_config().mpi and world.comm is not None
    try:
        rooms = world.on_root(_create, path, lay_out, "mpio" if uses_mpi_io else "pwrite")
        with world.together(), files.writing(path):
            target = MpiFile(draft, world) if uses_mpi_io else _PlainFile(draft)
        shared = SharedFile(path, rooms, target, world)
        try:
            yield shared
            shared.write_shared_pages()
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
    """Collective. Raises `RunError` unless all ranks can write a file here together. Leaves no file."""
    columns = 2 * PAGE_BYTES // files.VALUE_BYTES  # so that each rank's row holds a whole page

    def lay_out(file: h5py.File) -> dict[Any, Room]:
        return {"ranks": reserve(file, "ranks", (world.size, columns), row_axes=1)}

    @patient
    def read_back(path: Path) -> None:
        with open_to_read(files.unfinished(path)) as file:
            if (file["ranks"][:] != 1 + np.arange(world.size)[:, None]).any():
                raise DamagedError(
                    f"What the ranks wrote together to {path.parent} did not read back, so no checkpoint or "
                    "snapshot could be trusted. Choose a file system that all nodes share. On NFS, use a "
                    "parallel h5py."
                )

    with shared_file(path, world, lay_out, finish=read_back) as file:
        file.write_rows("ranks", range(world.rank, world.rank + 1), 0, np.full((1, columns), 1 + world.rank))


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
