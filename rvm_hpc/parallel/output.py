"""What writing one file from many ranks needs of MPI."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rvm_hpc.parallel.library import load_mpi
from rvm_hpc.parallel.world import World

_MOST_BYTES_A_CALL = 2**30  # MPI counts in 32-bit integers


def send_to_owners(world: World, owners: np.ndarray, *arrays: np.ndarray) -> list[np.ndarray]:
    """Collective. Send element i of each array to rank `owners[i]`, and return what arrives here."""
    if world.size == 1:
        return list(arrays)
    order = np.argsort(owners, kind="stable")
    send_counts = np.bincount(owners, minlength=world.size)
    receive_counts = np.empty_like(send_counts)
    world.comm.Alltoall(send_counts, receive_counts)
    results = [np.empty(receive_counts.sum(), array.dtype) for array in arrays]
    for array, result in zip(arrays, results, strict=True):
        world.comm.Alltoallv([array[order], send_counts], [result, receive_counts])
    return results


class MpiFile:
    """An existing file, written through MPI-IO, which takes the locks that NFS needs.

    Opening and closing are collective. Failures are raised as `OSError`.
    """

    def __init__(self, path: Path, world: World) -> None:
        self._mpi = load_mpi()
        with self._as_os_error():
            self._file = self._mpi.File.Open(world.comm, str(path), self._mpi.MODE_RDWR)

    def write_at(self, content: memoryview, offset: int) -> None:
        remaining, status = content, self._mpi.Status()
        while remaining:
            with self._as_os_error():
                self._file.Write_at(offset, [remaining[:_MOST_BYTES_A_CALL], self._mpi.BYTE], status)
            written = status.Get_count(self._mpi.BYTE)
            if written <= 0:
                raise OSError("MPI-IO wrote nothing, as it may on a full disk")
            remaining, offset = remaining[written:], offset + written

    def close(self) -> None:
        with self._as_os_error():
            try:
                self._file.Sync()
            finally:
                self._file.Close()

    @contextmanager
    def _as_os_error(self) -> Iterator[None]:
        try:
            yield
        except self._mpi.Exception as error:
            # Some libraries tell a full disk by the class of the error, and others only in its text.
            text = " ".join(str(error).split())
            for kind, number in ((self._mpi.ERR_NO_SPACE, errno.ENOSPC), (self._mpi.ERR_QUOTA, errno.EDQUOT)):
                if error.Get_error_class() == kind or os.strerror(number) in text:
                    raise OSError(number, os.strerror(number)) from error
            raise OSError(f"MPI-IO says: {text}") from error
