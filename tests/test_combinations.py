"""Features that are thrown together are refused with a reason, or work together."""

import re

import numpy as np
import pytest
from combinations import SEEDS, drawn, runnable
from runs import assert_same_run
from runs import one_thread as one_thread

from rvm_hpc import CaseError, load_case, open_history, run
from rvm_hpc.solver.budget import Counts
from rvm_hpc.solver.entries import budget_entries

pytestmark = pytest.mark.slow


def assert_budgets_hold(case, history):
    entries = [one for one in budget_entries(case) if one.counts is not Counts.PARTICLES]
    traffic = sum(float(abs(history[entry.name]).max()) for entry in entries)
    assert abs(history.energy_error).max() < 1e-4 * history.total_energy.max() + 5e-3 * traffic
    assert history.gauss_residual.max() < 1e-12
    gone = sum(history.get(f"{side}_wall_particles", 0) for side in ("left", "right"))
    kept = history.particles + gone - history.get("source_particles", 0)
    np.testing.assert_allclose(kept, kept[:1].values + 0 * kept, rtol=1e-11)
    assert np.abs(history.get("charge_error", 0)).max() < 1e-11


@pytest.mark.parametrize("seed", SEEDS)
def test_a_drawn_case_keeps_its_budgets_and_resumes_bit_for_bit(seed, tmp_path):
    try:
        case = load_case(drawn(seed))
    except CaseError as error:
        assert re.search(
            r"\b(scheme|physics|laser|antenna|absorber|detector|collisions|boundary)\b", str(error)
        )
        return
    run(case, tmp_path / "whole")
    assert_budgets_hold(case, open_history(tmp_path / "whole"))
    assert not run(case, tmp_path / "parts", wall_time=0).finished
    run(case, tmp_path / "parts", resume=True)
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


def test_most_can_be_run_and_every_feature_meets_the_main_others():
    cases = runnable(SEEDS).values()
    features = np.array(
        [
            [
                case.space.dims > 1,
                case.scheme.method == "corrected",
                case.scheme.method != "corrected",
                case.scheme.streaming == "local",
                bool(case.collisions),
                any(one.source for one in case.species.values()),
                bool(case.boundary),
                bool(case.laser or case.antenna or case.absorber),
                bool(case.output.moments or case.output.energy_spectrum),
            ]
            for case in cases
        ]
    )
    meetings = features.T @ features
    meetings[1, 2] = meetings[2, 1] = True  # a case has only one method
    assert len(cases) > 0.7 * len(SEEDS) and meetings.all()


@pytest.mark.mpi
@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.long)])
def test_drawn_cases_agree_across_ranks(python, ranks):
    script = "from combinations import *; from local_layouts import *; assert_ranks_agree(runnable(SEEDS), 1)"
    done = python(script, ranks=ranks, timeout=900)
    assert done.returncode == 0, done.stderr
