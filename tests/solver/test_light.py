"""Lasers and antennas, against the wave equation, the Gaussian beam and the theory of Raman scattering."""

import numpy as np
import pytest
from faults import fault
from lit import WAVELENGTH, absorber, detected, transmission, vacuum
from places import DATA
from plasmas import advance, growth_rate, plasma, watch
from scipy.optimize import brentq

from rvm_hpc import load_case

LOCAL, WALLS = {"scheme.streaming": "local"}, {"boundary.x": "absorbing"}
TILT = np.pi / 6


def assert_one_way(case, way, amplitude=0.01, components=1, area=1.0, cosine=1.0):
    simulation, light = detected(case, 400, 20)
    ahead, behind = (1, 0) if way == "forward" else (0, 1)
    other = "backward" if way == "forward" else "forward"
    power = components * area * cosine * amplitude**2 / 2
    assert (light[f"{way}_power"][:, ahead].mean() / power) ** 0.5 == pytest.approx(1, abs=1e-3)
    assert (light[f"{other}_power"][:, behind].mean() / power) ** 0.5 < (2e-3 if cosine == 1 else 5e-3)
    record = simulation.record()
    assert abs(record["energy_error"]) < 1e-12 * record["antenna_work"]
    assert record["absorbed_energy"] > 0.5 * record["antenna_work"]
    return simulation, light


@pytest.mark.parametrize("changes", [{}, LOCAL, WALLS], ids=["spectral", "local", "walls"])
@pytest.mark.parametrize(("direction", "way"), [("+x", "forward"), ("-x", "backward")])
def test_a_laser_has_its_amplitude_and_goes_one_way(direction, way, changes):
    simulation, _ = assert_one_way(vacuum({"direction": direction}, changes), way)
    x, sign = simulation.space.axes[0] - 5 * WAVELENGTH, 1 if direction == "+x" else -1
    lit = (sign * x > 1.5 * WAVELENGTH) & (sign * x < 3 * WAVELENGTH)
    assert simulation.field("Ey")[lit] == pytest.approx(
        0.01 * np.sin(simulation.time - sign * x[lit]), abs=2e-5
    )


@pytest.mark.parametrize("strength", [{"a0": 0.01}, {"a0": None, "intensity": 3 * 0.09**2 / 2}])
def test_a_laser_has_its_field_and_its_power_at_another_speed_of_light(strength):
    """E = a0 ω c, and the intensity is c E²/2."""
    changes = {"physics.c": 3, "time.step": 2 * np.pi / 60, "laser.one.frequency": 3}
    changes |= {f"laser.one.{key}": value for key, value in strength.items()}
    changes["absorber"] = absorber(10 * WAVELENGTH, peak=6)
    _, light = detected(vacuum({}, changes), 400, 20)
    assert (2 * np.mean(light["forward_Ey"][:, 1] ** 2)) ** 0.5 == pytest.approx(0.09, rel=2e-3)
    assert light["forward_power"][:, 1].mean() == pytest.approx(3 * 0.09**2 / 2, rel=2e-3)


@pytest.mark.parametrize(("polarisation", "sense"), [("right", 1), ("left", -1)])
@pytest.mark.parametrize(("direction", "way"), [("+x", "forward"), ("-x", "backward")])
def test_circular_light_turns_about_its_direction_with_the_energy_of_linear_light(
    direction, way, polarisation, sense
):
    laser = {"direction": direction, "polarisation": polarisation, "a0": None, "intensity": 0.01**2 / 2}
    _, light = assert_one_way(vacuum(laser, momentum_dims=3), way, 0.01 / np.sqrt(2), components=2)
    field = (light[f"{way}_Ey"] + 1j * light[f"{way}_Ez"])[:, int(direction == "+x")]
    about_x = sense * (1 if direction == "+x" else -1)
    assert field[1:] / field[:-1] == pytest.approx(np.exp(about_x * 2j * np.pi / 20), abs=1e-3)


