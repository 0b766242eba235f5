"""The semi-implicit method is chosen by the step, and never costs anyone a plasma wave by accident."""

import logging
import re
import tomllib

import numpy as np
import pytest
from click.testing import CliRunner
from faults import case_warnings, cured
from places import DATA
from runs import one_thread as one_thread

from rvm_hpc import CaseError, Simulation, load_case, run
from rvm_hpc.case.plasma.semi_implicit import initial_limit
from rvm_hpc.checks.refusals import refuse_unsuitable
from rvm_hpc.cli.check import command as check
from rvm_hpc.studies.defaults import give_defaults, settled_defaults, shared_defaults
from rvm_hpc.studies.scan import Member

F, IONS = "species.e.f", "species.ions"
RIPPLE = "(1 + 1e-4*cos(k*x))"
ASKED = {"scheme.method": "semi-implicit"}


def slow_weibel(changes=None):
    """ω_p dt = 20, ck = ω_p and k v_th dt = 0.2."""
    document = {
        "parameters": {"k": 0.01},
        "physics": {"c": 100, "relativistic": False},
        "space": {"length": "2*pi/k", "points": 4},
        "species": {
            "e": {"charge": -1, "p_max": [6, 12], "points": [32, 24], "f": "gauss(px, 1)*gauss(py, 2)"}
        },
        "fields": {"Bz": "1e-8*cos(k*x)"},
        "time": {"step": 20, "end": 200},
    }
    return load_case(document, changes)


def ions(f):
    return {IONS: {"charge": 1, "mass": 100, "p_max": [0.5, 0.5], "points": [16, 16], "f": f}}


def refusal(case):
    with pytest.raises(CaseError) as caught:
        Simulation(case)
    return str(caught.value)


@pytest.mark.parametrize(
    ("changes", "method"),
    [
        ({}, "semi-implicit"),
        ({"time.step": 1.25, F: f"juttner(1) * {RIPPLE}"}, "corrected"),
        ({"time.step": 1.26}, "semi-implicit"),
        ({"time.step": 1, F: "juttner(1) * (1 + (x < 100))"}, "semi-implicit"),  # the densest place counts
        ({"time.step": 1} | ions("100 * juttner(1)"), "semi-implicit"),  # and all species together
        ({"time.step": 1, F: "juttner(1) * (x < 300)"} | ions("100 * juttner(1) * (x > 300)"), "corrected"),
        ({"species.e.charge": 0}, "corrected"),
        ({F: 0}, "corrected"),
        ({F: 0, "boundary.x": "reservoir", "species.e.inflow": "juttner(1)", "fields": {}}, "semi-implicit"),
        ({F: "sqrt(px)"}, "corrected"),  # a formula that fails is for the run to report
        ({"scheme.order": 4}, "coupled"),
        ({"scheme.maxwell": "radau5"}, "coupled"),
        ({"scheme.method": "corrected"}, "corrected"),
    ],
    ids=str,
)
def test_the_default_method(changes, method):
    assert slow_weibel(changes).scheme.method == method


