"""The choice of the step and the grids that a case leaves out."""

import re
import tomllib
from math import pi

import numpy as np
import pytest
from click.testing import CliRunner

from rvm_hpc import CaseError, Simulation, load_case, open_history, run
from rvm_hpc.case.automatic.choice import choices
from rvm_hpc.cli.check import command as check
from rvm_hpc.solver.memory import bytes_per_rank

GRID = {"time.step": 0.05, "space.points": [12], "species.e.points": [50]}
GRID |= {"species.e.p_max": [7.5], "species.e.p_min": [-6.5]}


def plasma(f="gauss(px, 1) * (1 + 1e-4*cos(x/2))", changes=None):
    document = {
        "physics": {"c": "inf"},
        "space": {"length": "4*pi"},
        "species": {"e": {"charge": -1, "f": f}},
        "time": {"end": 30},
    }
    return load_case(document, changes)


def reasons(case, key):
    return " ".join(choices(case)[key].reasons)


def first_density(case):
    return Simulation(case).field("density").mean(axis=-1)


@pytest.mark.parametrize("key", GRID)
def test_each_key_may_be_given_alone(key):
    case = plasma(changes={key: GRID[key]})
    assert case.flat()[key] == GRID[key]
    follows_p_max = {"species.e.p_min"} if key == "species.e.p_max" else set()
    assert set(case.automatic) == set(GRID) - {key} - follows_p_max
    assert first_density(case) == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("key", ["time.step", "space.points", "species.e.points", "species.e.p_max"])
def test_each_key_may_be_left_out_alone(key):
    given = {other: value for other, value in GRID.items() if other != key}
    case = plasma(changes=given)
    assert case.automatic == (key,)
    assert given.items() <= case.flat().items()


@pytest.mark.parametrize(
    ("f", "changes", "axes"),
    [
        ("juttner(1)", {}, 1),
        ("juttner(1)", {"fields.Bz": 1}, 2),
        ("juttner(1)", {"fields.Bx": 1}, 3),
        ("juttner(1)", {"physics.momentum_axes": 3}, 3),
        ("juttner(1)", {"space.length": [1, 1]}, 2),
        ("juttner(1, vy=0.1)", {}, 2),
        ("gauss(px, 1) * gauss(py, 1) * gauss(pz, 2)", {}, 3),
        (lambda px, py: np.exp(-(px**2 + py**2)), {}, 2),
    ],
)
def test_there_are_as_few_momentum_axes_as_the_case_needs(f, changes, axes):
    assert plasma(f, changes).momentum_dims == axes


@pytest.mark.parametrize(
    ("f", "changes", "message"),
    [
        ("gauss(px, 1)", {"fields.Bz": 1}, "species.e.f: it does not fall off along py"),
        ("0", {}, "species.e.f: no particles were found"),
        (
            "juttner(1)",
            {"physics.momentum_axes": 2, "species.e.points": 32},
            "momentum_axes: it is 2",
        ),
        ("juttner(1)", {"physics.momentum_axes": 4}, "physics.momentum_axes"),
        ("gauss(px, 1) * oops", {}, "species.e.f: .*oops"),
        ("juttner(1)", {"time.end": None}, "time.end: missing"),
    ],
)
def test_what_prevents_a_choice_is_named(f, changes, message):
    with pytest.raises(CaseError, match=message):
        plasma(f, changes)


@pytest.mark.parametrize(
    "f",
    [
        "gauss(px - 7.3, 0.01) + gauss(px + 41, 0.02)/100",
        lambda px: (
            (np.exp(-((px - 7.3) ** 2) / 2e-4) + np.exp(-((px + 41) ** 2) / 8e-4) / 200) / np.sqrt(2e-4 * pi)
        ),
    ],
    ids=["formula", "callable"],
)
def test_two_narrow_beams_far_apart_are_both_found(f):
    simulation = Simulation(plasma(f))
    assert simulation.field("density").mean() == pytest.approx(1.01, rel=1e-6)
    assert simulation.field("Jx").mean() == pytest.approx(-(7.3 - 0.41), rel=1e-6)


def test_narrow_beams_off_the_axes_are_found():
    case = plasma("gauss(px - 3, 0.02)*gauss(py - 2, 0.02) + gauss(px + 1, 0.02)*gauss(py + 5, 0.02)")
    assert first_density(case) == pytest.approx(2, rel=1e-6)


