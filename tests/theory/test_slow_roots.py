"""Roots on the protons' scale, a millionth of ω_p, against the plasma dispersion function."""

import re

import numpy as np
import pytest
from faults import fault
from magnetised import BiMaxwellian, bimaxwellian_matrix, in_field, roots
from reference_modes import complex_frequency, maxwellian_z, plasma
from scipy.optimize import newton

from rvm_hpc import linear_modes
from rvm_hpc.theory.chart import Chart

# The solar wind, in the electrons' thermal speed and plasma frequency. A temperature of 1 has β = 2.
MASS, C, FIELD = 1836.15, 150.037, 0.006665
GYROFREQUENCY, INERTIAL_LENGTH = FIELD / MASS, C * MASS**0.5


def protons(across, along):
    return BiMaxwellian(across, along, charge=1, mass=MASS)


def circular_waves(species, k):
    """The relation along B. Its right-handed waves have ω > 0, and its left-handed ones ω < 0."""

    def relation(omega):
        total = omega**2 - (k * C) ** 2
        for one in species:
            spread, anisotropy = k * np.sqrt(2 * one.along / one.mass), one.across / one.along - 1
            xi = (omega + one.charge * FIELD / one.mass) / spread
            total += (anisotropy + (omega / spread + anisotropy * xi) * maxwellian_z(xi)) / one.mass
        return total

    return relation


def root_near(guess, relation):
    """By the secant method, on the scale of the guess."""
    return guess * newton(lambda ratio: relation(guess * ratio), 1 + 0j, x1=1.001 + 0j, tol=1e-10)


def assert_among(expected, found, tolerance=1e-5):
    """The frequency and the rate each to its own size."""
    nearest = found[np.abs(found - expected).argmin()]
    assert nearest.real == pytest.approx(expected.real, rel=tolerance, abs=1e-9 * abs(expected))
    assert nearest.imag == pytest.approx(expected.imag, rel=tolerance, abs=0)


@pytest.mark.parametrize("discrete", [False, True])
def test_the_firehose(discrete):
    relation = circular_waves([BiMaxwellian(), protons(0.825, 1.5)], 0.4 / INERTIAL_LENGTH)
    expected = root_near((0.4386 + 0.0185j) * GYROFREQUENCY, relation)
    growing = [mode for mode in linear_modes(fault("firehose"), discrete=discrete) if mode.growth_rate > 0]
    assert [mode.polarisation for mode in growing] == ["right-handed"]
    assert_among(expected, np.array([complex_frequency(growing[0])]), 2e-5 if discrete else 1e-6)


@pytest.mark.parametrize(
    ("across", "along", "kd", "guess"),
    [
        pytest.param(1, 0.5, 0.5, -0.52 + 0.036j, id="ion cyclotron instability"),
        pytest.param(0.5, 0.5, 0.23, -0.19 - 1e-5j, id="weakly damped Alfven wave"),
        pytest.param(1.1, 1.5, 0.22, 0.21 + 1e-4j, id="weak firehose"),
    ],
)
def test_waves_along_the_field(across, along, kd, guess):
    species, k = [BiMaxwellian(), protons(across, along)], kd / INERTIAL_LENGTH
    signed = root_near(guess * GYROFREQUENCY, circular_waves(species, k))
    assert signed.imag * guess.imag > 0
    assert_among(complex(abs(signed.real), signed.imag), roots(in_field(species, FIELD, 0, k, C)))


@pytest.mark.parametrize(
    ("across", "along", "degrees", "kd", "guess"),
    [
        pytest.param(1.6, 1, 70, 0.3, 0.004j, id="mirror"),
        pytest.param(1 / 3, 1 / 3, 80, 0.1, 0.0174 - 2e-5j, id="kinetic Alfven wave"),
    ],
)
def test_waves_at_an_angle(across, along, degrees, kd, guess):
    species, k = [BiMaxwellian(), protons(across, along)], kd / INERTIAL_LENGTH
    matrix = bimaxwellian_matrix(species, FIELD, degrees, k, C)
    expected = root_near(guess * GYROFREQUENCY, lambda omega: np.linalg.det(matrix(omega)))
    assert expected.imag * guess.imag > 0
    assert_among(expected, roots(in_field(species, FIELD, degrees, k, C)), 1e-4)


