"""Fits of real runs, against the roots of the dispersion relation."""

import json
from math import pi, sqrt

import pytest
from click.testing import CliRunner
from reference_modes import ROOTS, reference_case

import rvm_hpc
from rvm_hpc.cli.fit import command


def seeded_run(directory, name, points, step, end, seeded=0, **changes):
    """The equilibrium of a reference root, with a small ripple in one species' density."""
    root = ROOTS[name]
    overrides = {"space.points": [4], "time.step": step, "time.end": end, "scheme.interpolation": 7}
    for place in range(len(root["species"])):
        overrides[f"species.s{place}.points"] = points
    ripple = f"(1 + 1e-7*cos({root['k']}*x))"
    overrides[f"species.s{seeded}.f"] = f"({root['species'][seeded]['f']}) * {ripple}"
    rvm_hpc.run(reference_case(name, overrides | changes), directory)
    return rvm_hpc.open_history(directory)


def assert_is_root(fit, name, relative):
    frequency, growth_rate = ROOTS[name]["omega"]
    assert fit.clean
    assert fit.frequency == pytest.approx(frequency, rel=relative)
    assert fit.growth_rate == pytest.approx(growth_rate, rel=relative)
    assert fit.error < relative * abs(growth_rate)


def test_landau_damping_in_a_run_that_goes_on_past_recurrence(tmp_path):
    history = seeded_run(tmp_path, "landau-k0.5", [64, 16], 0.05, 80.03, **{"output.every": 0.15})
    fit = rvm_hpc.fit_mode(history, "Ex")
    assert_is_root(fit, "landau-k0.5", 2e-3)
    assert fit.direction == "standing"
    assert fit.end < 2 * pi / (0.5 * 16 / 64)


def test_travelling_wave_of_a_bump_on_tail(tmp_path):
    fit = rvm_hpc.fit_mode(seeded_run(tmp_path, "bump-on-tail", [96, 16], 0.05, 50), "Ex")
    assert_is_root(fit, "bump-on-tail", 2e-3)
    assert fit.direction == "forward"


def test_saturating_two_stream_mode_is_not_taken_for_its_own_harmonic(tmp_path):
    changes = {"space.points": [16], "physics.c": "inf"}
    fit = rvm_hpc.fit_mode(seeded_run(tmp_path, "two-stream", [128, 16], 0.1, 100, **changes), "Ex")
    assert_is_root(fit, "two-stream", 2e-3)


@pytest.mark.parametrize("seeded", [0, 1], ids=["electrons", "ions"])
def test_ion_acoustic_wave_beneath_the_plasma_oscillation(tmp_path, seeded):
    history = seeded_run(tmp_path, "ion-acoustic-m25", [256, 16], 0.2, 160, seeded)
    fit = rvm_hpc.fit_mode(history, "Ex")
    assert_is_root(fit, "ion-acoustic-m25", 1e-2)
    assert fit.others[0].frequency == pytest.approx(1.42, rel=0.02)
    assert_is_root(rvm_hpc.fit_mode(history, "density", species="s1"), "ion-acoustic-m25", 1e-2)


@pytest.fixture(scope="module")
def weibel(tmp_path_factory):
    """The paper's case, light wave and saturation included."""
    directory = tmp_path_factory.mktemp("weibel")
    changes = {
        "space.points": [8],
        "species.electrons.points": [64, 32],
        "species.electrons.p_max": [0.15, 0.3],
        "scheme.interpolation": 7,
        "time.step": 0.2,
        "time.end": 400,
    }
    rvm_hpc.run(rvm_hpc.load_case("weibel", changes), directory)
    return directory


def test_weibel_growth_under_its_light_wave_is_that_of_the_scheme(weibel):
    fit = rvm_hpc.fit_mode(weibel, "Bz")
    assert (fit.clean, fit.frequency) == (True, 0)
    assert fit.growth_rate == pytest.approx(0.0279025, rel=2e-4)  # the root of the time-discrete scheme
    assert fit.end < 250
    assert fit.others[0].frequency == pytest.approx(sqrt(1 + 1.25**2), rel=0.01)


def test_oblique_mode_of_a_two_dimensional_box(tmp_path):
    case = {
        "physics": {"c": "inf"},
        "space": {"length": [2 * pi / 0.3, 2 * pi / 0.4], "points": [3, 3]},
        "species": {
            "e": {
                "charge": -1,
                "p_max": [6, 6],
                "points": [40, 40],
                "f": "gauss(px, 1) * gauss(py, 1) * (1 + 1e-6*cos(0.3*x - 0.4*y))",
            }
        },
        "time": {"step": 0.05, "end": 25},
    }
    rvm_hpc.run(case, tmp_path)
    fit = rvm_hpc.fit_mode(tmp_path, "Ey", (1, -1))
    assert fit.k == pytest.approx(0.5)
    assert_is_root(fit, "landau-k0.5", 3e-3)


def test_command_prints_only_json(cli, weibel):
    result = cli("fit", weibel, "--field", "bz", "--from", "40", "--to", "140", "--json")
    fit = json.loads(result.stdout)
    assert (result.returncode, result.stderr, fit["start"], fit["end"]) == (0, "", 40, 140)
    assert fit["growth_rate"] == pytest.approx(ROOTS["weibel-c1"]["omega"][1], rel=3e-3)


def test_command_says_when_there_is_no_clean_exponential(weibel, caplog):
    result = CliRunner().invoke(command, [str(weibel), "--field", "Bz", "--from", "230", "--to", "400"])
    assert "no clean exponential" in caplog.text
    assert "t = 230 to 400" in result.stdout