def test_a_box_holds_a_plasma_whose_drift_and_temperature_vary():
    case = plasma("gauss(px - 10*sin(x/2), 1 + 0.8*cos(x/2))")
    assert Simulation(case).field("density") == pytest.approx(1, rel=1e-6)


def test_a_box_holds_a_tabulated_f(tmp_path):
    p = np.linspace(-3, 9, 241)
    np.savetxt(
        tmp_path / "f.csv", np.c_[p, np.exp(-2 * (p - 3) ** 2)], delimiter=",", header="p,f", comments=""
    )
    case = plasma("measured(px)", {"tables.measured.file": str(tmp_path / "f.csv")})
    assert first_density(case) == pytest.approx((pi / 2) ** 0.5, rel=1e-3)


def test_the_choice_does_not_depend_on_the_units():
    """The same plasma, with speeds 1000 times lower and frequencies 10 times higher."""
    scaled = {"space.length": "4e-4*pi", "time.end": 3}
    one, other = plasma(), plasma("100*gauss(px, 1e-3) * (1 + 1e-4*cos(5000*x))", scaled)
    assert (other.f_points, other.time.steps) == (one.f_points, one.time.steps)


def test_a_weak_short_seed_beside_a_strong_long_one_is_held():
    assert plasma("gauss(px, 1) * (1 + 1e-3*cos(x/2) + 1e-9*cos(20*x))").space.points[0] > 80


def test_a_cold_wave_gets_the_points_that_its_thin_sheet_needs(tmp_path):
    """At any amplitude a cold plasma rings at exactly ω_p, so after a period it is as it began."""
    case = plasma("gauss(px, 0.01) * (1 + 0.2*cos(x/2))", {"time.end": "2*pi"})
    result = run(case, tmp_path / "run")
    first, last = open_history(result.directory)["density"].values[[0, -1], 0]
    assert last == pytest.approx(first, abs=0.002)
    assert result.resolution.resolved


def test_the_step_follows_coulomb_collisions():
    collisions = {"species": "e", "background": True, "rate": "coulomb", "coulomb_logarithm": 20}
    units = {"density": "1e21 cm^-3", "velocity": "10 eV"}
    case = plasma("juttner(1)", {"units": units, "collisions.ei": collisions})
    rate = 2.91e-6 * 1e21 * 20 / 10**1.5 / (5.64e4 * 1e21**0.5)  # over ω_p, by the NRL formulary
    assert reasons(case, "time.step") == "collisions.ei.rate"
    assert 0.08 < rate * case.time.step < 0.101


def test_steps_fall_on_the_times_that_the_case_gives():
    step = plasma(changes={"output.every": 0.7, "output.snapshot_every": 2.1, "time.end": 21.35}).time.step
    assert step == 0.35


SOUND = {
    "space.length": "2000*pi",
    "species.i": {"charge": 1, "mass": 100, "f": "juttner(0.1) * (1 + 1e-5*cos(x/1000))"},
    "time.end": 1.5e5,
}


def test_only_the_semi_implicit_method_steps_over_the_plasma_period():
    case = plasma("juttner(1) * (1 + 1e-5*cos(x/1000))", SOUND)
    assert case.scheme.method == "corrected"
    assert case.time.step < 1


def test_a_stored_case_repeats_the_choice_and_chooses_anew_once_it_is_changed(tmp_path):
    case, path = plasma(), tmp_path / "case.toml"
    path.write_text(case.to_toml())
    assert load_case(path).flat() == case.flat()
    assert "step" not in tomllib.loads(case.to_toml())["time"]

    # The values are the file's, so a later release that would choose others still repeats the run.
    path.write_text(re.sub(r'"time.step" = .*', '"time.step" = 0.125', case.to_toml()))
    assert load_case(path).time.step == 0.125
    assert load_case(path).automatic == case.automatic

    longer = plasma(changes={"time.end": 90}).flat()
    assert longer["species.e.points"] > case.flat()["species.e.points"]
    assert load_case(path, {"time.end": 90}).flat() == longer
    path.write_text(case.to_toml().replace("end = 30", "end = 90"))
    assert load_case(path).flat() == longer


