"""What the node, a container or a batch job allows this process."""

import resource
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from pathlib import Path

import psutil

_PROCESS = Path("/proc/self")


def node_memory(process: Path = _PROCESS) -> int:
    """The node's memory, or less where a container or a batch job is held to less."""
    limits = [psutil.virtual_memory().total]
    for group in _cgroups("memory", process):
        for name in ("memory.max", "memory.limit_in_bytes"):  # in cgroup v2, and in v1
            with suppress(OSError, ValueError):
                limits.append(int((group / name).read_text()))
    return min(limits)


def process_memory_left() -> tuple[float, str]:
    """The bytes that this process may still allocate, and the option of `ulimit` that says so."""
    used = psutil.Process().memory_info()
    kinds = [(resource.RLIMIT_AS, used.vms, "-v"), (resource.RLIMIT_DATA, getattr(used, "data", 0), "-d")]
    left = [
        (max(limit - taken, 0), option)
        for kind, taken, option in kinds
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY
    ]
    return min(left, default=(inf, ""))


def cpu_quota(process: Path = _PROCESS) -> float:
    """The cores' worth of time that a container or a job allows, which its affinity mask does not show."""
    quotas = [inf]
    for group in _cgroups("cpu", process):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # in cgroup v2, and in v1
            with suppress(OSError, ValueError):
                quota, period = (int(word) for name in names for word in (group / name).read_text().split())
                if quota > 0:
                    quotas.append(quota / period)
    return min(quotas)


def _cgroups(controller: str, process: Path) -> Iterator[Path]:
    """The directories of a process's control group and of those above it, whose limits all hold."""
    with suppress(OSError, ValueError):
        groups: dict[str, Path] = {}
        for line in (process / "cgroup").read_text(errors="replace").splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), Path(path))
        for line in (process / "mountinfo").read_text(errors="replace").splitlines():
            _, _, _, top, mount_point, *_, kind, _, options = line.split(" ")
            if kind == "cgroup2" or (kind == "cgroup" and controller in options.split(",")):
                group = groups.get("" if kind == "cgroup2" else controller)
                # A container may mount only its own branch of the tree.
                if group and group.is_relative_to(top):
                    below = group.relative_to(top)
                    yield from (mount_point / directory for directory in (below, *below.parents))