@pytest.mark.parametrize("collisions", [{}, {"collisions.ii": {"species": "ions", "rate": 1e-17}}])
def test_ion_sound_of_a_very_long_wavelength(collisions):
    k, ion_speed = 1e-6, (0.1 / MASS) ** 0.5

    def permittivity(omega):
        xi = omega / (2**0.5 * k * np.array([1, ion_speed]))
        return 1 + (1 + xi * maxwellian_z(xi)) @ [1, 10] / k**2

    ions = {"charge": 1, "mass": MASS, "p_max": 7 * ion_speed, "points": 32, "f": f"gauss(px, {ion_speed})"}
    case = plasma("gauss(px, 1)", [7], k=k, overrides={"species.ions": ions, **collisions})
    assert_among(root_near((1.18 - 0.03j) * k / MASS**0.5, permittivity), roots(case))


@pytest.mark.parametrize(("degrees", "kd"), [(0, 1e-3), (30, 1e-3), (30, 1e-2), (90, 1e-3)])
def test_rounding_is_neither_growth_nor_damping(degrees, kd):
    """In these Alfvén and fast waves, the electrons' terms cancel to as little as 1e-9 of themselves."""
    found = roots(
        in_field([BiMaxwellian(1e-3, 1e-3), protons(1e-3, 1e-3)], FIELD, degrees, kd / INERTIAL_LENGTH, C)
    )
    assert (found.imag <= 0).all()
    wave = found[np.abs(found / (kd * GYROFREQUENCY) - np.cos(np.radians(degrees % 90))).argmin()]
    assert wave.real / (kd * GYROFREQUENCY) == pytest.approx(np.cos(np.radians(degrees % 90)), rel=5e-3)
    assert wave.imag == 0


def test_a_rough_f_does_not_hide_a_wave_that_it_does_not_resonate_with(caplog):
    trace = {
        "charge": -1,
        "p_max": [4] * 3,
        "points": [16] * 3,
        "f": "where(px^2 + py^2 + pz^2 < 9, 1e-10, 0)",
    }
    fastest = roots(fault("firehose", {"species.trace": trace}))[0]
    hidden = re.search(r"hide growth rates below (\S+)\.", caplog.text)[1]
    assert float(hidden) > fastest.imag == pytest.approx(6.722543e-8, rel=1e-5)


@pytest.mark.parametrize("k", [1e-2, 1e-5])
def test_sound_in_a_very_collisional_plasma(k):
    """Both species are one fluid, of adiabatic index 2 with two momentum dimensions."""
    ions = {"charge": 1, "mass": MASS, "p_max": [0.16] * 2, "points": [32] * 2, "f": "juttner(1)"}
    collisions = {
        "ei": {"species": ["s0", "ions"], "rate": 10},
        "ii": {"species": "ions", "rate": 0.25},
    }
    found = roots(
        plasma("juttner(1)", [7, 7], k=k, c=10, overrides={"species.ions": ions, "collisions": collisions})
    )
    assert (found.imag <= 0).all()
    assert np.abs(found.real / k - (4 / (MASS + 1)) ** 0.5).min() < 0.01 * (4 / MASS) ** 0.5


@pytest.mark.long
def test_a_chart_finds_the_firehose():
    chart = Chart(fault("firehose"), k_max=0.8 / INERTIAL_LENGTH, points=4)
    assert chart.rates[1, 0] == pytest.approx(6.722543e-8, rel=1e-6)
    assert "The box holds it" in chart.verdict()
