"""Blocks that are cut by their work."""

from itertools import combinations
from math import prod

import numpy as np
import pytest
from patchy import LOPSIDED, lopsided

from rvm_hpc.parallel.balance import balanced_edges
from rvm_hpc.parallel.blocks import by_work
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.memory import bytes_per_rank, with_even_blocks


@pytest.mark.parametrize("seed", range(5))
def test_no_other_cut_within_the_bounds_is_better(seed):
    work = 0.1 + np.random.default_rng(seed).uniform(size=20) ** 4

    def most(edges):
        return np.add.reduceat(work, edges[:-1]).max()

    every = ((0, *inner, 20) for inner in combinations(range(1, 20), 3))
    allowed = [edges for edges in every if min(np.diff(edges)) >= 2 and max(np.diff(edges)) <= 7]
    found = balanced_edges(work, 4, shortest=2, longest=7)
    assert found in allowed
    assert most(found) <= 1.001 * min(map(most, allowed))


@pytest.mark.parametrize("ranks", [2, 3, 12, 64, 500])
@pytest.mark.parametrize("shape", [(400,), (200, 90), (40, 30, 20)])
def test_blocks_cover_the_box_and_grow_by_at_most_half(shape, ranks):
    work = [np.where(abs(np.arange(n) - n / 3) < n / 10, 1, 0.1) for n in shape]
    blocks = by_work(work, ranks, widths=[2] * len(shape))
    rows = [blocks.rows_of(rank) for rank in range(ranks)]
    assert np.array_equal(np.sort(np.concatenate(rows)), np.arange(prod(shape)))
    even = prod(-(-points // cuts) for points, cuts in zip(shape, blocks.cuts, strict=True))
    assert max(map(len, rows)) == prod(blocks.largest) <= 1.5 * even


def test_a_slab_is_cut_across_if_that_shares_it_out():
    slab = np.where(np.arange(64) < 8, 1, 0.1)
    assert by_work([slab, np.ones(60)], 2, widths=[8, 8]).cuts == (1, 2)


def test_the_cuts_follow_the_plasma():
    case = LOPSIDED["1D1V"]
    assert all(Cutting(one, 2).blocks.edges for one in LOPSIDED.values() if one.space.dims == 1)
    assert Cutting(LOPSIDED["2D2V"], 4).blocks.edges
    assert len(Cutting(case, 2).blocks.parts(0)[0]) < 120
    assert bytes_per_rank(case, 2, 1) > bytes_per_rank(with_even_blocks(case), 2, 1) + 40 * 96 * 8
    for changes in ({"scheme.positive": False}, {"species.e.source": "gauss(px, 1)"}, {"species.e.f": "0"}):
        assert Cutting(lopsided([320], [96], changes), 2).largest_block == (160,)


@pytest.mark.mpi
@pytest.mark.parametrize("ranks", [2, pytest.param(4, marks=pytest.mark.long)])
def test_uneven_blocks_give_the_same_answer(python, ranks):
    script = "import local_layouts, patchy; local_layouts.assert_ranks_agree(patchy.LOPSIDED, 1)"
    done = python(script, ranks=ranks)
    assert done.returncode == 0, done.stderr


@pytest.mark.mpi
def test_checkpoints_move_between_cuts(python, tmp_path):
    done = python(f"import patchy; patchy.assert_resumes({str(tmp_path)!r})", ranks=2)
    assert done.returncode == 0, done.stderr


@pytest.mark.mpi
def test_blocks_are_even_where_larger_ones_would_not_fit(python):
    script = (
        "from patchy import LOPSIDED\n"
        "from rvm_hpc.solver import memory, solver\n"
        "case = LOPSIDED['1D1V']\n"
        "assert len(solver.Solver(case, threads=1).rows) != 160\n"
        "memory.node_memory = lambda: 2 * memory.bytes_per_rank(memory.with_even_blocks(case), 2, 1)\n"
        "assert len(solver.Solver(case, threads=1).rows) == 160"
    )
    done = python(script, ranks=2)
    assert done.returncode == 0, done.stderr
