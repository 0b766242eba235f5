"""How much memory and CPU time the node, a container or a batch job allows this process.

`process` is the directory in which Linux describes the process. On other systems nothing is found there.
"""

import resource
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from pathlib import Path

import psutil

_THIS_PROCESS = Path("/proc/self")

# The files of a control group (cgroup) that hold each limit, in version 2 and in version 1.
_MEMORY_FILES = ("memory.max", "memory.limit_in_bytes")
_QUOTA_AND_PERIOD_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])


def node_memory(process: Path = _THIS_PROCESS) -> int:
    """The node's memory in bytes, or less where a container or a batch job is held to less."""
    limits = [psutil.virtual_memory().total]
    for group in _control_groups("memory", process):
        for name in _MEMORY_FILES:
            with suppress(OSError, ValueError):  # no such file, or it says "max"
                limits.append(int((group / name).read_text()))
    return min(limits)


def process_memory_left() -> tuple[float, str]:
    """The bytes that this process may still allocate, and the option of `ulimit` that sets that limit."""
    used = psutil.Process().memory_info()
    left: list[tuple[float, str]] = [(inf, "")]
    for kind, taken, option in [
        (resource.RLIMIT_AS, used.vms, "-v"),
        (resource.RLIMIT_DATA, getattr(used, "data", 0), "-d"),
    ]:
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            left.append((max(limit - taken, 0), option))
    return min(left)


def cpu_quota(process: Path = _THIS_PROCESS) -> float:
    """The cores' worth of time that a container or a job allows, which its affinity mask does not show."""
    quotas = [inf]
    for group in _control_groups("cpu", process):
        for names in _QUOTA_AND_PERIOD_FILES:
            with suppress(OSError, ValueError):  # no such file, or it says "max"
                quota, period = (int(word) for name in names for word in (group / name).read_text().split())
                if quota > 0:  # version 1 writes -1 for no limit
                    quotas.append(quota / period)
    return min(quotas)


def _control_groups(controller: str, process: Path) -> Iterator[Path]:
    """The directories of a process's control group and of those above it, whose limits all hold."""
    with suppress(OSError, ValueError):
        groups: dict[str, Path] = {}  # by controller; version 2 has one group for all, under ""
        for line in (process / "cgroup").read_text(errors="replace").splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), Path(path))
        for line in (process / "mountinfo").read_text(errors="replace").splitlines():
            _, _, _, mounted_branch, mount_point, *_, kind, _, options = line.split(" ")
            if kind == "cgroup2":
                group = groups.get("")
            elif kind == "cgroup" and controller in options.split(","):
                group = groups.get(controller)
            else:
                continue
            # A container may mount only its own branch of the tree.
            if group and group.is_relative_to(mounted_branch):
                below = group.relative_to(mounted_branch)
                yield from (mount_point / directory for directory in (below, *below.parents))
