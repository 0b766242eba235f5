"""The limits of control groups and of `ulimit`, and the cores that OpenMP's binding hides."""

import os
from math import inf

import psutil
import pytest

from rvm_hpc.parallel.limits import cpu_quota, node_memory

UNLIMITED_V1 = "9223372036854771712"


def process_in(directory, groups, mounts, files):
    """A copy of what Linux shows of a process and of its control groups."""
    lines = [
        f"36 27 0:32 {top} {directory / name} rw,relatime shared:9 - {kind} cgroup {options}\n"
        for top, name, kind, options in mounts
    ]
    for name, text in {"cgroup": groups, "mountinfo": "".join(lines), **files}.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(text)
    return directory


def test_the_tightest_group_above_a_process_holds_in_v2(tmp_path):
    files = {
        "fs/job/memory.max": "1000000\n",
        "fs/job/cpu.max": "150000 100000\n",
        "fs/job/step/memory.max": "max\n",
        "fs/job/step/cpu.max": "max 100000\n",
        "fs/other/memory.max": "5\n",
    }
    process = process_in(tmp_path, "0::/job/step\n", [("/", "fs", "cgroup2", "rw")], files)
    assert (node_memory(process), cpu_quota(process)) == (1_000_000, 1.5)


@pytest.mark.parametrize(("top", "job"), [("/", "slurm/job"), ("/slurm/job", ".")], ids=["node", "container"])
def test_the_tightest_group_above_a_process_holds_in_v1(tmp_path, top, job):
    files = {
        f"memory/{job}/memory.limit_in_bytes": "2000000\n",
        f"memory/{job}/step/memory.limit_in_bytes": UNLIMITED_V1,
        f"cpu/{job}/cpu.cfs_quota_us": "-1\n",
        f"cpu/{job}/cpu.cfs_period_us": "100000\n",
        f"cpu/{job}/task/cpu.cfs_quota_us": "150000\n",
        f"cpu/{job}/task/cpu.cfs_period_us": "50000\n",
    }
    groups = "4:memory:/slurm/job/step\n2:cpu,cpuacct:/slurm/job/task\n0::/\n"
    mounts = [(top, "memory", "cgroup", "rw,memory"), (top, "cpu", "cgroup", "rw,cpu,cpuacct")]
    process = process_in(tmp_path, groups, mounts, files)
    assert (node_memory(process), cpu_quota(process)) == (2_000_000, 3)


def test_a_system_without_control_groups(tmp_path):
    assert (node_memory(tmp_path), cpu_quota(tmp_path)) == (psutil.virtual_memory().total, inf)


@pytest.mark.parametrize(("kind", "option"), [("AS", "-v"), ("DATA", "-d")])
def test_ulimit_holds_each_rank_and_not_their_sum(python, kind, option):
    done = python(
        "import resource, psutil, rvm_hpc\n"
        "from rvm_hpc.solver.memory import refuse_if_too_big\n"
        "grid = {'space.points': [1024], 'species.electrons.points': [256, 256]}\n"
        "case = rvm_hpc.load_case('landau', grid)\n"
        f"used = psutil.Process().memory_info().{'vms' if kind == 'AS' else 'data'}\n"
        f"resource.setrlimit(resource.RLIMIT_{kind}, (used + 300_000_000,) * 2)\n"
        "refuse_if_too_big(case, ranks=4, ranks_on_node=4, threads=1)\n"
        "refuse_if_too_big(case, ranks=1, ranks_on_node=0, threads=1)\n"
        "print('four ranks fit')\n"
        "rvm_hpc.Simulation(case)"
    )
    assert "four ranks fit" in done.stdout, done.stderr
    assert f"`ulimit {option}` leaves this one 0." in done.stderr


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs affinity masks")
def test_bound_threads_hide_no_cores_from_later_runs_or_children(python):
    done = python(
        "import os, sys\n"
        "from rvm_hpc.backend.runtime import machine_report\n"
        "from rvm_hpc.parallel.threads import World, choose_threads\n"
        "from rvm_hpc.studies.local import run_here\n"
        "cores, first = os.sched_getaffinity(0), choose_threads(World())\n"
        "machine_report()  # starts OpenMP\n"
        "bound = os.sched_getaffinity(0)\n"
        "assert choose_threads(World()) == first\n"
        "child = run_here([sys.executable, '-c', 'import os; print(len(os.sched_getaffinity(0)))'], 1, 1)\n"
        "assert int(child.stdout) == len(cores) and os.sched_getaffinity(0) == bound",
        env={"OMP_PROC_BIND": "true", "NUMBA_NUM_THREADS": None, "OMP_NUM_THREADS": None},
    )
    assert done.returncode == 0, done.stderr
