"""Ranks and threads share out the work and change nothing else."""

import os
import tracemalloc

import numpy as np
import pytest
from layouts import PRESSURE
from plasmas import advance, stirred

from rvm_hpc import Simulation


@pytest.mark.mpi
@pytest.mark.slow
def test_every_layout_gives_the_same_answer(python):
    done = python("import layouts; layouts.assert_layouts_agree()", ranks=3, env={"NUMBA_NUM_THREADS": 2})
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("order", [1, 2, 4])
def test_looking_changes_no_bit(order):
    case = stirred([6], [20, 20], {"scheme.order": order, **PRESSURE})
    watched = Simulation(case)
    for _ in range(5):
        watched.step()
        for value in [
            watched.distribution("e"),
            *watched.field_record().values(),
            *watched.record().values(),
        ]:
            np.asarray(value)[...] = 0
    unwatched = advance(case, 0.5)
    assert np.array_equal(watched.distribution("e"), unwatched.distribution("e"))
    for name, value in unwatched.state().items():
        assert np.array_equal(watched.state()[name], value), name


def test_a_step_allocates_nothing_large():
    simulation = advance(stirred([16], [128, 128]), 0.1, threads=1)
    tracemalloc.start()
    simulation.step(2)
    simulation.record()
    simulation.field_record()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 128 * 128 * 8 / 4  # a quarter of one row; the kernels are compiled with no allocator


@pytest.mark.mpi
@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs affinity masks")
@pytest.mark.parametrize(("ranks", "setting"), [(1, None), (2, None), (2, 3)])
def test_ranks_share_the_cores_that_they_have(python, ranks, setting):
    cores = sorted(os.sched_getaffinity(0))[:2]
    script = (
        f"import os; os.sched_setaffinity(0, {cores})\n"
        "from rvm_hpc.parallel.threads import choose_threads, World\n"
        f"assert choose_threads(World()).count == {setting or max(1, len(cores) // ranks)}"
    )
    done = python(script, ranks=ranks, env={"NUMBA_NUM_THREADS": None, "OMP_NUM_THREADS": setting})
    assert done.returncode == 0, done.stderr


@pytest.mark.mpi
def test_a_script_that_fails_on_one_rank_ends_them_all(python):
    script = (
        "from rvm_hpc.parallel.world import World\n"
        "world = World()\n"
        "assert world.rank != 1, 'only here'\n"
        "world.barrier()"
    )
    done = python(script, ranks=2, timeout=120)
    assert done.returncode != 0
    assert "only here" in done.stderr


@pytest.mark.slow
def test_a_forked_child_can_still_step(python):
    script = (
        "import multiprocessing, plasmas\n"
        "def work(_): return plasmas.advance(plasmas.stirred([4], [16, 16]), 0.1).record()['total_energy']\n"
        "energy = work(0)\n"
        "with multiprocessing.get_context('fork').Pool(1) as pool:\n"
        "    assert abs(pool.apply_async(work, [0]).get(200) - energy) < 1e-12"
    )
    done = python(script, env={"NUMBA_NUM_THREADS": 2})
    assert done.returncode == 0, done.stderr
