"""What every file of a run has in common: its version, its text, and how it appears or fails to."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.version import __version__

FORMAT_VERSION = 1  # of histories and snapshots; checkpoints have their own
UNFINISHED = ".partial"

# The oldest HDF5 layout whose own metadata has checksums, so that damage is an error and not a crash.
HDF5_LAYOUT = ("v108", "v108")

_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class DamagedError(RunError):
    """A file that does not hold what was written to it."""


def fixed_text(text: str) -> np.bytes_:
    """Text as a fixed-length HDF5 string. openPMD wants these, and HDF5's checksums cover them."""
    return np.bytes_(text.encode())


def as_text(attribute: Any) -> str:
    return attribute.decode() if isinstance(attribute, bytes) else str(attribute)


def refuse_newer_format(file: h5py.File, path: Path, newest: int) -> None:
    version = int(file.attrs["format_version"])
    if version > newest:
        raise CaseError(
            f"{path} has format version {version}, but rvm-hpc {__version__} reads only up to version "
            f"{newest}. Use a newer rvm-hpc."
        )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """HDF5 reports damage as almost any kind of exception. Make them all a `DamagedError`."""
    try:
        yield
    except (CaseError, RunError, MemoryError):
        raise
    except PermissionError as error:
        raise RunError(f"Cannot read {path}: {error.strerror}. Check its owner and mode.") from error
    except Exception as error:
        raise DamagedError(f"{path} cannot be read: {error}") from error


@contextmanager
def open_to_read(path: Path, newest_format: int = FORMAT_VERSION) -> Iterator[h5py.File]:
    # Through a file object HDF5 takes no lock, and shares no cache with other readers in this process.
    with reading(path), path.open("rb", buffering=0) as stream, h5py.File(stream, "r") as file:
        refuse_newer_format(file, path, newest_format)
        yield file


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        cure = "Free some space or quota" if error.errno in _OUT_OF_ROOM else "Check the file system"
        raise RunError(f"Cannot write {path}: {cause}. {cure}, then go on with --resume.") from error


def write_at(descriptor: int, content: Any, offset: int) -> None:
    """`os.pwrite`, which may stop short, until all is written."""
    remaining = memoryview(content).cast("B")
    while remaining:
        written = os.pwrite(descriptor, remaining, offset)
        remaining, offset = remaining[written:], offset + written


def unfinished(path: Path) -> Path:
    return path.with_name(path.name + UNFINISHED)


def publish(path: Path) -> None:
    """Give the unfinished file its real name, so that even after a power cut it is whole or absent."""
    _sync(unfinished(path))
    unfinished(path).replace(path)
    _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot sync a directory
            raise
    finally:
        os.close(descriptor)
