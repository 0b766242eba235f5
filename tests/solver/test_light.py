"""Lasers, antennas and absorbers, against the wave equation and the theory of Raman scattering."""

import numpy as np
import pytest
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
    exact = 0.01 * np.exp(-(((time - 20) / 6) ** 2)) * np.sin(time)
    assert light["forward_Ey"][:, 1] == pytest.approx(exact, abs=2e-5)


@pytest.mark.parametrize("method", ["coupled", "ap-vm", "h-split"])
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


@pytest.mark.parametrize("changes", [{}, WALLS], ids=["periodic", "walls"])
def test_the_absorber_sends_back_under_1e_11_of_the_power(changes):
    changes = changes | {"space.points": 256, "time.step": 2 * np.pi / 60}
    envelope = "(1 + tanh((t - 60)/8))/2"
    _, light = detected(vacuum({"envelope": envelope}, changes), 2400, 60)
    # Behind the laser, since what leaves a periodic box comes round to there.
    returned = light["backward_power"][:, 1].mean() + light["forward_power"][:, 0].mean()
    assert returned < 3e-11 * light["forward_power"][:, 1].mean()


def test_the_absorber_leaves_1e_4_of_a_tilted_pulse():
    laser = {"angle": TILT, "envelope": "exp(-((t - 36)/12)^2)"}
    record = advance(vacuum(laser, None, (80, 3), [2 * WAVELENGTH]), 120).record()
    assert record["total_energy"] < 2e-4 * record["antenna_work"]


def test_the_absorber_takes_a_pulse_with_a_net_flux_and_spares_the_guide_field():
    """The mean of B goes with the pulse, which needs it to be carried apart from the guide field."""
    pulse = f"0.01*gauss(x - {5 * WAVELENGTH}, 2)"
    simulation = advance(vacuum({}, {"laser": {}, "fields": {"Ey": pulse, "Bz": f"0.3 + {pulse}"}}), 120)
    guide = 0.3 + 0.01 / (10 * WAVELENGTH)  # the initial mean
    assert simulation.field("Bz").mean() == pytest.approx(guide, abs=2e-5)
    assert abs(simulation.record()["energy_error"]) < 1e-15
    uniform = advance(vacuum({}, {"laser": {}, "fields.Bz": 0.3}), 20)
    assert np.array_equal(uniform.field("Bz"), np.full(80, 0.3))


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
    case = load_case(case, {"time.step": 0.08, "scheme.maxwell": "radau5"})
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
