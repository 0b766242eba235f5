"""Local streaming on blocks of space: ranks and threads share out the work and change nothing else."""

import sys

import numpy as np
import pytest
from launch import finish, launcher
from runs import assert_same_run, history, saved, small_case
from runs import one_thread as one_thread
from snapshots import VIEWS, assert_valid

from rvm_hpc import load_case, open_history, run
from rvm_hpc.parallel.blocks import with_small_halos

LOCAL = {"scheme.streaming": "local"}


@pytest.mark.mpi
@pytest.mark.slow
@pytest.mark.parametrize(
    ("ranks", "threads"),
    [(2, 2), *(pytest.param(ranks, 1, marks=pytest.mark.long) for ranks in (4, 6, 7))],
)
def test_every_layout_gives_the_same_answer(python, ranks, threads):
    script = f"from local_layouts import *; assert_ranks_agree(CASES, {threads})"
    done = python(script, ranks=ranks, env={"NUMBA_NUM_THREADS": threads})
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("shape", "ranks", "cuts"),
    [
        ((192, 192), 16, (4, 4)),
        ((1024, 16), 8, (8, 1)),
        ((64, 64, 64), 64, (4, 4, 4)),
        ((3, 70), 7, (1, 7)),
        ((120, 80), 24, (6, 4)),
    ],
)
def test_blocks_are_cut_for_small_halos_and_cover_the_box(shape, ranks, cuts):
    blocks = with_small_halos(shape, ranks, [8] * len(shape))
    assert blocks.cuts == cuts
    rows = np.concatenate([blocks.rows_of(rank) for rank in range(ranks)])
    assert np.array_equal(np.sort(rows), np.arange(np.prod(shape)))


@pytest.mark.mpi
@pytest.mark.slow
def test_every_point_reaches_its_place_between_any_two_ways_of_cutting(python):
    """Eight ranks are the fewest whose Z order differs from the C order of their blocks."""
    script = """
from itertools import product
from rvm_hpc.parallel.blocks import Blocks
from rvm_hpc.parallel.redistribution import Redistribution, Side
from rvm_hpc.parallel.world import World
world = World()
cuttings = [Blocks((9, 10, 5), cuts) for cuts in [(8, 1, 1), (2, 4, 1), (1, 2, 4), (2, 2, 2), (1, 1, 8)]]
for first, second in product(cuttings, repeat=2):
    before, after = (blocks.rows_of(world.rank)[:, None] for blocks in (first, second))
    sides = Side.of_block(first, second, world.rank), Side.of_block(second, first, world.rank)
    move = Redistribution(world, *sides)
    assert (move.forward(before) == after).all() and (move.back(after) == before).all(), (first, second)
"""
    done = python(script, ranks=8)
    assert done.returncode == 0, done.stderr


@pytest.mark.mpi
@pytest.mark.slow
@pytest.mark.parametrize("views", [pytest.param([], marks=pytest.mark.long), VIEWS], ids=["f", "views"])
def test_shared_fields_have_one_writer_to_a_page_and_resume_on_any_ranks(tmp_path, views):
    """Four ranks, then three, then one, against one alone."""
    output = {"output.snapshot_every": 0.2, "output.snapshot_views": views, "time.end": 0.6}
    case = small_case(LOCAL | output, space=(36, 33), momentum=(8, 7))
    run(case, tmp_path / "alone")
    path = saved(case, tmp_path / "case.toml")
    done = finish([*launcher(4), sys.executable, "-m", "shared_fields", path], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    run(case, tmp_path / "shared", resume=True)
    assert_same_run(tmp_path / "shared", tmp_path / "alone", 1e-10)
    assert_valid(tmp_path / "shared")


@pytest.mark.mpi
@pytest.mark.long
def test_shared_fields_resume_bit_for_bit_whatever_the_output(cli, tmp_path):
    case = small_case(LOCAL | {"time.end": 0.5}, space=(36, 33), momentum=(8, 7))
    path = saved(load_case(case), tmp_path / "case.toml")
    with_pressure = ("--set", "output.pressure=true", "--set", "time.end=0.2")
    for arguments in (("whole",), ("broken", *with_pressure), ("broken", "--resume")):
        done = cli("run", path, "-o", *arguments, ranks=2)
        assert done.returncode == 0, done.stderr
    broken = history(tmp_path / "broken")
    for name, values in history(tmp_path / "whole").items():
        np.testing.assert_array_equal(broken[name], values, err_msg=name)
    pressure = open_history(tmp_path / "broken").Pxx
    assert pressure[:2].notnull().all()
    assert pressure[2:].isnull().all()
