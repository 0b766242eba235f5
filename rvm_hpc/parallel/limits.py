"""What the node, a container or a batch job allows this process."""

from contextlib import suppress
from pathlib import Path

import psutil


def node_memory() -> int:
    """The node's memory, or less where a container or a batch job is held to less."""
    limits = [psutil.virtual_memory().total]
    with suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().rpartition("::/")[2].strip())
        for directory in (group, *group.parents):
            with suppress(OSError, ValueError):
                limits.append(int((Path("/sys/fs/cgroup") / directory / "memory.max").read_text()))
    return min(limits)
