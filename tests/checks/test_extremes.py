"""Checks that must look where a plasma is worst, and sums that must not round its temperature away."""

import re

import pytest
from faults import fault, foreseen

from rvm_hpc import fit_mode, load_case, run
from rvm_hpc.checks.survey import Survey
from rvm_hpc.cli.check_plasma import species_lines


def reported(case, label):
    """The first number on a line of `check` about the first species."""
    survey = Survey(case)
    text = dict(species_lines(survey, survey.populations[0]))[label]
    return float(re.search(r"[\d.e+-]+", text)[0])


@pytest.mark.parametrize(("f", "debye"), [(None, 0.0495), ("(1 + 8*(10 < x < 12))*juttner(T)", 0.033)])
def test_a_sharp_edge_and_the_debye_length_behind_it(f, debye):
    case = fault("sharp-slab", f and {"species.electrons.f": f})
    assert reported(case, "Debye length") == pytest.approx(debye, rel=0.02)
    (warning,) = foreseen(case, "sharp edge")
    points = int(re.search(r"along x to (\d+)", warning)[1])
    assert not foreseen(load_case(case, {"space.points": points}), "sharp edge")


def test_gyration_in_a_field_whose_mean_is_zero():
    harris = fault("harris", {"time.end": 900, "scheme.interpolation": 7})
    assert reported(harris, "gyrofrequency") == pytest.approx(0.3, rel=0.01)
    assert foreseen(harris, "gyration, interpolation of degree 7 will change")
    coil = {"fields": {}, "external.Bz": "2*cos(x/2)", "species.electrons.points": [24, 24], "time.end": 300}
    assert foreseen(fault("coil", coil), "gyration, interpolation of degree 11 will change")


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


@pytest.mark.long
def test_a_momentum_grid_too_coarse_for_the_larmor_radius(tmp_path):
    case = fault("bernstein", {"scheme.interpolation": 5})
    (warning,) = foreseen(case, "too coarse for a wave across the guide field")
    fit = fit_mode(run(case, tmp_path / "coarse").directory, "Ex")
    assert fit.growth_rate == pytest.approx(-9e-4, rel=0.2) and "species.electrons.points" in fit.note
    points = re.search(r"points to (\[.*?\])", warning)[1]
    finer = load_case(case, {"species.electrons.points": [int(n) for n in re.findall(r"\d+", points)]})
    assert not foreseen(finer, "too coarse")
    assert abs(fit_mode(run(finer, tmp_path / "fine").directory, "Ex").growth_rate) < 3e-5


def test_a_grid_too_coarse_for_the_larmor_radius_at_the_default_degree_and_for_ions():
    assert foreseen(fault("bernstein"), "too coarse for a wave")
    ions = {"charge": 1, "mass": 4, "p_max": [3, 3], "points": [48, 48], "f": "juttner(1)"}
    case = fault("bernstein", {"parameters.W": 1, "species.ions": ions, "species.electrons.points": [96, 96]})
    (warning,) = foreseen(case, "too coarse for a wave")
    assert "species.ions.points" in warning
