"""Cases that their step or their grids spoil give the right values once those are left out."""

import numpy as np
import pytest
from faults import fault
from followed import to_end
from places import DATA
from runs import one_thread as one_thread
from scipy.optimize import brentq, minimize_scalar
from without_numerics import without_numerics

from rvm_hpc import Simulation, linear_modes


def started(name, changes=None):
    return Simulation(without_numerics(DATA / "faults" / f"{name}.toml", changes))


def course(simulation, measure):
    """The times, and what is measured at each step until the end."""
    found = [(simulation.time, measure(simulation))]
    while simulation.clock.steps_left:
        simulation.step()
        found.append((simulation.time, measure(simulation)))
    return map(np.array, zip(*found, strict=True))


def wave(k, field="density"):
    def amplitude(now):
        return 2 * np.mean(now.field(field).ravel() * np.cos(k * now.space.axes[0]))

    return amplitude


def landau_wave(k, density, end, driver=None):
    """From the integral equation of linear theory for a Maxwellian.

    It is the wave of density over its first value or, with the amplitude of a `driver`, that of the E.
    """
    t, dt = np.linspace(0, end, 10001, retstep=True)
    free = np.exp(-((k * t) ** 2) / 2)
    wave, memory, weights = free.copy(), t * free * dt, density(t) * np.where(t > 0, 1, 0.5)
    if driver:
        wave = -np.convolve(memory, weights * driver(t))[: len(t)]
    for now in range(1, len(t)):
        wave[now] -= (weights[:now] * wave[:now]) @ memory[now:0:-1]
    return t, wave


def best_fit(times, values, reference):
    """By what factors the times and the size of a reference must be scaled to match the values."""

    def scaled(stretch):
        return np.interp(times * stretch, *reference)

    stretch = minimize_scalar(lambda one: np.sum((scaled(one) - values) ** 2), bounds=(0.99, 1.01)).x
    size = values @ scaled(stretch) / (scaled(stretch) @ scaled(stretch))
    assert np.abs(values - size * scaled(stretch)).max() < 0.03
    return stretch, size


@pytest.mark.parametrize(
    ("name", "k", "density"),
    [
        ("dense", 0.5, lambda t: 1 + 2 * np.minimum(t, 10)),
        ("source-density", 0.5, lambda t: 1 + t),
        ("walls-recurrence", 1, np.ones_like),
        ("walls-smeared", 0.1, np.ones_like),
    ],
)
def test_a_langmuir_wave_is_that_of_linear_theory_to_the_end(name, k, density):
    times, values = course(started(name), wave(k))
    stretch, size = best_fit(times, values / 1e-3, landau_wave(k, density, 1.01 * times[-1]))
    assert stretch == pytest.approx(1, abs=3e-3) and size == pytest.approx(1, abs=0.01)


def test_cooling_ends_at_the_common_temperature():
    simulation = to_end(started("cooling"))
    assert simulation.field("Txx") == pytest.approx((1 + 100 * 0.005) / 101, rel=0.01)


def test_a_hot_plasma_rings_at_its_relativistic_frequency():
    p = np.sinh(np.linspace(-7, 7, 4001))
    gamma = np.hypot(1, p)
    weights = gamma * np.exp(-gamma / 10)
    exact = brentq(lambda w: np.average(gamma**-3 / (w - p / gamma / 8) ** 2, weights=weights) - 1, 0.13, 1)
    times, values = course(started("hot"), lambda now: now.field("Ex")[1])
    crossings = np.flatnonzero((values[1:] * values[:-1] < 0) & (times[1:] > 20))
    zeros = times[crossings] - values[crossings] * np.diff(times)[crossings] / np.diff(values)[crossings]
    assert np.pi / np.diff(zeros).mean() == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("fast-driver", lambda t: 0.1 * np.cos(60 * t)),
        ("short-pulse", lambda t: 10 / np.pi**0.5 * np.exp(-(((t - 1.02) / 0.01) ** 2))),
    ],
)
def test_a_fast_driver_leaves_the_field_of_linear_theory(name, driver):
    times, field = course(started(name), wave(0.5, "Ex"))
    expected = np.interp(times, *landau_wave(0.5, np.ones_like, 5, driver))
    assert np.abs(field - expected).max() < 0.01 * np.abs(expected).max()


def test_a_thin_lens_deflects_every_part_of_a_beam_alike():
    beam = to_end(started("thin-lens"))
    assert -beam.field("Jy")[0] / beam.field("density")[0] == pytest.approx(-0.1, rel=0.01)


def test_free_light_keeps_its_energy():
    _, energy = course(
        started("light"), lambda now: now.record()["electric_energy"] + now.record()["magnetic_energy"]
    )
    assert energy == pytest.approx(energy[0], rel=1e-3)


def test_light_that_is_driven_at_resonance_grows_as_it_should():
    field = to_end(started("driven-light")).field("Ey")
    assert 2 * abs(np.fft.fft(field)[1]) / len(field) == pytest.approx(1e-3 * 40 / (2 * 101**0.5), rel=0.01)


@pytest.mark.long
def test_slow_gyration_does_not_heat():
    simulation = started("slow-gyration-heats")
    first = simulation.record()["kinetic_energy"]
    assert to_end(simulation).record()["kinetic_energy"] == pytest.approx(first, rel=5e-3)


@pytest.mark.long
def test_a_bernstein_wave_is_not_damped():
    times, field = course(started("bernstein"), wave(1))
    early, late = (np.sqrt(np.mean(field[part] ** 2)) for part in (times < 150, times > 150))
    assert late == pytest.approx(early, rel=0.02)


def test_a_fast_beam_in_crossed_fields_keeps_its_energy():
    _, energy = course(started("fast-beam"), lambda now: now.record()["kinetic_energy"][0])
    assert energy == pytest.approx(energy[0], rel=1e-3)


@pytest.mark.long
def test_a_maser_grows_at_the_rate_of_linear_theory():
    simulation = started("maser")
    times, energy = course(simulation, lambda now: now.record()["electric_energy"])
    rate = np.polyfit(times[times > 22], np.log(energy[times > 22]), 1)[0] / 2
    expected = linear_modes(fault("maser"))[0].growth_rate
    assert rate == pytest.approx(expected, rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize(("name", "end"), [("fast-plasma", 90), ("warm-gyration", 500)])
def test_nothing_grows_in_a_stable_plasma(name, end):
    _, energy = course(started(name, {"time.end": end}), lambda now: now.record()["magnetic_energy"])
    first, *_, last = np.array_split(energy, 4)
    assert last.max() < 2 * first.max()


@pytest.mark.long
def test_a_force_free_field_stays_as_it_is():
    simulation = started("sheared-field", {"time.end": 8})
    first, last = simulation.record(), to_end(simulation).record()
    for name in ("kinetic_energy", "magnetic_energy"):
        assert last[name] == pytest.approx(first[name], rel=1e-3)


@pytest.mark.long
def test_the_sheaths_of_a_sharp_slab_hold_the_energy_that_they_do_on_far_finer_grids():
    def late_energy(simulation):
        times, energy = course(simulation, lambda now: now.record()["electric_energy"])
        return energy[times > 30].mean()

    fine = fault("sharp-slab", {"space.points": 2000, "time.step": 0.05, "scheme.streaming": "local"})
    assert late_energy(started("sharp-slab")) == pytest.approx(late_energy(Simulation(fine)), rel=0.02)