def test_a_stored_case_keeps_its_method_but_a_default_follows_the_step():
    stored = tomllib.loads(slow_weibel().to_toml())
    assert load_case(stored) == slow_weibel()
    assert load_case(stored, {"time.step": 1}).scheme.method == "corrected"
    for release in ("format1", "format2-uneven"):
        (path, *_) = sorted((DATA / release).glob("**/case.toml"))
        assert load_case(path, {"time": {"step": 5, "end": 5}}).scheme.method != "semi-implicit"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({F: f"juttner(1) * {RIPPLE}"}, "seed is a plasma oscillation"),
        ({F: "juttner(1, vx=1e-4*cos(k*x))"}, "seed is a plasma oscillation"),
        (ions(f"juttner(1) * {RIPPLE}"), "seed is a plasma oscillation"),
        ({F: "juttner(1, vx=0.1)", "physics.mean_current": "keep"}, "seed is a plasma oscillation"),
        ({"fields.Ey": "1.4e-6*cos(k*x)"}, "seed is light"),
        ({F: "juttner(1, vy=1e-4*cos(k*x))", "physics.c": 30, "fields": {}}, "seed is light"),
        (
            {F: "juttner(1) * (2 + sin(k*x))", "physics.background": "matched", "fields.Ey": "1e-5*cos(k*x)"},
            "seed is light",
        ),
        ({"external.Ex": "1e-6*cos(k*x - t)"}, "external.Ex changes fast"),
        ({"external.Ex": "1e-6*cos(k*x - 2*pi*t)"}, "external.Ex changes fast"),
        ({"antenna.Jy": "1e-6*cos(k*x)*sin(1.4*t)"}, "antenna.Jy changes fast"),
    ],
    ids=str,
)
def test_fast_waves_are_refused_unless_the_method_was_asked_for(changes, cause):
    case = slow_weibel(changes)
    message = refusal(case)
    assert cause in message and 'scheme.method = "semi-implicit"' in message
    assert cured(case, message).scheme.method == "corrected"
    refuse_unsuitable(load_case(case, ASKED))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"fields": {}},
        {"physics.c": 1000},  # a B alone, at ck = 10
        {F: f"juttner(1) * {RIPPLE}"} | ions(f"juttner(1) * {RIPPLE}"),
        {F: f"juttner(1) * {RIPPLE}", "physics.background": "matched"},
        {F: "juttner(1 + 0.01*cos(k*x))"},
        {F: "juttner(1, vy=1e-4*cos(k*x))", "fields.Bz": "1e-4/(c^2*k) * sin(k*x)"},  # B holds the current
        {F: "juttner(1, vx=0.5)"},
        {"external.Ex": "1e-6*cos(k*x - 0.01*t)"},
        {"external.Ex": "1e-6*cos(k*x) * (t > 50)"},
    ],
    ids=str,
)
def test_slow_seeds_and_drives_pass(changes):
    case = slow_weibel(changes)
    assert case.scheme.method == "semi-implicit"
    refuse_unsuitable(case)


@pytest.mark.parametrize(
    ("changes", "cause", "limit"),
    [
        ({"time.step": 70}, "transit of e", 60),
        ({"space.points": 16}, "transit of e", 60 / 7),
        ({F: "juttner(0.5, vx=-3)", "species.e.p_max": 8 * np.ones(2)}, "transit of e", 60 / (3 + 0.5**0.5)),
        ({"space": {"length": ["2*pi/k", "pi/k"], "points": [4, 4]}}, "transit of e", 60 / 17**0.5),
        ({"species.e.source": "1e-6*gauss(px, 1)*gauss(py, 1)*px^8", "time.step": 30}, "transit of e", 20),
        ({"fields.Bz": 0.1}, "gyration of e", 1 / np.hypot(0.1, 1 / 60)),
        ({"external.Bz": "0.1*(t > 100)"}, "gyration of e", 1 / np.hypot(0.1, 1 / 60)),
    ],
    ids=str,
)
def test_too_long_a_step_is_refused_with_one_that_passes(changes, cause, limit):
    case = slow_weibel(changes | ASKED)
    assert initial_limit(case).step == pytest.approx(limit, rel=0.01)
    message = refusal(case)
    assert cause in message
    assert 0.9 * limit <= cured(case, message).time.step <= limit * 1.001
    refuse_unsuitable(cured(case, message))


def test_where_the_method_allows_no_longer_step_the_advice_is_for_the_corrected_one():
    case = slow_weibel({"space.points": 512})
    assert cured(case, refusal(case)).time.step == 0.8


@pytest.mark.parametrize("changes", [{"scheme.order": 4}, {"scheme.maxwell": "radau3"}], ids=str)
def test_options_of_other_methods_are_refused(changes):
    with pytest.raises(CaseError, match=f'{next(iter(changes))}: "semi-implicit" has'):
        slow_weibel(changes | ASKED)


