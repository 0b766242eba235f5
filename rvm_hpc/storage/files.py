"""What every file of a run has in common: its version, its text, and how it appears or fails to."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rvm_hpc.errors import RunError

FORMAT_VERSION = 2  # of histories and snapshots; checkpoints have their own
UNFINISHED = ".partial"
VALUE_BYTES = 8  # a history is in double precision, whatever f is in

# The oldest HDF5 layout whose own metadata has checksums, so that damage is an error and not a crash.
HDF5_LAYOUT = ("v108", "v108")

_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def fixed_text(text: str) -> np.bytes_:
    """Text as a fixed-length HDF5 string. openPMD wants these, and HDF5's checksums cover them."""
    return np.bytes_(text.encode())


def as_text(attribute: Any) -> str:
    """An HDF5 attribute as text. h5py gives bytes for a string of fixed length."""
    return attribute.decode() if isinstance(attribute, bytes) else str(attribute)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an `OSError` in this block into a `RunError` that names the file, the cause and the cure."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        cure = "Free some space or quota" if error.errno in _OUT_OF_ROOM else "Check the file system"
        raise RunError(f"Cannot write {path}: {cause}. {cure}, then go on with --resume.") from error


def write_at(descriptor: int, content: Any, offset: int) -> None:
    """Write all of a buffer at an offset. One `os.pwrite` may stop short."""
    remaining = memoryview(content).cast("B")
    while remaining:
        written = os.pwrite(descriptor, remaining, offset)
        remaining, offset = remaining[written:], offset + written


def unfinished(path: Path) -> Path:
    """The name that a file has until it is whole."""
    return path.with_name(path.name + UNFINISHED)


def publish(path: Path) -> None:
    """Give the unfinished file its real name, so that even after a power cut it is whole or absent."""
    sync(unfinished(path))
    unfinished(path).replace(path)
    sync(path.parent)


def sync(path: Path) -> None:
    """Wait until a file, or the list of names in a directory, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot sync a directory
            raise
    finally:
        os.close(descriptor)
