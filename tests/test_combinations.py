"""Features that are thrown together are refused with a reason, or work together."""

import numpy as np
import pytest
from combinations import REFUSED, SEEDS, drawn, runnable
from combined_runs import assert_budgets_hold, assert_resumes, run_unless_refused
from runs import one_thread as one_thread

from rvm_hpc import open_history
from rvm_hpc.case.schema import SECTIONS

pytestmark = pytest.mark.slow

QUICK = [1, 14, 31]
ON_THREE_RANKS, RESUMED_ON_RANKS = [5, 7, 15, 77], [7, 31, 69]
NOT_DRAWN = {
    "it only chooses which numbers of a file are read": "tables.sheet tables.variable tables.coordinates",
    "a run fills it in, so every resume has it": "tables.checksum start.checksum",
    "it goes by the wall clock": "checkpoint.minutes",
}


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[] if seed in QUICK else [pytest.mark.long]) for seed in SEEDS]
)
def test_a_drawn_case_keeps_its_budgets_and_resumes_bit_for_bit(seed, tmp_path):
    case = run_unless_refused(seed, tmp_path)
    assert (case is None) == (seed in REFUSED)
    if case:
        assert_budgets_hold(case, open_history(tmp_path / "whole"))
        assert_resumes(case, tmp_path)


def given_keys(document):
    for name, section in SECTIONS.items():
        for table in section.members(name, document.get(name)).values():
            yield from (f"{name}.{key}" for key in table)


def test_most_draws_can_be_run_and_every_key_is_in_one_of_those():
    every = {f"{name}.{key}" for name, section in SECTIONS.items() for key in section.table.model_fields}
    given = {key for seed in SEEDS if seed not in REFUSED for key in given_keys(drawn(seed))}
    assert every - given == {key for keys in NOT_DRAWN.values() for key in keys.split()}
    assert len(REFUSED) < 0.15 * len(SEEDS)


def features(seed, case):
    species = case.species.values()
    return {
        "more than one axis": case.space.dims > 1,
        "corrected": case.scheme.method == "corrected",
        "semi-implicit": case.scheme.method == "semi-implicit",
        "another method": case.scheme.method not in ("corrected", "semi-implicit"),
        "single precision": case.scheme.is_single,
        "spectral streaming": case.scheme.streaming == "spectral",
        "a vacuum": case.physics.background == "matched",
        "walls": bool(case.boundary),
        "emission": bool(case.emission),
        "collisions": bool(case.collisions),
        "reactions": any(one.source or one.loss for one in species),
        "light": bool(case.laser or case.antenna or case.absorber),
        "following": bool(case.automatic),
        "another run": "start" in drawn(seed),
        "averages": bool(case.output.average),
    }


def test_every_main_feature_meets_every_other():
    table = [features(seed, case) for seed, case in runnable(SEEDS).items()]
    names, has = list(table[0]), np.array([list(row.values()) for row in table])
    strangers = {frozenset((names[one], names[other])) for one, other in np.argwhere(~(has.T @ has))}
    exclusive = [
        {"corrected", "semi-implicit", "another method"},
        *({"spectral streaming", other} for other in ("walls", "emission")),
    ]
    assert not [pair for pair in strangers if not any(pair <= group for group in exclusive)]


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("check", "ranks", "seeds"),
    [
        ("agree", 2, QUICK),
        pytest.param("agree", 2, sorted({*SEEDS} - {*QUICK, *ON_THREE_RANKS}), marks=pytest.mark.long),
        pytest.param("agree", 3, ON_THREE_RANKS, marks=pytest.mark.long),
        pytest.param("resume", 2, RESUMED_ON_RANKS, marks=pytest.mark.long),
    ],
)
def test_ranks_agree_with_one_and_resume_bit_for_bit(python, check, ranks, seeds):
    done = python(f"from combined_runs import *; assert_ranks_{check}({seeds})", ranks=ranks, timeout=900)
    assert done.returncode == 0, done.stderr
