"""Reading a file, and telling damage to it from a file system that fails for a moment."""

import errno
import io
import os
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import h5py

from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.storage.files import FORMAT_VERSION
from rvm_hpc.version import __version__

P = ParamSpec("P")
T = TypeVar("T")

PAUSES = (0.1, 0.4, 1.5, 3.0, 5.0)  # seconds before each further try

_LASTING = (errno.ENOENT, errno.EACCES, errno.EPERM, errno.EISDIR, errno.ENOTDIR, errno.ELOOP)


class DamagedError(RunError):
    """A file that does not hold what was written to it."""


class _PassingError(RunError):
    """The file system's failure, such as ESTALE or EIO, which says nothing about the file."""


def patient(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function that only reads try again while the file system fails."""

    @wraps(function)
    def with_retries(*args: P.args, **kwargs: P.kwargs) -> T:
        for pause in PAUSES:
            try:
                return function(*args, **kwargs)
            except _PassingError:
                time.sleep(pause)
        try:
            return function(*args, **kwargs)
        except _PassingError as error:
            raise RunError(str(error)) from error  # so that a patient caller does not start all over

    return with_retries


@contextmanager
def reaching(path: Path) -> Iterator[None]:
    """Around calls to the file system, in a `patient` function."""
    try:
        yield
    except OSError as error:
        cause = f"Cannot read {path}: {error.strerror}."
        if error.errno in _LASTING:
            raise RunError(f"{cause} Check its name, owner and mode.") from error
        raise _PassingError(f"{cause} It is left as it is. Check the file system, then try again.") from error


class _Stream(io.FileIO):
    """Remembers the file system's own failure, which HDF5 might report as anything."""

    failure: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        try:
            target, done = memoryview(buffer).cast("B"), 0
            while done < len(target) and (count := os.preadv(self.fileno(), [target[done:]], start + done)):
                done += count
            if target[:5] == b"GCOL\x01":
                self._refuse_endless_heap(start)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EOVERFLOW):  # those come of a wild address
                self.failure = error
            raise
        self.seek(start + done)
        return done

    def _refuse_endless_heap(self, start: int) -> None:
        """HDF5's heap of strings has no checksum, and one wrong length in it can make HDF5 loop for ever."""
        (size,) = struct.unpack("<8xQ", os.pread(self.fileno(), 16, start))
        heap, at = os.pread(self.fileno(), min(size, os.fstat(self.fileno()).st_size), start), 16
        while at + 16 <= size:
            number, length = struct.unpack_from("<H6xQ", heap, at)
            at += 16 + -(-length // 8) * 8 if number else length
            if at > size or not (number or length):
                raise ValueError("its heap of strings is broken")


@contextmanager
def open_to_read(path: Path, newest_format: int | None = FORMAT_VERSION) -> Iterator[h5py.File]:
    """HDF5 reports damage as almost any kind of exception. In this block they are all a `DamagedError`."""
    with reaching(path), _Stream(path) as stream:
        try:
            # Through a file object HDF5 takes no lock, and shares nothing with other readers in this process.
            # Its cache of chunks would trust their sizes, which have no checksum.
            with h5py.File(stream, "r", rdcc_nbytes=0) as file:
                if newest_format is not None:
                    _refuse_newer_format(file, path, newest_format)
                yield file
        except (CaseError, RunError, MemoryError):
            if stream.failure is None:
                raise
        except Exception as error:
            if stream.failure is None:
                raise DamagedError(f"{path} cannot be read: {error}") from error
        if stream.failure is not None:
            raise stream.failure


def _refuse_newer_format(file: h5py.File, path: Path, newest: int) -> None:
    version = int(file.attrs["format_version"])
    if version > newest:
        raise CaseError(
            f"{path} has format version {version}, but rvm-hpc {__version__} reads only up to version "
            f"{newest}. Use a newer rvm-hpc."
        )


@patient
def status(path: Path, follow_links: bool = False) -> os.stat_result | None:
    """None only if nothing is there. `Path.exists` may say the same of a file system that fails."""
    with reaching(path):
        try:
            return path.stat(follow_symlinks=follow_links)
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP):
                return None
            raise


@patient
def content_of(path: Path, most: int = -1) -> bytes:
    with reaching(path), path.open("rb") as file:
        return file.read(most)
