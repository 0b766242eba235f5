"""A file for HDF5 to write into, whose changes reach the disk only when and how we choose.

HDF5 does not recover from a failed write, and a kill in the middle of its flush can leave pointers to
nothing. So it writes to memory, and the changes go to disk in an order that is safe to stop at any point.
This needs no knowledge of HDF5's format but where the superblock is, and that the datasets' headers are
written when the datasets are made.

A history must open in any HDF5 reader while it grows, after `kill -9` and after a full disk, and a record
must cost the same however many there are. Each simpler design gives up one of these:

- HDF5's own mode for one writer and many readers (SWMR) marks the file as open. An ordinary reader refuses
  it, and after a kill goes on refusing it until `h5clear` is run. Nor does that mode hold on NFS.
- Writing a new file and renaming it, as for a checkpoint, copies the whole history at each flush.
- Datasets that have their final length from the start show a plain reader records that do not exist yet.
- A log of records that becomes HDF5 at the end leaves a live or killed run without a history.h5.
"""

import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rvm_hpc.storage.files import write_at
from rvm_hpc.storage.pages import PAGE_BYTES

SUPERBLOCK_BYTES = 48  # it begins the file, and says how long the file is


class StagedFile(io.RawIOBase):
    """A new file at `path`. Pass it to `h5py.File`, and call `commit` after each of HDF5's flushes."""

    def __init__(self, path: Path) -> None:
        self._descriptor = -1  # for `close`, which Python calls even if the next line fails
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_TRUNC, 0o666)
        self._changes: list[tuple[int, bytes]] = []  # (offset, content) of HDF5's writes since the commit
        self._position = 0
        self._size = 0  # as HDF5 sees it
        self._size_on_disk = 0
        self._head_size = 0  # the head is what the first commit wrote: the headers of all datasets
        self.last_read = range(0)
        """The bytes that HDF5 asked for most recently."""

    def commit(self, filled: Iterable[range] = ()) -> None:
        """Bring the disk up to date. Whenever this stops, the file is sound, with the old records or the new.

        `filled` are stretches of new bytes that have been written straight to the disk, and are left alone.
        The first commit must hold the header of every dataset.
        """
        # 1. The new end of the file. Nothing points to it yet, and only this step can find the disk full.
        start = self._size_on_disk
        for room in sorted(filled, key=lambda room: room.start):
            self._copy_to_disk(start, room.start)
            start = max(start, room.stop)
        self._copy_to_disk(start, self._size)
        self._head_size = self._head_size or self._size
        # 2. The file's new length.
        self._copy_to_disk(0, SUPERBLOCK_BYTES)
        # 3. The old body: chunks that had room for more records, and the indexes of the chunks.
        for changed in self._changed_stretches():
            self._copy_to_disk(max(changed.start, self._head_size), min(changed.stop, self._size_on_disk))
        # 4. The head. The headers hold the lengths of the datasets, so all of these grow in one write.
        self._copy_to_disk(0, self._head_size)
        self._changes.clear()
        self._size_on_disk = self._size

    def commit_with_holes(self) -> None:
        """Write a file that nobody reads yet, in any order, and leave holes where HDF5 only reserved room."""
        os.ftruncate(self._descriptor, self._size)
        for offset, content in self._changes:
            write_at(self._descriptor, content, offset)

    def fill(self, content: Any, offset: int) -> None:
        """Write straight to the disk. The next commit must be told that these bytes are `filled`."""
        write_at(self._descriptor, content, offset)

    def sync(self) -> None:
        os.fsync(self._descriptor)

    def _changed_stretches(self) -> list[range]:
        """The changed bytes, in order. Changes less than a page apart are joined, to save calls.

        A gap that short cannot hold a page that another rank has written.
        """
        joined: list[range] = []
        for start, stop in sorted((offset, offset + len(content)) for offset, content in self._changes):
            if joined and start < joined[-1].stop + PAGE_BYTES:
                joined[-1] = range(joined[-1].start, max(joined[-1].stop, stop))
            else:
                joined.append(range(start, stop))
        return joined

    def _copy_to_disk(self, start: int, stop: int) -> None:
        if start < stop:
            write_at(self._descriptor, self._content(start, stop), start)

    def _content(self, start: int, stop: int) -> bytearray:
        """These bytes as HDF5 sees them: the disk's, then zeros, with the changes laid over both."""
        result = bytearray(stop - start)
        if start < self._size_on_disk:
            on_disk = os.pread(self._descriptor, stop - start, start)
            result[: len(on_disk)] = on_disk
        for offset, content in self._changes:
            if offset < stop and start < offset + len(content):
                low, high = max(start, offset), min(stop, offset + len(content))
                result[low - start : high - start] = content[low - offset : high - offset]
        return result

    # The rest is what h5py asks of a file object.

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        self.last_read = range(self._position, self._position + len(target))
        target[:] = self._content(self.last_read.start, self.last_read.stop)
        self._position += len(target)
        return len(target)

    def write(self, buffer: Any) -> int:
        content = bytes(buffer)
        self._changes.append((self._position, content))
        self._position += len(content)
        self._size = max(self._size, self._position)
        return len(content)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}[whence]
        self._position = origin + offset
        return self._position

    def truncate(self, size: int | None = None) -> int:
        """HDF5 calls this to take in room that it has reserved. The file never shrinks."""
        self._size = max(self._size, size or 0)
        return self._size

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor >= 0:
            os.close(descriptor)
        super().close()