@pytest.mark.parametrize(
    ("laser", "changes", "space"),
    [
        ({"angle": TILT}, {}, (80, 3)),
        ({"angle": "-30 deg", "polarisation": "z", "direction": "-x"}, WALLS, (80, 16)),
        ({"angle": TILT, "azimuth": "90°", "polarisation": "left"}, {}, (80, 1, 3)),
    ],
    ids=["p", "s between walls", "circular in 3-D"],
)
def test_a_tilted_laser_has_its_amplitude_and_direction(laser, changes, space):
    across = [2 * WAVELENGTH] * (len(space) - 1)
    case = vacuum(laser, changes, space, across, momentum_dims=3)
    way, components = "backward" if "direction" in laser else "forward", 1 + (len(space) == 3)
    simulation, light = assert_one_way(case, way, 0.01, components, np.prod(across), np.cos(TILT))
    specular = light[f"{way}_E{'z' if changes else 'y'}"][:, int(way == "forward")]
    assert np.sqrt(2 * np.mean(specular**2)) == pytest.approx(0.01, rel=2e-3)
    along_wall = simulation.field("Ez" if changes else "Bz" if len(space) == 2 else "By")[
        20 if changes else 60
    ].ravel()
    simulation.step(5)
    later = simulation.field("Ez" if changes else "Bz" if len(space) == 2 else "By")[
        20 if changes else 60
    ].ravel()
    turn = np.fft.fft(later)[1] / np.fft.fft(along_wall)[1]
    assert turn == pytest.approx(1j if changes else -1j, abs=0.01)


def test_a_short_pulse_has_its_envelope_and_does_not_fire_again():
    case = vacuum({"envelope": "exp(-((t - 20)/6)^2)"}, {"space.points": 128})
    simulation, light = detected(case, 400, 400)
    time = (1 + np.arange(400)) * case.time.step - (simulation.space.planes[1] - 5 * WAVELENGTH)
    envelope = np.exp(-(((time - 20) / 6) ** 2))
    exact = 0.01 * envelope * (np.sin(time) + (time - 20) / 18 * np.cos(time))  # −∂A/∂t
    assert light["forward_Ey"][:, 1] == pytest.approx(exact, abs=2e-5)


@pytest.mark.parametrize(
    "changes",
    [{}, {"laser.a.phase": "90 deg"}, {"laser.a.envelope": "0.5 * (t < 8)", "time.end": 150}],
    ids=["sin²", "shifted carrier", "square"],
)
def test_a_short_pulse_leaves_free_electrons_at_rest(changes):
    """They keep p − A, so their velocity shows the vector potential, which is a0 = 0.01 at its peak."""
    case = fault("short-pulse-drift", {"time.end": 70} | changes)
    time, velocity = watch(case, case.time.end, lambda now: now.field("Jy")[0, 64] / -1e-8, 1)
    assert abs(velocity[-1]) < 2e-3 * 0.01
    if "laser.a.envelope" not in changes:
        since = time - (40 - 22)
        carrier = np.cos(since + np.pi / 2 * ("laser.a.phase" in changes))
        assert velocity == pytest.approx(0.01 * np.sin(np.clip(since / 5, 0, np.pi)) ** 2 * carrier, abs=2e-4)


def test_a_chirped_pulse_has_the_spectrum_of_its_formula():
    """A ∝ exp(−(1/τ² − ib) t² + it) has |A(ω)|² = π exp(−(ω − 1)²/2τ²|α|²)/4|α|, where α = 1/τ² − ib."""
    duration, chirp = 20, 0.005
    laser = {"envelope": f"exp(-((t - 60)/{duration})^2)", "phase": f"{chirp}*(t - 60)^2"}
    case = vacuum(laser, {"space.points": 128})
    wave = detected(case, 480, 480)[1]["forward_Ey"][:, 1]
    time, omega = case.time.step * np.arange(480), np.linspace(0.6, 1.4, 17)
    transform = np.exp(-1j * np.outer(omega, time)) @ wave * case.time.step
    alpha = abs(duration**-2 - 1j * chirp)
    potential = 0.01 / 2 * np.sqrt(np.pi / alpha) * np.exp(-((omega - 1) ** 2) / (2 * duration * alpha) ** 2)
    assert np.abs(transform) == pytest.approx(omega * potential, abs=2e-3 * potential.max())
    arrival = (np.exp(-1j * np.outer(omega, time)) @ (time * wave) * case.time.step / transform).real
    assert np.polyfit(omega[4:-4], arrival[4:-4], 1)[0] == pytest.approx(chirp / (2 * alpha**2), rel=0.01)


