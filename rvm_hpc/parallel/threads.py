"""How many threads a rank should run."""

import os
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from rvm_hpc.errors import CaseError
from rvm_hpc.parallel.world import World

_SETTINGS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")


class Threads(NamedTuple):
    count: int  # type: ignore[assignment]
    set_by_user: bool


def choose_threads(world: World) -> Threads:
    """The user's setting, or else this rank's fair share of the cores that it may run on. Collective."""
    cores = allowed_cores()
    claims = Counter(core for held in world.gather_on_node(cores) for core in held)
    with world.together():
        asked = _asked_for()
    if asked:
        return Threads(asked, True)
    share = sum(1 / claims[core] for core in cores)
    share = min(share, _container_quota() / world.node_size)
    if os.environ.get("SLURM_CPUS_PER_TASK", "").isdigit() and "SLURM_STEP_ID" in os.environ:
        share = min(share, int(os.environ["SLURM_CPUS_PER_TASK"]))  # a site may leave tasks unbound
    return Threads(max(1, int(share + 1e-9)), False)


def allowed_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def _asked_for() -> int | None:
    for name in _SETTINGS:
        text = os.environ.get(name, "").split(",")[0].strip()
        if not text:
            continue
        if not text.isdigit() or int(text) < 1:
            raise CaseError(f"{name} is {text!r}: set it to a whole number of threads, or unset it")
        return int(text)
    return None


def _container_quota() -> float:
    """The cores' worth of time that a container allows, which its affinity mask does not show."""
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return int(quota) / int(period)
    except (OSError, ValueError):
        return float("inf")
