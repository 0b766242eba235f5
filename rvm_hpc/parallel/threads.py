"""How many threads a rank should run."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from rvm_hpc.errors import CaseError
from rvm_hpc.parallel.launcher import mpiexec_tasks_on_node
from rvm_hpc.parallel.limits import cpu_quota
from rvm_hpc.parallel.world import World

_COUNT_VARIABLES = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")  # the first that is set holds
_BINDING_VARIABLES = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY")
SHARE_ROUNDING = 1e-9
"""A share of cores is a sum of fractions, which rounding can leave this far short of a whole number."""


class Threads(NamedTuple):
    count: int  # type: ignore[assignment]
    set_by_user: bool


def choose_threads(world: World) -> Threads:
    """Collective. The user's setting, or else this rank's fair share of the cores that it may run on."""
    share = _share_of_cores(world)
    with world.together():
        asked = _count_in_environment()
    if asked:
        return Threads(asked, set_by_user=True)
    return Threads(max(1, int(share + SHARE_ROUNDING)), set_by_user=False)


def _share_of_cores(world: World) -> float:
    """Collective. The cores that this rank has to itself, where n ranks on one core have 1/n of it each."""
    own_cores = allowed_cores()
    ranks_on_core = Counter(core for cores in world.gather_on_node(own_cores) for core in cores)
    limits = [sum(1 / ranks_on_core[core] for core in own_cores)]

    # A script may have further ranks on this node, outside the communicator that it gave us.
    tasks = max(world.node_size, mpiexec_tasks_on_node())
    limits.append(cpu_quota() / tasks)
    if tasks > world.node_size:
        limits.append((os.cpu_count() or 1) / tasks)

    # A site may leave the tasks of a job step unbound, free to run on each other's cores.
    if os.environ.get("SLURM_CPUS_PER_TASK", "").isdigit() and "SLURM_STEP_ID" in os.environ:
        limits.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    return min(limits)


def _cores_of_this_thread() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


_CORES_BEFORE_OPENMP = _cores_of_this_thread()


def allowed_cores() -> set[int]:
    """The cores that this process may run on.

    Once OpenMP has bound its threads, the affinity mask of this thread shows only one of them.
    """
    is_bound = any(os.environ.get(name, "").lower() not in ("", "false") for name in _BINDING_VARIABLES)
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


def _count_in_environment() -> int | None:
    for name in _COUNT_VARIABLES:
        text = os.environ.get(name, "").split(",")[0].strip()  # OpenMP lists a count for each nested level
        if not text:
            continue
        if not text.isdigit() or int(text) < 1:
            raise CaseError(f"{name} is {text!r}: set it to a whole number of threads, or unset it")
        return int(text)
    return None
