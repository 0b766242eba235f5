"""Warnings before a run: each fires on a case that deserves it, and on no sound one."""

import math
import re
import tracemalloc

import numpy as np
import pytest
from faults import case_warnings

from rvm_hpc import CaseError, linear_modes, load_case
from rvm_hpc.checks.survey import Survey
from rvm_hpc.numerics.assumptions import BROKEN_BY, Assumption

F = "species.electrons.f"
MAXWELLIAN = "gauss(px, 1)*gauss(py, 1)"
SOUND = load_case("shear", {F: f"{MAXWELLIAN}*(1 + 0.01*cos(k*x))", "fields": {}})


def other_species(charge, density):
    return {
        "charge": charge,
        "mass": 100,
        "p_max": [7, 7],
        "points": [32, 32],
        "f": f"{density}*{MAXWELLIAN}",
    }


def warnings(overrides, source=SOUND):
    return case_warnings(load_case(source, overrides))


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"time.end": 3.04}, r"time\.end = 3.04 .* 30 steps and ends at t = 3\."),
        ({"species.electrons.p_max": [7, 3]}, r"cut off .* py = -3, py = 3.*electrons\.p_max"),
        ({"species.electrons.p_min": [-1, -7]}, r"cut off .* edge px = -1\."),
        ({F: "gauss(px - 50, 1)*gauss(py, 1)", "external.Ex": 1}, r"0 at every node.*p_max"),
        ({"species.electrons.points": [64, 12]}, r"0\.86 cells along py.*electrons\.points"),
        ({F: "(gauss(px - 3, 0.2) + gauss(px + 3, 0.2))*gauss(py, 1)*(1 + cos(k*x)/99)"}, "cells along px"),
        (
            {"time.step": 1.5, "scheme.method": "corrected"},
            r"time\.step = 1\.5 does not resolve the plasma frequency.* 0\.77 or less",
        ),
        ({"time.step": 1, "scheme.method": "coupled"}, r"the plasma frequency.* 0\.5 or less"),
        ({"fields.Bz": 25}, r"time\.step .* gyrofrequency .* 2\.5 radians"),
        ({"external.Bz": "30*sin(t)"}, "gyrofrequency"),
        ({"physics.c": 2}, r"1[34]\.?\d*% of electrons move faster than light.*physics\.relativistic"),
        ({"species.ions": other_species(2, 1)}, r"not neutral.* sum to 1,.*species\.ions\.f"),
        (
            {"parameters.k": 0.03, F: f"{MAXWELLIAN}*(1 + 0.2*cos(k*x))"},
            r'11\.1 times .*background = "matched"',
        ),
        ({F: f"{MAXWELLIAN}*(1 + 0.01*py*cos(k*x))"}, r"far from balance.*fields\.Bz"),
        ({F: MAXWELLIAN}, r"Nothing seeds.*electrons\.f"),
        ({F: f"{MAXWELLIAN}*(1 + 1e-20*cos(k*x))"}, "Nothing seeds"),
        ({F: f"{MAXWELLIAN}*(1 + 0.01*cos(4*k*x))"}, r"cannot hold.*space\.points"),
        ({F: f"{MAXWELLIAN}*(1 + 1e-9*cos(7*k*x))"}, "cannot hold"),
        ({F: f"{MAXWELLIAN}*(1 + 0.01*cos(8*k*x))"}, "cannot hold"),
        ({"external.Ex": "1e-3*sin(5*k*x - t)"}, r"external\.Ex has a seed that the grid cannot hold"),
        ({"space.length": 20, "space.points": 64}, r"not periodic in x.*space\.length"),
        ({"external.Ex": "sqrt(2 - t)"}, r"stop before its end\. external\.Ex: .*NaN"),
        ({"space.points": 2**20}, r"history will take 1\.56 GB.*output\.fields_every"),
        ({"scheme.order": 4, "scheme.maxwell": "sdirk"}, r"scheme\.maxwell .* order 2"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_one_fault_gets_one_warning(overrides, words):
    (warning,) = warnings(overrides)
    assert re.search(words, warning), warning


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"time.end": 0},
        {"space.points": 1, F: MAXWELLIAN},
        {"physics.c": "inf"},
        {"physics.c": 1e12, "scheme.order": 4},
        {"physics.c": 1, "physics.relativistic": True, "scheme.method": "h-split"},
        {"species.ions": other_species(2, 0.5)},
        {"species.beam": other_species(-1, 0.1)},
        {"species.empty": other_species(1, 0)},
        {F: 0, "fields.Ey": "cos(k*x)", "physics.c": 1},
        {F: f"{MAXWELLIAN}*(1 + 0.01*noise(3, 3))"},
        {F: lambda x, px, py: np.exp(-(px**2 + py**2) / 2) * (1 + 0.01 * np.sin(1.2 * x)) / 7},
        {F: "juttner(1, vx=0.3)", "physics.mean_current": "keep"},
        {F: f"{MAXWELLIAN}*(x < 8)", "space.points": 64, "physics.background": "matched"},
        {"parameters.k": 0.03, F: f"{MAXWELLIAN}*(1 + 0.2*cos(k*x))", "physics.background": "matched"},
        {"fields.Bz": 2, "time.end": 300},
        {"time.step": 1},
        {"fields.Bz": "1e-6*cos(k*x)"},  # a seed, in a mode that holds no light
        {"fields.Ey": "1e-3*cos(k*x)", "physics.c": 45},  # light that is just kept
        {F: MAXWELLIAN, "fields.Ey": 0.01},  # whose mean oscillates
    ],
    ids=lambda overrides: ",".join(overrides),
)
def test_a_sound_case_gets_none(overrides):
    assert warnings(overrides) == []


def test_a_field_of_the_wrong_sign_is_out_of_balance():
    found = warnings({"fields.Bz": "-eps/(c^2*k)*sin(k*x)", "physics.c": 4, "time.step": 0.05}, "shear")
    assert len(found) == 1 and "200% off" in found[0]


def test_the_survey_measures_a_hot_drifting_species():
    changes = {"physics.c": 2, "physics.relativistic": True, "species.electrons.mass": 5, "fields.Bz": 3}
    survey = Survey(load_case(SOUND, {**changes, F: "2*juttner(1, vx=0.5)"}))
    (electrons,) = survey.populations
    assert electrons.mean_density == pytest.approx(2)
    assert electrons.drift == pytest.approx([0.5, 0], abs=1e-9)
    assert electrons.temperature == pytest.approx([math.sqrt(1 - 0.25**2)] * 2)
    assert survey.net_current == pytest.approx([-1, 0, 0])
    assert survey.guide_field == pytest.approx([0, 0, 3])


def test_a_huge_case_is_checked_in_little_memory():
    huge = {
        "space": {"length": ["2*pi/k"] * 3, "points": [64] * 3},
        "species.electrons": {
            "charge": -1,
            "p_max": [6, 6, 3],
            "points": [24, 24, 12],
            "f": "juttner(1)*(1 + noise(1)/99)",
        },
    }
    tracemalloc.start()
    try:
        (warning,) = warnings(huge)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "pz = 3" in warning and peak < 30e6


def test_a_check_and_theory_stand_down_where_their_assumption_is_broken(monkeypatch):
    case = load_case("two-stream", {"space.points": 2})
    assert any("cannot hold" in warning for warning in case_warnings(case))
    monkeypatch.setitem(BROKEN_BY, r"parameters\.k", Assumption.PERIODIC)
    assert not any("cannot hold" in warning for warning in case_warnings(case))
    with pytest.raises(CaseError, match=r"parameters\.k: linear theory"):
        linear_modes(case)
