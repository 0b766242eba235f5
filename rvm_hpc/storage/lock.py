"""One run at a time in a directory.

On one machine the kernel's `flock` decides, and it dies with its process. Between the nodes of a cluster
`flock` often means nothing, so the owner also touches the lock file every few seconds: its heartbeat.
"""

import fcntl
import logging
import os
import re
import socket
import stat
import threading
import time
from contextlib import suppress
from pathlib import Path

from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.storage import files
from rvm_hpc.storage.reading import content_of, patient, reaching, status

logger = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 2.0
SILENCE_SECONDS = 30.0
"""An owner on another machine that is silent for this long is dead."""
MOST_TRIES = 100
_MOST_CLOCK_SKEW_SECONDS = 300.0  # more than the clocks of two nodes could differ by
_MOST_OWNER_BYTES = 300  # of the line that names the owner, since a host's name has at most 255


def is_foreign(path: Path) -> bool:
    """Whether something that no run made has the lock's name."""
    found = status(path)
    if found is None or not stat.S_ISREG(found.st_mode):
        return found is not None
    try:
        return not re.fullmatch(rb"(process \d+ on .*\n)?", content_of(path, _MOST_OWNER_BYTES))
    except RunError:  # its run may just have ended; if not, taking the lock will say what is wrong
        return False


class Lock:
    """Held from its making until `release`. Raises `CaseError` if a live run has it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._host = socket.gethostname()
        self._released = threading.Event()
        with files.writing(path):
            self._descriptor = self._acquire()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def confirm(self) -> None:
        """Raise `RunError` unless the lock is still ours. A run that was frozen may have lost it."""
        if not self._is_at_path(self._descriptor):
            raise RunError(
                f"{self.path} was removed, or taken by another run. This run stops and writes no more. "
                "Once no other run uses the directory, go on with --resume."
            )

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        with suppress(OSError, RunError):
            if self._is_at_path(self._descriptor):
                self.path.unlink()
        os.close(self._descriptor)

    def _acquire(self) -> int:
        """Make the lock file, and return its descriptor."""
        for _ in range(MOST_TRIES):
            try:
                descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
            except FileExistsError:
                self._remove_if_dead()
                continue
            with suppress(OSError):  # where there is no flock, the heartbeat stands in
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            if self._is_at_path(descriptor):
                with suppress(OSError):  # a full disk must not stop --overwrite from making room
                    os.write(descriptor, f"process {os.getpid()} on {self._host}\n".encode())
                    os.fsync(descriptor)
                return descriptor
            os.close(descriptor)
        raise RunError(f"Cannot take {self.path}. If no other run uses the directory, remove it.")

    def _remove_if_dead(self) -> None:
        with suppress(FileNotFoundError), self.path.open("r+", errors="replace") as file:
            owner = file.read(_MOST_OWNER_BYTES).strip()
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                # Nobody on this machine holds it. One that names no owner yet is safe to remove, since its
                # maker checks that it is still there.
                is_from_elsewhere = bool(owner) and not owner.endswith(f" on {self._host}")
                alive = is_from_elsewhere and self._has_heartbeat()
            except BlockingIOError:  # its owner holds the flock
                alive = True
            except OSError:  # this file system has no flock
                alive = self._has_heartbeat()
            if alive:
                raise CaseError(
                    f"{self.path.parent} is in use by another run ({owner or 'just starting'}). "
                    "Wait for it to end, or choose another directory with -o."
                )
            if self._is_at_path(file.fileno()):
                self.path.unlink()

    def _has_heartbeat(self) -> bool:
        first = self._last_beat()
        if time.time() - first > _MOST_CLOCK_SKEW_SECONDS:
            return False
        logger.info("Watching %s for up to %g s, to see if its run is alive.", self.path, SILENCE_SECONDS)
        deadline = time.monotonic() + SILENCE_SECONDS
        while time.monotonic() < deadline:
            time.sleep(HEARTBEAT_SECONDS / 10)
            if self._last_beat() != first:
                return True
        return False

    def _last_beat(self) -> float:
        with self.path.open("rb") as file:  # opening makes NFS refresh what it has cached
            return os.fstat(file.fileno()).st_mtime

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._descriptor)

    @patient
    def _is_at_path(self, descriptor: int) -> bool:
        """Whether this open file is still the one that has the lock's name."""
        found = status(self.path)
        with reaching(self.path):
            return found is not None and os.path.samestat(os.fstat(descriptor), found)
