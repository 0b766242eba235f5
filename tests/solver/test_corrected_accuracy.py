"""The corrected method at long steps, against linear theory, Gkeyll and a fine step, and its orders."""

from itertools import pairwise

import numpy as np
import pytest
from long_steps import (
    LOCAL,
    classical,
    foil_heating,
    frequency_near,
    hot_plasma_fields,
    landau_error,
    langmuir_root,
    relative_gaps,
    resonance_error,
    slab_transmission,
    trapping_error,
    weibel_errors,
    whistler_growth_error,
)
from plasmas import advance, all_fields, maxwellian, plasma, stirred, watch
from walled import FLOATING, between

from rvm_hpc import load_case


@pytest.mark.parametrize(("step", "error"), [(0.4, 2.5e-4), (0.8, 4e-3), (1.2, 0.021)])
def test_the_landau_rate(step, error):
    assert abs(landau_error(step)) < error


def test_the_weibel_rate_and_peak():
    rate, peak = weibel_errors()
    assert abs(rate) < 2e-3
    assert abs(peak) < 0.01


def test_the_whistlers_growth():
    assert abs(whistler_growth_error()) < 2e-3


def test_collisional_trapping():
    assert trapping_error() < 3e-3


def test_light_that_is_driven_at_resonance():
    assert abs(resonance_error()) < 5e-4


@pytest.mark.long
def test_a_slabs_transmission():
    assert slab_transmission(0.4) == pytest.approx(slab_transmission(0.1), rel=1e-3)


@pytest.mark.long
def test_the_energy_that_a_foil_takes_from_a_strong_pulse():
    assert foil_heating(1) == pytest.approx(foil_heating(0.25), rel=0.025)


def test_the_fields_of_a_hot_relativistic_plasma():
    assert (relative_gaps(hot_plasma_fields(0.4), hot_plasma_fields(0.05)) < [1.5e-3, 7e-3, 2.5e-3]).all()


def order(coarse, fine):
    return np.log2(abs(coarse / fine))


def test_the_landau_rate_is_of_order_4_with_local_streaming():
    coarse, fine = (landau_error(step, LOCAL, points=24) for step in (0.8, 0.4))
    assert order(coarse, fine) == pytest.approx(4, abs=0.15)


