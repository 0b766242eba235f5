"""Fits of signals whose content is known."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from rvm_hpc import CaseError, RunError, fit_mode, load_case
from rvm_hpc.analysis.fit.linear_phase import Estimate, choose
from rvm_hpc.analysis.fit.mode import peak_rate

X = np.arange(8) * 2 * np.pi / 8 / 0.5


def history_of(time, amplitude):
    """A field that is Re(amplitude exp(ikx)), with k = 0.5."""
    values = np.real(np.asarray(amplitude)[:, None] * np.exp(0.5j * X))
    return xr.Dataset({"Ex": (("field_time", "x"), values)}, {"field_time": time, "x": X})


def fit_of(time, amplitude, **options):
    return fit_mode(history_of(time, amplitude), "Ex", **options)


def assert_finds(fit, frequency, growth_rate, within):
    """The fit is right, and its own error estimate is both honest and useful."""
    assert fit.clean
    assert abs(complex(fit.frequency - frequency, fit.growth_rate - growth_rate)) <= fit.error < within


def saturating(time, rate, seed):
    growth = seed * np.exp(rate * time)
    return growth / np.sqrt(1 + growth**2)


@pytest.mark.parametrize(
    ("forward", "backward", "direction"), [(1, 0, "forward"), (0.1, 1, "backward"), (1, 1j, "standing")]
)
def test_waves_and_their_direction(forward, backward, direction):
    t = np.arange(300) * 0.1
    fit = fit_of(t, 1e-3 * np.exp(-0.07 * t) * (forward * np.exp(-1.3j * t) + backward * np.exp(1.3j * t)))
    assert_finds(fit, 1.3, -0.07, 1e-9)
    assert (fit.direction, fit.k, fit.others) == (direction, pytest.approx(0.5), ())
    assert fit.amplitude == pytest.approx(1e-3 * (abs(forward) + abs(backward)) * np.exp(-0.07 * fit.start))


def test_growth_between_a_light_wave_and_saturation():
    t = np.arange(501.0)
    bounce = 1 + 0.3 * np.sin(0.04 * t) * saturating(t, 0.0278, 1e-3) ** 4
    fit = fit_of(t, saturating(t, 0.0278, 1e-3) * bounce + 2e-3 * np.cos(1.6 * t))
    assert_finds(fit, 0, 0.0278, 1e-5)
    assert fit.direction == "none"
    assert fit.end < 250
    assert fit.others[0].frequency == pytest.approx(1.6)


def test_growth_that_is_still_beneath_a_light_wave():
    t = np.arange(100.0)
    assert_finds(fit_of(t, 0.01 * np.exp(0.02 * t) + np.cos(1.6 * t)), 0, 0.02, 1e-8)


def test_growth_too_young_to_measure_is_mentioned():
    t = np.arange(100.0)
    fit = fit_of(t, np.cos(1.6 * t) + 0.3 * np.exp((t / 100) ** 3))
    assert fit.frequency == pytest.approx(1.6)
    assert "also holds something" in fit.note


def test_faster_of_two_instabilities_even_if_it_starts_smaller():
    t = np.arange(200) * 0.5
    assert_finds(fit_of(t, np.exp((0.05 - 1j) * t) + 0.01 * np.exp(0.15 * t)), 0, 0.15, 1e-8)


def test_damping_between_a_transient_and_a_recurrence():
    t = np.arange(1500) * 0.1
    ballistic = np.exp(-((0.5 * t) ** 2) / 2) + 0.9 * np.exp(-((0.5 * (t - 100)) ** 2) / 2)
    fit = fit_of(t, np.exp(-0.15 * t) * np.cos(1.4 * t) + ballistic + 1e-6)
    assert_finds(fit, 1.4, -0.15, 1e-6)
    assert fit.end < 95


def test_slow_wave_that_outlives_a_fast_one():
    t = np.arange(6000) * 0.05
    fit = fit_of(t, np.exp(-0.15 * t) * np.cos(1.4 * t) + 0.01 * np.exp(-0.011 * t) * np.sin(0.11 * t))
    assert_finds(fit, 0.11, -0.011, 1e-7)


def test_slow_wave_beneath_a_lasting_fast_one_is_listed_and_can_be_chosen():
    t = np.arange(2000) * 0.2
    signal = np.cos(1.1 * t) + 0.03 * np.exp(-0.002 * t) * np.cos(0.05 * t)
    assert [wave.frequency for wave in fit_of(t, signal).others] == [pytest.approx(0.05)]
    assert_finds(fit_of(t, signal, near=0.1), 0.05, -0.002, 1e-7)


def test_long_history_is_thinned_without_aliasing():
    t = np.arange(20000) * 0.01
    assert_finds(fit_of(t, np.exp(-0.01 * t) * np.cos(9 * t)), 9, -0.01, 1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_error_covers_the_effect_of_noise(seed):
    t = np.arange(400) * 0.25
    noise = np.random.default_rng(seed).normal(size=(2, len(t)))
    fit = fit_of(t, np.exp((0.03 - 0.8j) * t) * (1 + 0.01 * (noise[0] + 1j * noise[1])))
    assert_finds(fit, 0.8, 0.03, 2e-3)


def test_window_is_obeyed_and_a_last_record_off_the_cadence_is_left_out():
    t = np.append(np.arange(200) * 0.5, 99.7)
    signal = np.exp(np.where(t < 50, 0.1 * t, 5 - 0.05 * (t - 50)))
    fit = fit_of(t, signal, start=60)
    assert_finds(fit, 0, -0.05, 1e-9)
    assert (fit.start, fit.end) == (60, 99.5)
    assert_finds(fit_of(t, signal, start=10, end=40), 0, 0.1, 1e-9)


T = np.arange(300) * 0.1


@pytest.mark.parametrize(
    "signal",
    [
        np.exp(-(T**2) / 50),
        np.cos(T + 0.05 * T**2),
        np.random.default_rng(0).normal(size=len(T)),
        np.random.default_rng(1).normal(size=len(T)).cumsum(),
        1 + T**2,
        np.ones_like(T),
    ],
    ids=["gaussian", "chirp", "noise", "random-walk", "power", "constant"],
)
def test_what_is_no_exponential_is_said_to_be_none(signal):
    fit = fit_of(T, signal)
    assert not fit.clean
    assert "no clean exponential" in fit.note


def test_oblique_mode_of_one_species_in_three_dimensions():
    t = np.arange(60) * 0.5
    x, y, z = (np.arange(n) * length / n for n, length in [(4, 2 * np.pi), (6, np.pi), (5, 4 * np.pi)])
    T4, X4, Y4, Z4 = np.meshgrid(t, x, y, z, indexing="ij")
    wave = np.exp(0.1 * T4) * np.cos(X4 - 4 * Y4 + 0.5 * Z4 - 0.7 * T4) + np.cos(X4) * np.cos(2 * T4)
    history = xr.Dataset(
        {"density": (("field_time", "species", "x", "y", "z"), np.stack([0 * wave, 1 + wave], axis=1))},
        {"field_time": t, "species": ["electrons", "ions"], "x": x, "y": y, "z": z},
    )
    fit = fit_mode(history, "density", (1, -2, 1), species="ions")
    assert_finds(fit, 0.7, 0.1, 1e-9)
    assert (fit.direction, fit.k) == ("forward", pytest.approx(np.sqrt(17.25)))
    assert_finds(fit_mode(history, "DENSITY", 1, species="ions"), 2, 0, 1e-9)
    with pytest.raises(CaseError, match="electrons, ions"):
        fit_mode(history, "density")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"field": "Bz"}, CaseError, "no field 'Bz'. It has Ex"),
        ({"mode": 4}, CaseError, "highest is 3"),
        ({"mode": (1, 1)}, CaseError, "at most 1"),
        ({"mode": 1.5}, CaseError, "whole number"),
        ({"start": 20, "end": 10}, CaseError, "from 0 to 29.9"),
        ({"mode": 2}, RunError, "zero, to rounding"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        fit_mode(history_of(T, np.cos(T)), **{"field": "Ex", **options})


def test_too_short_a_run():
    with pytest.raises(RunError, match="fields_every"):
        fit_of(T[:5], np.cos(T[:5]))


@pytest.mark.parametrize(
    ("field", "changes", "cautions"),
    [
        ("Bz", {}, True),
        ("Bx", {}, False),
        ("Bz", {"collisions.ee": {"species": "electrons", "rate": 0.1}}, False),
    ],
    ids=["across B", "along B", "with collisions"],
)
def test_damping_with_no_physical_cause_is_cautioned_against(field, changes, cautions):
    history = history_of(T, np.exp(-0.01 * T) * np.cos(T))
    history[field] = xr.full_like(history["Ex"], 0.5)
    for total in ("kinetic_energy", "particles"):
        history[total] = xr.DataArray([[1.0]], {"time": [0], "species": ["electrons"]}, ("time", "species"))
    history.attrs["case"] = load_case("bernstein", changes).to_toml()
    assert ("species.electrons.points" in fit_mode(history, "Ex").note) == cautions


def test_peak_rate():
    t = np.arange(200) * 0.2
    signal = np.exp(-0.066 * t) * np.cos(1.285 * t) + np.where(t > 31, 1, 0)
    assert peak_rate(t, signal, 5, 30) == pytest.approx(-0.066, rel=1e-4)
    with pytest.raises(RunError, match="peak"):
        peak_rate(t, np.exp(t), 5, 30)


def test_a_faster_rate_from_a_window_too_short_to_differ_is_the_same_mode():
    """These are two estimates of a mirror mode. The first comes from the end of its transient."""
    early = Estimate(0.01232j, 5.7e-4, (50, 83), 1.0, share=1.0, dominates=True, mirror_amplitude=0.0)
    settled = replace(early, omega=0.01097j, error=6.3e-5, window=(133, 401), amplitude=6.5)
    signal = 0.35 * np.exp(0.01097 * 2 * np.arange(401))
    (found,) = choose([early, settled], signal, interval=2.0, near=None).estimates
    assert found.omega == settled.omega
