"""Writing a figure, a table or a script so that it is whole, or else leaves the older file as it was."""

import os
from contextlib import suppress
from pathlib import Path

from rvm_hpc.errors import RunError


def save_bytes(content: bytes, path: Path) -> Path:
    from rvm_hpc.storage import files  # brings h5py, which a command that only prints a table does not need

    target = Path(os.path.realpath(path))  # a link stays a link
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        files.unfinished(target).write_bytes(content)
        files.publish(target)
    except OSError as error:
        cure = "Check the free space, your quota and the permissions there."
        raise RunError(f"Cannot write {path}: {error.strerror}. {cure}") from error
    finally:
        with suppress(OSError):
            files.unfinished(target).unlink()
    return path
