"""Reading a file, and telling damage to it from a file system that fails for a moment."""

import errno
import io
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import h5py

from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.storage import string_heap
from rvm_hpc.storage.files import FORMAT_VERSION
from rvm_hpc.version import __version__

P = ParamSpec("P")
T = TypeVar("T")

PAUSES = (0.1, 0.4, 1.5, 3.0, 5.0)  # seconds before each further try

# Failures that waiting will not cure.
_LASTING = (errno.ENOENT, errno.EACCES, errno.EPERM, errno.EISDIR, errno.ENOTDIR, errno.ELOOP)
# Failures of a read at an impossible offset, which HDF5 can only have got from a damaged file.
_BAD_OFFSET = (errno.EINVAL, errno.EOVERFLOW)


class DamagedError(RunError):
    """A file that does not hold what was written to it."""


class _PassingError(RunError):
    """A failure of the file system, such as ESTALE or EIO, which says nothing about the file."""


def patient(function: Callable[P, T]) -> Callable[P, T]:
    """Decorate a function that is safe to repeat, so that it is tried again while the file system fails."""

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
    """Name the path in any `OSError` of this block, and have `patient` try again if that may help."""
    try:
        yield
    except OSError as error:
        cause = f"Cannot read {path}: {error.strerror}."
        if error.errno in _LASTING:
            raise RunError(f"{cause} Check its name, owner and mode.") from error
        raise _PassingError(f"{cause} It is left as it is. Check the file system, then try again.") from error


class _Stream(io.FileIO):
    """A file for HDF5 to read. It remembers a failure of the file system, which HDF5 might call damage."""

    failure: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        try:
            target, done = memoryview(buffer).cast("B"), 0
            while done < len(target) and (count := os.preadv(self.fileno(), [target[done:]], start + done)):
                done += count
            if target[: len(string_heap.SIGNATURE)] == string_heap.SIGNATURE:
                string_heap.require_sound_heap(self.fileno(), start)
        except OSError as error:
            if error.errno not in _BAD_OFFSET:
                self.failure = error
            raise
        self.seek(start + done)
        return done


@contextmanager
def open_to_read(path: Path, newest_format: int | None = FORMAT_VERSION) -> Iterator[h5py.File]:
    """Open one of our HDF5 files. A format after `newest_format` is refused, unless that is None.

    HDF5 reports damage as almost any kind of exception, so in this block they all become a `DamagedError`.
    Where the file system has failed, that failure is raised instead.
    """
    with reaching(path), _Stream(path) as stream:
        try:
            # Through a file object HDF5 takes no lock, and shares nothing with other readers in this process.
            # Its cache of chunks is off, since that would trust their sizes, which have no checksum.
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


def datasets_under(group: h5py.Group) -> dict[str, h5py.Dataset]:
    """At any depth, by their paths from the group."""
    names: list[str] = []
    # In the file's own order, since HDF5 1.12 can crash on damage while it sorts a large group.
    h5py.h5o.visit(group.id, lambda name: names.append(name.decode()), order=h5py.h5.ITER_NATIVE)
    return {name: item for name in names if isinstance(item := group[name], h5py.Dataset)}


@patient
def status(path: Path, follow_links: bool = False) -> os.stat_result | None:
    """`stat` of the path, or None if nothing is there. `Path.exists` may take a failure for absence."""
    with reaching(path):
        try:
            return path.stat(follow_symlinks=follow_links)
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP):
                return None
            raise


@patient
def content_of(path: Path, most: int = -1) -> bytes:
    """A file's bytes, or only the first `most`."""
    with reaching(path), path.open("rb") as file:
        return file.read(most)