def wave_error(case, field, expected, terms=2):
    """Of the frequency of a wave that is seen a third of the way through the box."""
    times, signal = watch(case, 24, lambda now: now.field(field).flat[now.space.size // 3])
    return frequency_near(expected, times, signal, terms).real - expected


COLD = maxwellian(2, 0.01)
IONS = {"charge": 1, "mass": 3, "p_max": [0.06, 0.06], "points": [24, 24], "f": COLD}
MIRRORS = {"boundary.x": "reflecting"}


def cold(ripple, changes, space=(4,), c=np.inf):
    """Electrons at a thermal speed of 0.01, whose mode 1 has k = 0.01: too long for pressure to matter."""
    f, length = f"{COLD} * (1 + 1e-2*{ripple})", [200 * np.pi] * len(space)
    return plasma(list(space), [24, 24], f, 0.06, length, changes, physics=classical(c))


WAVES = {  # each case, the field that shows its wave, and its frequency
    "two species": (cold("px*sin(0.01*x + 1)", {"species.i": IONS}), "Ex", (4 / 3) ** 0.5),
    "light": (cold("py*sin(0.01*x)", {}, c=100), "Ey", 2**0.5),
    "light, local": (cold("py*sin(0.01*x)", LOCAL, (16,), c=100), "Ey", 2**0.5),
    "oblique light": (cold("(px - py)*sin(0.01*(x + y) + 1)", {}, (3, 3), c=100), "Ey", 3**0.5),
    "grounded walls": (cold("px*sin(0.005*x)^4*cos(0.005*x)", MIRRORS, (48,)), "Ex", 1),
    "floating walls": (cold("px*sin(0.005*x)^4", MIRRORS | FLOATING, (48,)), "Ex", 1),
}


@pytest.mark.parametrize("name", WAVES)
def test_a_waves_frequency_is_of_order_4(name):
    case, field, frequency = WAVES[name]
    coarse, fine = (wave_error(load_case(case, {"time.step": step}), field, frequency) for step in (0.8, 0.4))
    assert order(coarse, fine) == pytest.approx(4, abs=0.25)


@pytest.mark.parametrize("gyration", [0.1, 0.5, 2])
def test_across_b_an_error_of_order_2_is_left(gyration):
    """The upper-hybrid wave sees the permittivity ε + (Ω dt)²/12, in place of ε − (ω_p dt)²/12."""
    case = cold("px*sin(0.01*x + 1)", {"fields.Bz": gyration, "time.step": 0.1})
    frequency = np.hypot(1, gyration)
    expected = -((0.1 * gyration) ** 2) / (24 * frequency)
    assert wave_error(case, "Ex", frequency, terms=3) == pytest.approx(expected, rel=0.1, abs=1e-6)


def test_oblique_landau_damping_is_of_order_4():
    root, along = langmuir_root(0.4), 0.4 / 2**0.5
    f = f"{maxwellian(2)} * (1 + 1e-6*cos({along}*(x + y)))"

    def error(step):
        changes = {"physics": classical(100), "time.step": step}
        case = plasma([3, 3], [56, 56], f, 6.5, [2 * np.pi / along] * 2, changes)
        times, signal = watch(case, 40, lambda now: now.field("Ex")[0, 1])
        return frequency_near(root, times[times > 16], signal[times > 16], 2) - root

    assert order(error(0.8), error(0.4)) == pytest.approx(4, abs=0.2)


def test_the_frequency_of_a_hot_relativistic_plasma():
    """A uniform oscillation has ω² = ⟨∂v/∂p⟩, which for a Jüttner gas in 2V is ⟨v²⟩/2T."""
    p = np.linspace(0, 40, 40_001)
    weights = p * np.exp(-np.hypot(1, p) / 0.5)
    expected = np.sqrt(weights @ (p**2 / (1 + p**2)) / weights.sum())
    changes = {"physics": {"c": 1, "mean_current": "keep"}, "fields.Ex": 1e-4, "time.step": 0.8}
    assert abs(wave_error(plasma([1], [64, 64], "juttner(0.5)", 9, overrides=changes), "Ex", expected)) < 2e-4


def test_the_frequency_of_an_ultrarelativistic_plasma():
    """In 1V it has ω² = n⟨1/γ³⟩, which at T = 10 mc² is a tenth of n."""
    p = np.linspace(0, 400, 40_001)
    gamma = np.hypot(1, p)
    expected = np.sqrt(10 * np.trapezoid(np.exp(-gamma / 10) / gamma**3) / np.trapezoid(np.exp(-gamma / 10)))
    changes = {"physics": {"c": 1, "mean_current": "keep"}, "fields.Ex": 1e-4, "time.step": 0.8}
    case = plasma([1], [1200], "10*juttner(10)", 140, overrides=changes)
    assert abs(wave_error(case, "Ex", expected)) < 1e-3


def mirrored(changes):
    """A magnetised plasma with a strong ripple, which is smooth across its reflecting walls."""
    f = f"{maxwellian(2, 0.8)} * (1 + 0.2*px*sin(0.25*x))"
    changes = {"fields.Bz": "0.1*cos(0.25*x)", "fields.Ey": "0.1*sin(0.5*x)", "physics.c": 1} | changes
    return between(["reflecting"] * 2, [32], [40, 40], f, 5, changes=changes)


HEAVY = {"charge": 1, "mass": 4, "p_max": [2.5, 2.5], "points": [40, 40], "f": maxwellian(2, 0.4)}
NONLINEAR = {
    "light modes": stirred([9], [40, 40], {"physics.c": 1.5}),
    "Darwin modes": stirred([9], [40, 40], {"physics.c": 200}),
    "local": stirred([48], [40, 40], LOCAL | {"physics.c": 0.75}),
    "2-D": stirred([5, 5], [40, 40], {"physics.c": 1.5}),
    "2-D, local": stirred([16, 16], [24, 24], LOCAL | {"physics.c": 1.5}),
    "two species": stirred([9], [40, 40], {"species.i": HEAVY}),
    "a voltage": mirrored({"boundary.voltage": "0.3*sin(t)^2"}),
    "floating walls": mirrored(FLOATING),
    "collisions": stirred(
        [9], [40, 40], {"collisions.ei": {"species": "e", "background": True, "rate": 0.5}}
    ),
    "a source": stirred(
        [9], [40, 40], {"species.e.source": "0.1*sin(0.5*x - t)^2*gauss(px, 0.8)*gauss(py - 0.5, 0.8)"}
    ),
    "an antenna and an absorber": stirred(
        [9], [40, 40], {"antenna.Jy": "0.2*sin(t)*cos(0.5*x)", "absorber.rate": "cos(0.25*x)^2"}
    ),
}


@pytest.mark.parametrize("name", NONLINEAR)
def test_a_nonlinear_run_is_of_order_2_and_keeps_gausss_law(name):
    runs = [advance(load_case(NONLINEAR[name], {"time.step": step}), 1) for step in (0.2, 0.1, 0.05)]
    coarse, fine = (np.linalg.norm(all_fields(a) - all_fields(b)) for a, b in pairwise(runs))
    assert order(coarse, fine) == pytest.approx(2, abs=0.2)
    assert max(run.record()["gauss_residual"] for run in runs) < 1e-12
