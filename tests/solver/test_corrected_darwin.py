"""The corrected method on both sides of c k dt = 2, where light modes give way to Darwin modes."""

import numpy as np
import pytest
from long_steps import LOCAL, circular_mode, classical, frequency_near, landau_error
from plasmas import advance, first_mode, growth_rate, maxwellian, plasma, watch
from reference_modes import maxwellian_z
from scipy.linalg import expm
from scipy.optimize import brentq

from rvm_hpc import load_case


@pytest.mark.parametrize("c", [3, 6.2, 6.3, 100, 1e12, np.inf])
def test_the_landau_rate_beside_light_of_any_speed(c):
    changes = {"physics": classical(c), "fields.Bz": f"{1e-3 / c}*sin(0.4*x)"}
    assert abs(landau_error(0.8, changes, momentum=(96, 16))) < 4e-3


def sheared_current(k, c, time, has_light):
    """The `shear` example's J and H over their first values, from linear theory for many streams along x.

    Each stream's current obeys j′ = −ikv j + weight E. With no light, H = J/ω and E = −J′/ω².
    """
    v, weights = np.polynomial.hermite_e.hermegauss(40)
    weights, omega = weights / weights.sum(), c * k
    streaming = np.diag(-1j * k * v)
    if not has_light:
        current = (expm(time * (streaming - np.outer(weights, -1j * k * v) / (1 + omega**2))) @ weights).sum()
        return current.real, current.real
    matrix = np.pad(streaming, (0, 2))  # the last two unknowns are E and H
    matrix[:-2, -2], matrix[-2, :-2], matrix[-2, -1], matrix[-1, -2] = weights, -1, omega, -omega
    state = expm(time * matrix) @ [*weights, 0, 1 / omega]
    return state[:-2].sum().real, omega * state[-1].real


@pytest.mark.parametrize("c", [3, 10, 12.4, 12.6, 100, 1e4, 1e12, np.inf])
def test_a_sheared_current_decays_as_linear_theory_says(c):
    """At a step of 0.4, the cut is at c = 12.5."""
    simulation = advance(load_case("shear", {"physics.c": c, "time": {"step": 0.4, "end": 4}}), 4)
    current, field = sheared_current(0.4, c, 4, has_light=c < 12.5)
    x = simulation.space.axes[0]
    assert simulation.field("Jy")[0] / -1e-4 == pytest.approx(current * np.cos(0.4 * x), abs=1e-3)
    if c < np.inf:
        assert simulation.field("Bz") * c**2 * 0.4 / 1e-4 == pytest.approx(field * np.sin(0.4 * x), abs=1e-3)


def cold_whistler(c, changes=None):
    """With k = 1, Ω = 0.5 and a step of 0.8, at which the cut is at c = 2.5."""
    f = f"{maxwellian(3, 1e-4)} * (1 + py*cos(x))"
    changes = {"physics": classical(c), "time.step": 0.8, "fields.Bx": 0.5} | (changes or {})
    return plasma([12 if "scheme.streaming" in changes else 3], [8, 24, 24], f, 5.5e-4, [2 * np.pi], changes)


@pytest.mark.parametrize(
    ("c", "changes", "error"),
    [
        (2.4, {}, 5e-3),
        (2.6, {}, 5.5e-3),  # most of which is the displacement current, that a Darwin mode lacks
        (4, {}, 2e-3),
        (4, LOCAL, 2e-3),
        (10, {}, 2e-4),
    ],
    ids=str,
)
def test_a_whistlers_frequency(c, changes, error):
    root = min(np.roots([1, -0.5, -(c**2) - 1, 0.5 * c**2]), key=abs)  # of ω² − c²k² = ω/(ω − Ω)
    times, mode = watch(cold_whistler(c, changes), 32, circular_mode)
    assert frequency_near(root, times, mode, 6) == pytest.approx(root, rel=error)


def test_the_recorded_e_of_a_darwin_mode_obeys_faradays_law():
    simulation = advance(cold_whistler(10, {"time.step": 0.4}), 8)
    electric = np.fft.fft(simulation.field("Ey") - 1j * simulation.field("Ez"))[1]
    assert electric / circular_mode(simulation) == pytest.approx(0.49504j, rel=0.02)  # iω/k


def test_a_weibel_mode_has_the_rate_of_darwins_model():
    """That model drops ω² from ω² − c²k² − 1 + (T⊥/T∥)(1 + ξZ) = 0."""

    def dispersion(rate):
        xi = 1j * rate / (0.1 * 2**0.5)
        return (49 * (1 + xi * maxwellian_z(xi))).real - 3**2 - 1

    changes = {"physics": classical(3), "time.step": 0.8, "species.e.p_max": [0.6, 4.2]}
    f = "gauss(px, 0.1) * gauss(py, 0.7)"
    case = plasma([3], [64, 24], f, 1, [2 * np.pi], changes, fields={"Bz": "1e-16*cos(x)"})
    times, mode = watch(case, 120, first_mode("Bz"))
    assert growth_rate(times, mode, 90, 120) == pytest.approx(brentq(dispersion, 0.01, 1), rel=5e-4)


def test_a_seed_that_is_only_a_b_grows_as_at_a_fine_step():
    """A Weibel mode with c k = 3. The fine step resolves its light, which the seed mostly goes into."""

    def amplitude(step):
        changes = {"physics": classical(3), "time.step": step, "species.e.p_max": [0.3, 1.8]}
        f = "gauss(px, 0.05) * gauss(py, 0.3)"
        case = plasma([4], [64, 24], f, 1, [2 * np.pi], changes, fields={"Bz": "1e-12*cos(x)"})
        return first_mode("Bz")(advance(case, 120)).real

    assert amplitude(0.8) == pytest.approx(amplitude(0.1), rel=5e-3)


@pytest.mark.parametrize("dt", [0.1, 0.025])
def test_a_darwin_mode_that_a_shorter_step_resolves_keeps_its_e(dt):
    """Without the induced part, it would ring with light as strong as the whistler's own E."""
    simulation = advance(cold_whistler(10, {"time.step": 0.4}), 8)
    simulation.stepper.retime(dt)
    for _ in range(20):
        simulation.step()
        electric = np.fft.fft(simulation.field("Ey") - 1j * simulation.field("Ez"))[1]
        assert electric / circular_mode(simulation) == pytest.approx(0.49504j, rel=0.1)