def test_light_is_refused_by_name():
    kinetic = {"scheme.transverse": "kinetic"}
    assert "[laser]" in refusal(load_case("laser-slab", ASKED | kinetic))
    by_default = load_case("laser-foil", {"time.step": "0.25 fs"} | kinetic)
    assert "[laser]" in (message := refusal(by_default)) and "semi-implicit" not in message
    assert cured(by_default, message).scheme.method == "corrected"


def test_a_run_says_what_it_does_not_follow_and_has_no_warning_about_it(tmp_path, caplog):
    assert case_warnings(slow_weibel()) == []
    with caplog.at_level(logging.INFO):
        run(slow_weibel(), tmp_path)
    assert "plasma oscillations and light are not followed" in caplog.text
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_a_run_that_starts_from_another_does_not_change_method_unasked(tmp_path):
    run(slow_weibel({"time": {"step": 1, "end": 20}}), tmp_path / "followed")
    later = slow_weibel({"start.run": tmp_path / "followed"})
    assert "the run in start.run followed them" in refusal(later)
    assert Simulation(load_case(later, ASKED)).case.scheme.method == "semi-implicit"

    run(slow_weibel({"time.end": 40}), tmp_path / "stepped")
    for changes in ({"time.step": 1}, {"scheme.method": "corrected"}):
        later = slow_weibel({"start.run": tmp_path / "stepped"} | changes)
        assert "time.step = 5 or more" in refusal(later)
    assert Simulation(slow_weibel({"start.run": tmp_path / "stepped", "time.step": 5})).time == 40


@pytest.mark.parametrize(
    ("changes", "method"), [({}, "semi-implicit"), ({F: f"juttner(1) * {RIPPLE}"}, "corrected")]
)
def test_a_scan_across_the_plasma_period_has_one_method(tmp_path, changes, method):
    members = [Member({}, tmp_path / str(step)) for step in (0.5, 2)]
    for member in members:
        member.case = slow_weibel(changes | {"time.step": float(member.directory.name)})
    give_defaults(members, shared_defaults(members, keeps_runs=False))
    assert [member.case.scheme.method for member in members] == [method, method]


def test_a_verification_keeps_the_method_and_refuses_what_a_run_would():
    for step, method in ((1, "corrected"), (2, "semi-implicit")):
        assert settled_defaults(slow_weibel({"time.step": step}), None)["scheme.method"] == method
    with pytest.raises(CaseError, match="plasma oscillation"):
        settled_defaults(slow_weibel({F: f"juttner(1) * {RIPPLE}"}), None)


def test_check_says_when_the_method_would_be_five_times_faster(tmp_path):
    def report(changes):
        (tmp_path / "case.toml").write_text(slow_weibel({"time.end": 1e4} | changes).to_toml())
        return CliRunner().invoke(check, [str(tmp_path / "case.toml")], catch_exceptions=False).stdout

    advice = re.search(r'"semi-implicit" with time\.step = (\S+) would be 25 times', report({"time.step": 1}))
    assert re.search(r"longest step +60, set by the transit of e", report({"time.step": float(advice[1])}))
    assert "semi-implicit" not in report({"time.step": 1, "space.points": 16})
    assert "semi-implicit" not in report({"time.step": 1, F: f"juttner(1) * {RIPPLE}"})


def test_its_advice_keeps_a_step_automatic_and_counts_collisions(tmp_path):
    def report(rate):
        collisions = {"collisions.ee": {"species": "e", "operator": "bgk", "rate": rate}}
        case = slow_weibel({"time.end": 1e4, "time.step": None} | collisions)
        (tmp_path / "case.toml").write_text(case.to_toml())
        return CliRunner().invoke(check, [str(tmp_path / "case.toml")], catch_exceptions=False).stdout

    assert re.search(r'faster +scheme.method = "semi-implicit" would be \d+', report(1e-3))
    assert "semi-implicit" not in report(0.3)
