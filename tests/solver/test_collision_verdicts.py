"""A run whose collisions give the wrong transport is not called resolved."""

from math import pi

import pytest

from rvm_hpc import Simulation, fit_mode, load_case, open_history, run
from rvm_hpc.checks.before import foreseen
from rvm_hpc.numerics.measures import measures


def gas(rate, step, changes=None):
    """Its ripple is at constant pressure, and decays at k²T/ν."""
    f = "(1 + 1e-4*cos(x)) * juttner(1 - 1e-4*cos(x))"
    document = {
        "physics": {"c": "inf"},
        "space": {"length": 2 * pi, "points": 4},
        "species": {"gas": {"charge": 0, "f": f, "points": 48, "p_max": 6}},
        "collisions": {"own": {"species": "gas", "operator": "bgk", "rate": rate}},
        "time": {"step": step, "end": 6},
    }
    return load_case(document, changes or {})


def verdict_of(case):
    simulation = Simulation(case, history=True)
    simulation.step(case.time.steps)
    return simulation.verdict()


@pytest.mark.long
def test_the_measure_is_the_error_in_the_conduction_of_heat(tmp_path):
    result = run(gas(rate=30, step=0.05), tmp_path / "run")
    rate = fit_mode(open_history(result.directory), "density", start=1, end=6, near=0).growth_rate
    assert result.resolution.key == "time.step"
    assert result.resolution.worst["false transport"] == pytest.approx(-30 * rate - 1, abs=0.01)
    assert verdict_of(gas(rate=30, step=0.02)).resolved


@pytest.mark.long
def test_collisions_that_quicken_past_a_given_step_fail_the_verdict():
    fed = {"species.gas.source": "juttner(1)"}  # to a density of 7
    assert not foreseen(gas("5 * density", 0.05, fed)).warnings
    assert verdict_of(gas("5 * density", 0.05, fed)).failed == ["false transport"]
    assert verdict_of(gas("5 * density", 0.05, fed | {"species.gas.f": "juttner(1)"})).resolved


@pytest.mark.parametrize(("example", "fails"), [("rayleigh-taylor", True), ("shock-tube", False)])
def test_a_step_over_the_collisions_of_a_fluid_spoils_all_but_its_fronts(example, fails):
    case = load_case(example, {"collisions.gas.rate": 10 / load_case(example).time.step})
    assert ("false transport" in foreseen(case).measures) == fails


def test_ionisation_that_is_too_fast_fails_the_verdict():
    changes = {"species.gas.source": "density(gas) * juttner(1)", "species.gas.f": "juttner(1)"}
    assert "false transport" in verdict_of(gas(0, 1, changes)).failed


@pytest.mark.parametrize(
    ("changes", "fails"),
    [
        ({}, True),
        ({"species.gas.f": "gauss(px, 1)", "species.gas.acceleration": 0.01}, True),
        ({"species.gas.f": "gauss(px, 1)", "species.gas.acceleration": "0.01 * sin(9*t)"}, False),
        ({"species.gas.f": "gauss(px, 1)"}, False),
        ({"collisions.own.rate": 0.01}, False),
        ({"species.gas.points": [16] * 3, "species.gas.p_max": [5] * 3}, False),
    ],
)
def test_landau_with_one_axis_fails_it_only_where_there_is_transport(changes, fails):
    case = gas(1, 0.05, {"collisions.own.operator": "landau"} | changes)
    found = foreseen(case)
    assert ("lost conductivity" in found.measures) == fails
    assert any("68% of Spitzer's" in warning for warning in found.warnings) == fails
    assert not fails or measures(case)[-1].key == "physics.momentum_axes"
