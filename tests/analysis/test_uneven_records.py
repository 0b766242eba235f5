"""Fits of records that are too far apart, or unevenly spaced."""

import pytest
from faults import fault

from rvm_hpc import fit_mode, load_case, run

LANGMUIR = 1.160


@pytest.mark.parametrize("every", [3.5, 6.1])
def test_an_aliased_frequency_is_recovered(every, tmp_path):
    run(fault("langmuir", {"output.fields_every": every, "time.end": 120}), tmp_path)
    fit = fit_mode(tmp_path, "Ex")
    assert fit.frequency == pytest.approx(LANGMUIR, abs=2e-3) and "fields_every" in fit.note


def test_the_aliased_frequency_of_light_is_recovered(tmp_path):
    changes = {"external": {}, "fields.Ey": "1e-5*cos(x)", "time.step": 0.02, "output.fields_every": 0.5}
    run(fault("driven-light", changes | {"time.end": 20}), tmp_path)
    assert fit_mode(tmp_path, "Bz").frequency == pytest.approx(101**0.5, rel=1e-3)


@pytest.mark.parametrize("every", [0.2, 0.7])
def test_a_run_that_was_resumed_at_another_cadence(every, tmp_path):
    case = fault("langmuir")
    run(case, tmp_path)
    run(load_case(case, {"output.fields_every": every, "time.end": 120}), tmp_path, resume=True)
    for window in ({}, {"start": 10, "end": 55}, {"start": 65, "end": 115}, {"start": 30, "end": 100}):
        fit = fit_mode(tmp_path, "Ex", **window)
        assert fit.clean and fit.frequency == pytest.approx(LANGMUIR, abs=2e-3)
