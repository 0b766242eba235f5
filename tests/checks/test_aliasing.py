"""Stable plasmas that the step makes grow, by confusing light with their drift or their gyration."""

import re

import numpy as np
import pytest
from faults import cured, fault, foreseen
from plasmas import plasma, recorded, watch
from stable_plasmas import e_foldings, predicted, stable_plasma
from warm_plasmas import Draw

from rvm_hpc import load_case
from rvm_hpc.checks.stability import numerical_growth
from rvm_hpc.checks.survey import Survey

UNSTABLE = "numerically unstable .* streaming or gyration"


def gain(case, end):
    energy = watch(case, end, recorded("magnetic_energy"), every=4)[1]
    return energy.max() / energy[:5].max()


@pytest.mark.long
@pytest.mark.parametrize(("method", "end", "least_gain"), [("coupled", 90, 1e10), ("corrected", 150, 1e3)])
def test_a_fast_plasma_is_foreseen_and_the_advised_step_cures_it(method, end, least_gain):
    case = fault("fast-plasma", {"scheme.method": method, "time.end": end})
    (warning,) = foreseen(case, UNSTABLE)
    assert gain(case, end) > least_gain
    assert gain(cured(case, warning), end) < 10
    assert not foreseen(load_case(case, {"time.step": 0.1}), "unstable")


@pytest.mark.long
def test_warm_gyration_is_foreseen_in_its_band_alone():
    case = fault("warm-gyration", {"scheme.method": "coupled"})
    (warning,) = foreseen(case, UNSTABLE)
    rate = float(warning.split("rate of about ")[1].split(",")[0])
    time, energy = watch(case, 12 / rate, recorded("magnetic_energy"), every=5)
    late = time > time[-1] / 2
    assert np.polyfit(time[late], np.log(energy[late]), 1)[0] / 2 == pytest.approx(rate, rel=0.2)
    assert not foreseen(cured(case, warning), "unstable")
    for c in (8, 12):
        assert not foreseen(load_case(case, {"physics.c": c}), "unstable")


def test_a_slow_growth_is_reported_without_a_warning():
    """At c = 8, a run of this case shows mode 2 growing sevenfold, at a rate that ends at 0.0012."""
    growth = numerical_growth(Survey(fault("warm-gyration", {"physics.c": 8, "scheme.method": "coupled"})))
    assert growth.mode == 2 and growth.rate == pytest.approx(0.0012, rel=0.4)


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        ("spectral", 7),
        ("local", 5),
        *(
            pytest.param(*drawn, marks=pytest.mark.long)
            for drawn in [("spectral", 13), ("walls", 0), ("collisions", 9), ("schemes", 14)]
        ),
    ],
)
def test_a_drawn_plasma_grows_as_foreseen(family, seed):
    case = stable_plasma(family, seed)
    assert 5 < predicted(case) == pytest.approx(e_foldings(case), rel=0.2)


def test_a_drawn_plasma_that_is_foreseen_to_be_stable_does_not_grow():
    case = stable_plasma("spectral", 2)
    assert predicted(case) == 0 and e_foldings(case) < 1


def test_a_beam_that_grows_on_its_momentum_grid_is_told_which_axis_to_refine():
    """It is too cold along px to mix, so its oblique waves recur as soon as py comes round."""
    beam = load_case(stable_plasma("spectral", 7), {"scheme.method": "coupled"})
    beam = load_case(beam, {"species.e.f": beam.species["e"].f.text.replace(", 3)", ", 2)")})
    assert e_foldings(beam) > 5 and foreseen(beam, r"Recurrence.*points along py")
    assert e_foldings(load_case(beam, {"species.e.points": [24, 96]})) < 1


@pytest.mark.parametrize(("phase", "grows"), [(1.2, False), (2.4, True)])
def test_a_drift_of_over_two_radians_a_step_is_unstable_and_foreseen(phase, grows):
    """The drift is at 0.9 c, and at 45° to k."""
    k, f = phase / 0.64, "gauss(px - 0.64, 0.02) * gauss(py - 0.64, 0.02)"
    changes = {
        "physics": {"c": 1, "relativistic": False},
        "species.e.p_min": [0.51, 0.51],
        "time": {"step": 1, "end": 600},
    }
    case = plasma([3], [192, 24], f"{f} * (1 + 1e-11*cos({k}*x))", 0.77, [2 * np.pi / k], changes)
    assert bool(foreseen(case, UNSTABLE)) == grows
    assert e_foldings(case) == pytest.approx(predicted(case), rel=0.1, abs=1)


def test_thermal_motion_of_over_a_radian_a_step_grows_on_the_momentum_grid_once_it_recurs():
    """Two nodes whose k v dt differ by 2π resonate. A continuous f has no such mode."""

    def wave(phase, end):
        f, time = f"gauss(px, 1) * (1 + 1e-11*cos({phase}*x))", {"step": 1, "end": end}
        return plasma([3], [32], f, length=[2 * np.pi / phase], physics={"c": "inf"}, time=time)

    case = wave(1.5, end=600)
    v = (np.arange(32) - 15.5) * 0.375
    kick = (
        np.eye(32)
        + np.outer(v * np.exp(-(v**2) / 2), np.ones(32)) * 0.375 / (2 * np.pi) ** 0.5 / 1.5j * 12 / 13
    )
    growth = np.log(np.abs(np.linalg.eigvals(np.exp(-1.5j * v)[:, None] * kick)).max())
    assert 10 < e_foldings(case) == pytest.approx(600 * growth, rel=0.1)
    assert e_foldings(wave(0.75, end=600)) < 1

    (warning,) = foreseen(case, "Recurrence")
    assert e_foldings(load_case(case, {"species.e.points": int(re.search(r"px to (\d+)", warning)[1])})) < 1


@pytest.mark.parametrize(
    ("draw", "steps"),
    [
        (Draw(1.15, 1.59, 2.16, 0.32, np.pi / 2), 1500),
        pytest.param(Draw.seeded(359), 6000, marks=pytest.mark.long),
    ],
)
def test_a_harmonic_of_the_gyration_grows_in_a_darwin_mode_as_foreseen(draw, steps):
    case = draw.case("corrected", steps, points=[48, 48])
    assert draw.grows("corrected", by=1e-3) and foreseen(case, UNSTABLE)
    assert e_foldings(case) == pytest.approx(predicted(case), rel=0.05)


@pytest.mark.long
def test_warm_plasmas_are_stable_at_long_steps_where_some_grow_with_coupled():
    draws = [Draw.seeded(seed) for seed in range(400)]
    assert sum(draw.grows("corrected", by=1e-3) for draw in draws) <= 4
    assert sum(draw.grows("coupled", by=1e-3) for draw in draws[:200]) > 4
    # Slower growth takes longer to see, so of those that gyrate slowly, take the ten longest steps.
    slow = sorted((draw for draw in draws if draw.turn <= 0.5), key=lambda draw: draw.dt)[-10:]
    assert not any(draw.grows("corrected", by=1e-4) for draw in slow)
