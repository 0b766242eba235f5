"""A file for HDF5 to write into, whose changes reach the disk only when and how we choose.

HDF5 does not recover from a failed write, and a kill in the middle of its flush can leave pointers to
nothing. So it writes to memory, and the changes go to disk in an order that is safe to stop at any point.
"""

import io
import mmap
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rvm_hpc.storage.files import write_at

SUPERBLOCK_BYTES = 48
PAGE_BYTES = mmap.PAGESIZE


class StagedFile(io.RawIOBase):
    def __init__(self, path: Path) -> None:
        self._descriptor = -1
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_TRUNC, 0o666)
        self._changes: list[tuple[int, bytes]] = []
        self._position = 0
        self._size = 0
        self._size_on_disk = 0
        self._head_size = 0

    def commit(self, filled: Iterable[range] = ()) -> None:
        """Bring the disk up to date, but for the new pages that others have `filled`.

        The first commit must hold the header of every dataset.
        """
        # New bytes come first. Nothing points to them yet, and only they can find the disk full.
        start = self._size_on_disk
        for room in sorted(filled, key=lambda room: room.start):
            self._copy_to_disk(start, room.start)
            start = max(start, -(-room.stop // PAGE_BYTES) * PAGE_BYTES)
        self._copy_to_disk(start, self._size)
        self._head_size = self._head_size or self._size
        self._copy_to_disk(0, SUPERBLOCK_BYTES)
        # Then old records are rewritten as they were, and the chunk indexes learn of the new ones.
        for start, stop in self._changed_stretches():
            self._copy_to_disk(max(start, self._head_size), min(stop, self._size_on_disk))
        # The headers hold the lengths of the datasets, so all of these grow in one write.
        self._copy_to_disk(0, self._head_size)
        self._changes.clear()
        self._size_on_disk = self._size

    def commit_with_holes(self) -> None:
        """Write a new file, but for the room that HDF5 has only reserved."""
        os.ftruncate(self._descriptor, self._size)
        for start, content in self._changes:
            write_at(self._descriptor, content, start)

    def fill(self, content: Any, offset: int) -> None:
        """Write straight to the disk, into room that the next commit is told of."""
        write_at(self._descriptor, content, offset)

    def sync(self) -> None:
        os.fsync(self._descriptor)

    def _changed_stretches(self) -> list[list[int]]:
        stretches: list[list[int]] = []
        for start, stop in sorted((start, start + len(content)) for start, content in self._changes):
            if stretches and start < stretches[-1][1] + PAGE_BYTES:
                stretches[-1][1] = max(stretches[-1][1], stop)
            else:
                stretches.append([start, stop])
        return stretches

    def _copy_to_disk(self, start: int, stop: int) -> None:
        if start < stop:
            write_at(self._descriptor, self._content(start, stop), start)

    def _content(self, start: int, stop: int) -> bytearray:
        result = bytearray(stop - start)
        if start < self._size_on_disk:
            on_disk = os.pread(self._descriptor, stop - start, start)
            result[: len(on_disk)] = on_disk
        for offset, content in self._changes:
            if start - len(content) < offset < stop:
                low, high = max(start, offset), min(stop, offset + len(content))
                result[low - start : high - start] = content[low - offset : high - offset]
        return result

    # The rest is what h5py asks of a file object.

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        target[:] = self._content(self._position, self._position + len(target))
        self._position += len(target)
        return len(target)

    def write(self, buffer: Any) -> int:
        content = bytes(buffer)
        self._changes.append((self._position, content))
        self._position += len(content)
        self._size = max(self._size, self._position)
        return len(content)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = (
            offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}[whence]
        )
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._size = max(self._size, size or 0)
        return self._size

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor >= 0:
            os.close(descriptor)
        super().close()
