"""The automatic step resolves collisions as far as the result needs, and no further."""

from math import pi

import numpy as np
import pytest
from faults import case_warnings
from without_numerics import without_numerics

from rvm_hpc import fit_mode, load_case, open_history, run


def gas(f, operator, rate, end):
    return load_case(
        {
            "physics": {"c": "inf"},
            "space": {"length": 2 * pi},
            "species": {"gas": {"charge": 0, "f": f, "points": 128}},  # so that the error is the step's
            "collisions": {"own": {"species": "gas", "operator": operator, "rate": rate}},
            "time": {"end": end},
        }
    )


@pytest.mark.long
@pytest.mark.parametrize(("operator", "diffusivity", "phase"), [("bgk", 1, 0.3), ("dougherty", 1 / 3, 0.1)])
def test_heat_diffuses_within_about_1_percent_of_its_rate(operator, diffusivity, phase, tmp_path):
    """With one degree of freedom, a ripple at constant pressure decays at k²T/ν, or a third of that."""
    case = gas("(1 + 1e-4*cos(x)) * juttner(1 - 1e-4*cos(x))", operator, rate=30, end=6)
    assert 0.8 * phase < 30 * case.time.step < 1.001 * phase  # a round step may be that much shorter
    history = open_history(run(case, tmp_path / "run").directory)
    rate = fit_mode(history, "density", start=1, end=6, near=0).growth_rate
    assert rate == pytest.approx(-diffusivity / 30, rel=0.01)


def test_a_fluid_with_only_jumps_gets_a_step_that_passes_over_its_collisions():
    """`test_examples_without_numerics.py` holds its result to Euler's equations."""
    case = without_numerics("shock-tube")
    assert 1e4 * case.time.step > 3
    assert case_warnings(case) == []


def test_a_smooth_driver_beside_the_jumps_gets_the_true_viscosity():
    case = without_numerics("shock-tube", {"species.gas.acceleration": "0.1*sin(2*pi*x)"})
    assert 1e4 * case.time.step < 0.301


def test_a_background_turns_a_fast_beam_slowly():
    def step(drift):
        changes = {"collisions.ee": None, "species.electrons.f": f"juttner(1, vx={drift})", "output": None}
        return without_numerics("spitzer", changes | {"time.end": 1e5}).time.step

    assert step(3) / step(0) == pytest.approx(np.sqrt(1 + 3**2 / 3) ** 3, rel=0.25)


def test_the_step_follows_collisions_that_quicken_as_the_gas_is_fed(tmp_path):
    """The source doubles the density in each unit of time, to 16 at the end."""
    changes = {"species.gas.source": "log(2) * density(gas) * juttner(1)", "output.every": 0.5}
    case = load_case(gas("juttner(1)", "bgk", rate="3 * density", end=4), changes)
    history = open_history(run(case, tmp_path / "run").directory)
    density = history["density"].values.ravel()
    assert density[-1] == pytest.approx(16, rel=0.01)
    assert 0.2 < 3 * density[-1] * float(history["time_step"][-1]) < 0.55


def test_it_follows_those_that_quicken_as_a_gas_cools(tmp_path):
    changes = {
        "species.cold": {"charge": 0, "f": "20 * juttner(0.1)"},
        "collisions.both": {"species": ["gas", "cold"], "operator": "bgk", "rate": 1},
    }
    case = load_case(gas("juttner(1)", "bgk", rate="3 / temperature^1.5", end=6), changes)
    history = open_history(run(case, tmp_path / "run").directory)
    assert 0.2 < 3 / (3 / 21) ** 1.5 * float(history["time_step"][-1]) < 0.55