@pytest.mark.parametrize(
    ("laser", "changes"),
    [
        ({}, {}),
        pytest.param(
            {"angle": "20 deg", "direction": "-x", "position": 62, "focus": [30, 40]},
            WALLS,
            marks=pytest.mark.long,
        ),
    ],
    ids=["along x", "tilted, between walls"],
)
def test_a_focused_laser_is_the_gaussian_beam(laser, changes):
    waist, length, width = 2 * WAVELENGTH, 14 * WAVELENGTH, 12 * WAVELENGTH
    laser = {"waist": waist, "focus": 60, "position": 22} | laser
    changes = changes | {"space.length": [length, width], "absorber.rate": "auto", "detector": None}
    case = vacuum(laser, changes | {"time.step": np.pi / 8}, (112 if "angle" in laser else 56, 32), [width])
    simulation = advance(case, 36 * np.pi)
    in_phase = simulation.field("Bz")
    simulation.step(4)
    amplitude = np.hypot(in_phase, simulation.field("Bz"))

    (x, y), one = np.meshgrid(*simulation.space.axes, indexing="ij"), case.laser["one"]
    x, y = (x - one.focus[0]) * (-1 if "angle" in laser else 1), y - (*one.focus, width / 2)[1]
    along, across = (
        x * np.cos(one.angle) + y * np.sin(one.angle),
        y * np.cos(one.angle) - x * np.sin(one.angle),
    )
    radius = waist * np.hypot(1, along / (waist**2 / 2))
    exact = 0.01 * np.sqrt(waist / radius) * np.exp(-((across / radius) ** 2))
    ahead = (x > -24) & (x < 12)
    assert amplitude[ahead] == pytest.approx(exact[ahead], abs=0.01 * 0.01)


@pytest.mark.parametrize(
    ("changes", "amplitude"),
    [
        ({}, 0.002),
        ({"laser.a.intensity": 0.7**0.5 * 0.003**2 / 2, "absorber.rate": "auto"}, 0.003),
    ],
    ids=["a0", "intensity"],
)
def test_a_laser_in_plasma_has_its_strength_there_and_no_false_reflection(changes, amplitude):
    """At 0.3 n_c the refractive index is √0.7, and the intensity is the index times c E²/2."""
    changes = changes | {"species.electrons.points": [12, 28], "laser.a.envelope": None}
    simulation, light = detected(fault("laser-in-plasma", changes), 1000, 157)
    assert np.sqrt(2 * np.mean(light["forward_Ey"] ** 2)) == pytest.approx(amplitude, rel=3e-3)
    assert np.abs(simulation.field("Ey")[100:140]).max() == pytest.approx(amplitude, rel=0.01)
    assert light["forward_power"].mean() == pytest.approx(0.7**0.5 * amplitude**2 / 2, rel=5e-3)
    assert light["backward_power"].mean() < 1e-5 * light["forward_power"].mean()


@pytest.mark.parametrize("polarisation", ["y", pytest.param("z", marks=pytest.mark.long)])
def test_a_tilted_laser_in_plasma_is_refracted(polarisation):
    """At 30° in vacuum and 0.3 n_c, c k_x/ω is √(0.75 − 0.3)."""
    f = "0.3 * gauss(px, 0.01) * gauss(py, 0.01) * gauss(pz, 0.01)"
    changes = {"species.e": {"charge": -1, "p_max": [0.05] * 3, "points": [10] * 3, "f": f}}
    changes |= {"absorber.rate": "auto", "space.length": [80, 2 * WAVELENGTH], "detector.x": 50}
    laser = {"angle": TILT, "polarisation": polarisation, "a0": 1e-4, "position": 25}
    _, light = detected(vacuum(laser, changes, (48, 3), [1], momentum_dims=3), 500, 20)
    assert np.sqrt(2 * np.mean(light[f"forward_E{polarisation}"] ** 2)) == pytest.approx(1e-4, rel=0.01)
    assert light["forward_power"].mean() == pytest.approx(2 * WAVELENGTH * 0.45**0.5 * 1e-8 / 2, rel=0.02)
    assert light["backward_power"].mean() < 2e-4 * light["forward_power"].mean()


