"""Ranks share the fields of a box with one axis, and compute what one rank does."""

import shutil

import numpy as np
import pytest
from places import DATA
from runs import UNWATCHED, assert_same_data, assert_same_run, checkpoint
from shared_line import RESUMED

from rvm_hpc import load_case, run
from rvm_hpc.parallel.blocks import Blocks
from rvm_hpc.parallel.factored_line import FactoredLine


def on_ranks(python, ranks, script):
    start = "from shared_line import *; from local_layouts import assert_ranks_agree; share_however_small()"
    done = python(f"{start}\n{script}", ranks=ranks)
    assert done.returncode == 0, done.stderr


@pytest.mark.mpi
@pytest.mark.slow
def test_kinetic_runs_agree_with_one_rank(python):
    on_ranks(python, 3, "assert_ranks_agree(KINETIC, 1)")


@pytest.mark.mpi
@pytest.mark.long
def test_transforms_match_numpy_and_send_what_is_estimated(python):
    script = """
assert_transforms_match_numpy()
from rvm_hpc.studies.bench.grids import unit_maxwellian
plain = [unit_maxwellian(space, [6, 4], LOCAL) for space in ([400], [40, 30])]
for case in [*plain, stirred([30], [6, 4], SLOW), lit_plasma([18], LOCAL), RESUMED]:
    assert_traffic_is_as_estimated(case)"""
    on_ranks(python, 4, script)


@pytest.mark.mpi
@pytest.mark.long
def test_canonical_runs_agree_with_one_rank_and_resume_on_any(python, tmp_path):
    script = f"""
assert_ranks_agree(CANONICAL, 1)
run_on_fewer_and_fewer_ranks({str(tmp_path / "shared")!r})"""
    on_ranks(python, 3, script)

    run(RESUMED, tmp_path / "alone")
    run(RESUMED, tmp_path / "shared", resume=True)
    assert_same_run(tmp_path / "shared", tmp_path / "alone", 1e-10)


@pytest.mark.mpi
@pytest.mark.long
def test_a_walled_run_of_release_2_resumes_with_shared_fields(python, tmp_path):
    shared, alone = (shutil.copytree(DATA / "format2", tmp_path / name) for name in ("shared", "alone"))
    case = f"load_case({str(shared / 'case.toml')!r}, {{'time.end': 0.8}})"
    on_ranks(python, 2, f"run({case}, {str(shared)!r}, resume=True)")
    run(load_case(alone / "case.toml", {"time.end": 0.8}), alone, resume=True)
    for file in ("history.h5", checkpoint(alone, 8).relative_to(alone)):
        assert_same_data(shared / file, alone / file, 1e-10, but=UNWATCHED)


@pytest.mark.parametrize("ranks", [8, 64, 512, 4096])
def test_a_rank_has_an_even_share_and_few_partners_however_long_the_box(ranks):
    points = 1024 * ranks
    for rank in (0, ranks // 3, ranks - 1):
        line = FactoredLine(Blocks((points,), (ranks,)), points, rank)
        assert len(line.numbers) <= 1.5 * 512  # lines are dealt out whole
        assert max(len(side.rows) for stage in line.stages for side in stage.forward) <= 1.5 * 1024
        assert sum(np.count_nonzero(stage.forward[0].counts) for stage in line.stages) <= 5 * points ** (
            1 / 3
        )
