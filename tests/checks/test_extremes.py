"""Checks that must look where a plasma is worst, and sums that must not round its temperature away."""

import re

import pytest
from faults import fault, foreseen

from rvm_hpc.checks.survey import Survey
from rvm_hpc.cli.check_plasma import species_lines


def reported(case, label):
    """The first number on a line of `check` about the first species."""
    survey = Survey(case)
    text = dict(species_lines(survey, survey.populations[0]))[label]
    return float(re.search(r"[\d.e+-]+", text)[0])


@pytest.mark.parametrize(("f", "debye"), [(None, 0.0495), ("(1 + 8*(10 < x < 12))*juttner(T)", 0.033)])
def test_the_debye_length_behind_a_sharp_edge(f, debye):
    case = fault("sharp-slab", f and {"species.electrons.f": f})
    assert reported(case, "Debye length") == pytest.approx(debye, rel=0.02)


def test_gyration_in_a_field_whose_mean_is_zero():
    harris = fault("harris")
    assert reported(harris, "gyrofrequency") == pytest.approx(0.3, rel=0.01)


def test_a_cold_spot_and_a_fast_stream_in_a_mild_plasma():
    spot = "exp(-(x - 6)^2)"
    cold = fault("coil", {"fields": {}, "species.electrons.f": f"gauss(px, 1 - 0.7*{spot})*gauss(py, 1)"})
    assert foreseen(cold, "thermal width of at most")
    fast = fault("coil", {"fields": {}, "species.electrons.f": f"gauss(px - 3*{spot}, 1)*gauss(py, 1)"})
    assert foreseen(fast, "cut off")


@pytest.mark.parametrize(("drift", "width"), [(1e8, 1), (-1e4, 1e-4)])
def test_the_temperature_of_a_fast_beam(drift, width):
    beam = {"charge": -1, "p_min": drift - 7 * width, "p_max": drift + 7 * width, "points": 32}
    case = fault("langmuir", {"species.electrons": beam | {"f": f"gauss(px - {drift}, {width})"}})
    assert reported(case, "temperature") == pytest.approx(width**2, rel=1e-3)