@pytest.mark.parametrize("method", ["corrected", "coupled", "ap-vm", "h-split"])
def test_a_sheet_of_current_sends_half_of_it_each_way(method):
    current = f"0.02 * gauss(x - {5 * WAVELENGTH}, 0.5) * exp(0.125) * sin(t) * (1 - exp(-(t/10)^2))"
    changes = {
        "laser": {},
        "antenna.Jy": current,
        "space.points": 160,
        "scheme.method": method,
        "time.step": np.pi / 40,
    }
    simulation, light = detected(vacuum({}, changes), 1200, 80)
    assert np.sqrt(2 * light["forward_power"][:, 1].mean()) == pytest.approx(0.01, rel=2e-3)
    assert np.sqrt(2 * light["backward_power"][:, 0].mean()) == pytest.approx(0.01, rel=2e-3)
    assert abs(simulation.record()["energy_error"]) < 1e-3 * simulation.record()["antenna_work"]


@pytest.mark.parametrize("changes", [{}, LOCAL], ids=["spectral", "local"])
def test_a_slab_transmits_what_the_wave_equation_says(changes):
    def density(x):
        return (np.tanh((x - 30) / 0.5) - np.tanh((x - 34) / 0.5)) / 2

    exact = transmission(density, 1.1, 22, 42)
    assert exact == pytest.approx(0.64358, abs=1e-5)
    _, light = detected(
        load_case(DATA / "cases" / "slab.toml", changes | {"detector.x": [22, 45]}), 1500, 286
    )
    incident, transmitted = light["forward_power"].mean(axis=0)
    assert transmitted / incident == pytest.approx(exact, rel=0.01)
    assert (transmitted + light["backward_power"][:, 0].mean()) / incident == pytest.approx(1, abs=0.005)


@pytest.mark.slow
def test_raman_backscatter_grows_at_the_rate_of_theory():
    """A pump fills a periodic box, in which its two daughters fit as whole modes."""
    pump, plasma_wave, a0, width = 9, 14, 0.03, 0.04

    def light(k):
        return np.hypot(1, k)

    def mismatch(unit):
        return (
            light(pump * unit)
            - light((plasma_wave - pump) * unit)
            - np.hypot(1, np.sqrt(3) * width * plasma_wave * unit)
        )

    unit = brentq(mismatch, 0.2, 0.5)
    k, omega = pump * unit, light(pump * unit)
    f = f"gauss(px, {width}) * gauss(py - {a0}*cos({k}*x), {width}) * (1 + 1e-7*cos({plasma_wave * unit}*x))"
    fields = {"Ey": f"{-a0 * omega}*sin({k}*x)", "Bz": f"{-a0 * k}*sin({k}*x)"}
    case = plasma([96], [32, 32], f, 0.22, [2 * np.pi / unit], physics={"c": 1}, fields=fields)
    case = load_case(case, {"time.step": 0.08})
    times, amplitude = watch(case, 300, lambda now: np.fft.rfft(now.field("Ex"))[plasma_wave], 20)
    scattered = light((plasma_wave - pump) * unit)
    theory = plasma_wave * unit * a0 / 4 / np.sqrt((omega - scattered) * scattered)
    assert growth_rate(times, amplitude, 150, 300) == pytest.approx(theory, rel=0.05)


@pytest.mark.mpi
@pytest.mark.slow
def test_ranks_agree(python):
    script = "import lit, local_layouts; local_layouts.assert_ranks_agree(lit.CASES, 1)"
    done = python(script, ranks=3)
    assert done.returncode == 0, done.stderr
