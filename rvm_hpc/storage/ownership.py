"""Which files are ours to replace or remove, and how any other gets out of the way.

A file is ours only if its content shows that we wrote it. A name proves nothing.

| file | is ours if |
|---|---|
| a history, a snapshot or a checkpoint | it holds its run's case; see `origin.py` |
| case.toml | it is, to the letter, the case that one of those holds |
| snapshots.pmd | it is, to the letter, the one line that every run writes |
| run.log | every line has a run's time stamp |
| a figure, a table or a script | its SHA-256 is in the list of outputs in its folder |

One list cannot serve for them all. A history and a log grow until the moment of a kill, a snapshot is too
large to hash at each resume, and the runs of earlier releases have no list.
"""

import logging
import os
import re
import shutil
import stat
from contextlib import suppress
from hashlib import sha256
from itertools import count
from pathlib import Path

from rvm_hpc.storage.reading import content_of, status

logger = logging.getLogger(__name__)

# Each line is "DIGEST  NAME", as `sha256sum` prints it. Lines are only ever added, so that neither a kill
# nor a second command in the same folder can spoil the list.
LIST_OF_OUTPUTS = ".rvm-hpc.sha256"

_TIME_STAMP = re.compile(rb"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d  ")


def is_plain_file(path: Path) -> bool:
    """False for a link, whatever it leads to. We make no links, so any link is the user's."""
    found = status(path)
    return found is not None and stat.S_ISREG(found.st_mode)


def is_our_log(path: Path) -> bool:
    text = content_of(path) if is_plain_file(path) else b""
    return b"  rvm-hpc " in text and all(_TIME_STAMP.match(line) for line in text.splitlines())


def is_our_output(path: Path) -> bool:
    """Whether this is a figure, a table or a script that we wrote and that nobody has edited since."""
    return is_plain_file(path) and _line_for(path, content_of(path)) in _listed(path.parent)


def list_as_our_output(path: Path, content: bytes) -> None:
    line = _line_for(path, content)
    if line not in _listed(path.parent):
        # An output that cannot be listed is still good. The next command will just set it aside.
        with suppress(OSError), path.with_name(LIST_OF_OUTPUTS).open("ab") as listing:
            listing.write(line + b"\n")


def outputs_in(folder: Path) -> list[Path]:
    """The files in a folder that began as our outputs, whether or not they have been edited."""
    names = {os.fsdecode(line.partition(b"  ")[2]) for line in _listed(folder)}
    return [path for path in sorted(folder.iterdir()) if path.name in names]


def _line_for(path: Path, content: bytes) -> bytes:
    return os.fsencode(f"{sha256(content).hexdigest()}  {path.name}")


def _listed(folder: Path) -> list[bytes]:
    listing = folder / LIST_OF_OUTPUTS
    return content_of(listing).splitlines() if is_plain_file(listing) else []


def discard(path: Path) -> None:
    """Free a name: remove our own output of that name, or set aside with a warning whatever else has it."""
    if is_our_output(path):
        path.unlink()
    elif status(path):
        reason = "is yours, or edited, or from an earlier release"
        logger.warning("%s %s, so it is set aside as %s.", path, reason, set_aside(path))


def set_aside(path: Path, *, leave_a_copy: bool = False) -> Path:
    """Move a file or folder into the first folder set-aside-N beside it in which its name is free.

    Returns its new path. The move stays within one file system, so it is quick and needs no room.
    """
    for number in count(1):
        folder = path.with_name(f"set-aside-{number}")
        target = folder / path.name
        if not status(folder) or (folder.is_dir() and not status(target)):
            break
    folder.mkdir(exist_ok=True)
    if not leave_a_copy:
        return path.rename(target)
    try:
        target.hardlink_to(path)
    except OSError:  # some file systems have no hard links
        shutil.copy2(path, target)
    return target
