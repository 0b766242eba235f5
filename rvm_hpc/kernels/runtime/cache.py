"""The cache of kernels' object files, which any number of processes and installations may share.

Numba's own cache keeps one index for all signatures of a function, which racing processes corrupt, and it
misses an edit to a callee in another file. Here a file is named after all that its content depends on, so it
never goes stale. It appears whole or not at all, and starts with a checksum.
"""

import hashlib
import json
import os
import sys
import tempfile
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba

from rvm_hpc.kernels.runtime.compile import CPU, FEATURES
from rvm_hpc.kernels.runtime.sources import SOURCES, are_unchanged, digest, module_digests

_CHECKSUM_SIZE = hashlib.sha256().digest_size
# Those of Numba's settings that change the machine code, besides the CPU.
_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "USING_SVML")


@cache
def cache_directory() -> Path | None:
    """This compiler's and CPU's folder in NUMBA_CACHE_DIR, the user's cache or a private temporary directory.

    It is the first of those that can be written to.
    """
    versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag, sys.platform
    settings = [getattr(numba.config, setting) for setting in _SETTINGS]
    name = digest(str((versions, settings, CPU, FEATURES)))
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expandvars("$HOME/.cache")
    for root in (numba.config.CACHE_DIR, user_cache if Path(user_cache).is_absolute() else None):
        if root:
            with suppress(OSError):
                return _writable(Path(root, "rvm-hpc", name).absolute())
    with suppress(OSError):
        private = Path(tempfile.gettempdir(), f"rvm-hpc-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        if private.lstat().st_uid == os.getuid():  # the cache holds code, so it must be ours
            return _writable(private / name)
    return None


def _writable(directory: Path) -> Path:
    directory.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=directory).close()
    return directory


def kernel_file(function: Any, argument_types: str) -> Path | None:
    """Where a kernel's object file belongs, or None if it cannot be cached."""
    directory = cache_directory()
    if directory is None or function.__closure__:  # what a closure holds is not in its source
        return None
    source = _module_digests(directory).get(function.__module__.replace(".single.", "."))
    if source is None:
        return None
    name = function.__module__.removeprefix("rvm_hpc.kernels.") + "." + function.__name__
    return directory / f"{name}-{digest(source + argument_types)}.kernel"


@cache
def _module_digests(directory: Path) -> dict[str, str]:
    """Parsing the sources would slow every start, so the digests are cached too, by the sources' text."""
    path = directory / f"{digest(''.join(map(''.join, SOURCES.items())))}.digests"
    if saved := read(path):
        return json.loads(saved)
    digests = module_digests(SOURCES)
    write(path, json.dumps(digests).encode())
    return digests


def read(path: Path) -> bytes | None:
    """A file's content, or None if it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
    return content if checksum == hashlib.sha256(content).digest() else None


def write(path: Path, content: bytes) -> None:
    """Save a file if that is possible. A run goes on without it, as on a full disk."""
    draft = path.with_name(f"{uuid.uuid4().hex}.draft")
    with suppress(OSError):
        if are_unchanged():
            try:
                path.parent.mkdir(parents=True, exist_ok=True)  # users may delete the cache at any time
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
