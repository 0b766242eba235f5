"""How many threads a rank should run."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from rvm_hpc.errors import CaseError
from rvm_hpc.parallel.limits import cpu_quota
from rvm_hpc.parallel.world import World

_SETTINGS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")
_BINDINGS = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY")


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
    share = min(share, cpu_quota() / world.node_size)
    if os.environ.get("SLURM_CPUS_PER_TASK", "").isdigit() and "SLURM_STEP_ID" in os.environ:
        share = min(share, int(os.environ["SLURM_CPUS_PER_TASK"]))  # a site may leave tasks unbound
    return Threads(max(1, int(share + 1e-9)), False)


def _cores_of_this_thread() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


_CORES_BEFORE_OPENMP = _cores_of_this_thread()


def allowed_cores() -> set[int]:
    """The cores of the process. Once OpenMP has bound its threads, this thread's own mask shows only one."""
    is_bound = any(os.environ.get(name, "").lower() not in ("", "false") for name in _BINDINGS)
    return set(_CORES_BEFORE_OPENMP) if is_bound else _cores_of_this_thread()


@contextmanager
def unbound() -> Iterator[None]:
    """Give this thread all the allowed cores, for a child process to inherit."""
    own, allowed = _cores_of_this_thread(), allowed_cores()
    if own == allowed:
        yield
        return
    os.sched_setaffinity(0, allowed)
    try:
        yield
    finally:
        os.sched_setaffinity(0, own)


def _asked_for() -> int | None:
    for name in _SETTINGS:
        text = os.environ.get(name, "").split(",")[0].strip()
        if not text:
            continue
        if not text.isdigit() or int(text) < 1:
            raise CaseError(f"{name} is {text!r}: set it to a whole number of threads, or unset it")
        return int(text)
    return None