def test_a_resume_keeps_the_first_choice_and_knows_what_was_left_out(tmp_path):
    short, long = (plasma(changes={"time.end": end, "output.every": 1}) for end in (36, 44))
    assert short.f_points != long.f_points
    run(short, tmp_path / "run")
    assert run(long, tmp_path / "run", resume=True).time == pytest.approx(44)
    stored = load_case(tmp_path / "run" / "case.toml")
    assert (stored.f_points, stored.automatic) == (short.f_points, short.automatic)
    with pytest.raises(CaseError, match="automatic"):
        run(load_case(long, {"time.step": short.time.step}), tmp_path / "run", resume=True)


def test_a_choice_beyond_the_memory_is_refused_with_what_would_fit(monkeypatch):
    monkeypatch.setattr("rvm_hpc.solver.memory.node_memory", lambda: 10**8)
    case = plasma("juttner(1) * (1 + 0.1*noise(1, 8))", {"space.length": [100, 100], "time.end": 100})
    with pytest.raises(CaseError, match="would fit") as refusal:
        Simulation(case, threads=1)
    advice = re.findall(r"([\w.]+) = (\[.*?\])", str(refusal.value).partition("With less accuracy")[2])
    smaller = load_case(case, {key: tomllib.loads(f"n = {points}")["n"] for key, points in advice})
    assert 0.4e8 < bytes_per_rank(smaller, 1, 1) < 1e8


def test_check_gives_each_choice_with_its_scale_and_the_cost(tmp_path):
    (path := tmp_path / "case.toml").write_text(plasma(changes={"species.e.p_max": 6}).to_toml())
    report = CliRunner().invoke(check, [str(path)], catch_exceptions=False).stdout
    lines = dict(re.findall(r"^ +(\S.*?)  +(.*)$", report.partition("Chosen")[2], re.MULTILINE))
    assert lines["time.step"] == "0.6, from the plasma frequency"
    assert lines["space.points"] == "4, from the shortest wave in species.e.f"
    assert lines["species.e.points"] == "48, from the width of f"
    assert lines["cost"] == "192 points of f × 50 steps = 9.6e+03"
    assert "species.e.p_max" not in lines


@pytest.mark.parametrize("f", ["gauss(px, 1 + 0.02*cos(x/1e4))", "gauss(px - 0.02*cos(x/1e4), 1)"])
def test_a_long_ripple_with_no_charge_is_not_expected_to_ring(f):
    """As a ripple in the charge, it would move electrons at 200 thermal speeds."""
    case = plasma(f, {"space.length": "2e4*pi"})
    assert case.species["e"].p_max[0] < 6
    assert case.space.points[0] <= 12


def test_a_water_bag_is_held_to_a_percent():
    assert first_density(plasma("abs(px) < 1")) == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("axes", [1, 2])
def test_a_very_hot_plasma_has_its_frequency(axes):
    """At k = 0 it is √⟨∂v/∂p⟩."""
    p = np.arange(0.005, 1000, 0.01)
    gamma = np.hypot(1, p)
    slope = np.average(1 / gamma - p**2 / (axes * gamma**3), weights=p ** (axes - 1) * np.exp(-gamma / 30))
    changes = {"physics": {"c": 1, "momentum_axes": axes, "mean_current": "keep"}, "fields.Ex": 1e-3}
    simulation = Simulation(plasma("juttner(30)", changes | {"time.end": "4*pi*sqrt(30)"}))
    simulation.step(simulation.case.time.steps // 8)
    phase = np.arccos(simulation.field("Ex").mean() / 1e-3)
    assert phase / simulation.time == pytest.approx(slope**0.5, rel=0.01)


@pytest.mark.parametrize("drift", ["3", "2*(1.5 + 1e-3*cos(x/2))"])
def test_a_faint_beam_off_the_axes_is_found_beside_a_plasma(drift):
    beam = f"gauss(px - {drift}, 0.02) * gauss(py - 5, 0.02)"
    case = plasma(f"gauss(px, 0.02)*gauss(py, 0.02) + {beam}/10", {"space.points": 2})
    assert first_density(case) == pytest.approx(1.1, rel=1e-6)


def test_a_box_holds_a_faint_beam_whose_drift_varies():
    case = plasma("gauss(px, 1) + 1e-3*gauss(px - 12 - 4*cos(x/2), 0.3)", {"space.points": 8})
    assert Simulation(case).field("density") == pytest.approx(1.001, rel=1e-6)
