"""The cold-plasma stability test, against closed forms, known bands and real simulations."""

import re

import numpy as np
import pytest
from plasmas import advance

from rvm_hpc import Simulation, load_case
from rvm_hpc.checks.before import case_warnings
from rvm_hpc.checks.stability import ColdPlasma, StabilityTest, step_matrices
from rvm_hpc.checks.survey import Survey
from rvm_hpc.numerics import linear_kick, schemes

PHASES = np.geomspace(0.1, 1e3, 300)  # c k dt
AROUND_THE_CUT = np.array([*PHASES[::6], 1.8, 1.9, 1.999, 2.001, 2.1])  # where `corrected` is least stable


def scheme(**keys):
    return load_case("shear", {"scheme": keys, "physics.c": 1}).scheme


def eigenvalues(keys, dt, phases, turn=0.0, along=0.0):
    plasma = ColdPlasma(3, [1.0], [turn / dt], mean_frequency_squared=1.0)
    return np.linalg.eigvals(step_matrices(plasma, scheme(**keys), dt, phases / dt, along + 0 * phases))


def rates(keys, dt, phases=PHASES, **field):
    return np.log(np.abs(eigenvalues(keys, dt, phases, **field)).max(axis=1)) / dt


def instabilities(case):
    return [warning for warning in case_warnings(case) if "unstable" in warning]


@pytest.mark.parametrize("method", ["corrected", "coupled", "ap-vm", "h-split"])
@pytest.mark.parametrize("along", [0.0, 0.6, 1.0])
def test_short_steps_give_the_waves_of_a_cold_magnetised_plasma(method, along):
    ck, gyrofrequency, dt = 1.3, 0.7, 1e-3
    found = np.angle(eigenvalues({"method": method}, dt, np.array([ck * dt]), gyrofrequency * dt, along)) / dt
    waves = found[found > 0.01]
    assert len(waves) == (4 if along else 3)
    for omega in waves:  # Stix's A n⁴ − B n² + C = 0
        right, left = (1 - 1 / (omega * (omega + sign * gyrofrequency)) for sign in (-1, 1))
        s, p, n2, cos2 = (right + left) / 2, 1 - 1 / omega**2, (ck / omega) ** 2, along**2
        a = s * (1 - cos2) + p * cos2
        b = right * left * (1 - cos2) + p * s * (1 + cos2)
        assert a * n2**2 - b * n2 + p * right * left == pytest.approx(0, abs=1e-4 * (1 + n2**2))


def test_the_unstable_band_of_ap_vm():
    growth = rates({"method": "ap-vm"}, 0.1) / 0.1
    band = PHASES[growth > 0.01]
    assert (band.min(), band.max(), growth.max()) == pytest.approx((3.6, 74, 0.74), rel=0.04)


@pytest.mark.parametrize(("dt", "turn"), [(0.8, 0), (0.8, 1), (0.5, 3), (0.5, 6)])
def test_coupled_is_stable_at_every_c(dt, turn):
    for along in (0, 0.5, 1):
        assert rates({"method": "coupled"}, dt, turn=turn, along=along).max() < 1e-6


@pytest.mark.parametrize(
    ("dt", "along", "most"), [(1.5, 1, 1e-4), (1.2, 1, 1e-5), (1.2, 0.6, 1e-5), (1.2, 0, 1e-5)]
)
def test_corrected_is_stable_at_every_c_with_four_radians_of_gyration(dt, along, most):
    """`most` is the growth in a step that the last iteration leaves."""
    for turn in (0, 0.2, 0.5, 1, 1.5, 2, 3, 4):
        assert rates({}, dt, AROUND_THE_CUT, turn=turn, along=along).max() * dt < most


def test_corrected_is_unstable_a_little_beyond_those_limits():
    assert rates({}, 1.7, AROUND_THE_CUT, turn=2, along=1).max() > 0.1
    assert rates({}, 1.5, AROUND_THE_CUT, turn=2, along=0).max() > 0.1


def test_with_only_two_iterations_a_magnetised_plasma_is_unstable(monkeypatch):
    monkeypatch.setattr(linear_kick, "iterations", lambda turn: 2)
    assert rates({}, 1.2, AROUND_THE_CUT, turn=1, along=1).max() > 1e-3


def test_without_the_quiet_kick_a_magnetised_plasma_is_unstable(monkeypatch):
    monkeypatch.setattr(schemes, "UNRESOLVED_PHASE", np.inf)
    band = PHASES[rates({"method": "coupled"}, 0.5, turn=1) > 1e-6]
    assert (band.min(), band.max()) == pytest.approx((3.3, 9), rel=0.08)


@pytest.mark.parametrize(("method", "limit"), [("coupled", 2), ("corrected", 6**0.5)])
def test_the_longest_step_that_a_plasma_oscillation_survives(method, limit):
    """It is where ω dt = 2. The correction divides ω² by 1 + ω_p²dt²/12."""
    for dt, count in ((limit - 0.01, 0), (limit + 0.01, 1)):
        changes = {
            "scheme.method": method,
            "physics.c": "inf",
            "fields": {},
            "parameters.k": 1e-3,
            "time": {"step": dt, "end": 100 * dt},
        }
        assert len(instabilities(load_case("shear", changes))) == count


@pytest.mark.parametrize(("method", "dt"), [("coupled", 1.99), ("corrected", 2.44)])
def test_a_warm_plasma_wave_is_faster_and_blows_up_sooner(method, dt):
    ripple = {"charge": -1, "p_max": 7, "points": 256, "f": "gauss(px, 1)*(1 + 1e-9*cos(k*x))"}
    changes = {
        "physics.c": "inf",
        "fields": {},
        "species.electrons": ripple,
        "scheme.method": method,
        "time": {"step": dt, "end": 100 * dt},
    }
    (warning,) = instabilities(case := load_case("shear", changes))
    early, late = (np.abs(advance(case, dt * steps).field("Ex")).max() for steps in (9, 18))
    assert f"at a rate of about {np.log(late / early) / (9 * dt):.2g}" in warning


def test_ap_vm_on_weibel_at_c_60_is_unstable_and_both_cures_work():
    case = load_case("weibel", {"physics.c": 60, "space.points": 4})
    (warning,) = instabilities(case)
    assert "mode 1 will grow at a rate of about 0.074" in warning
    cures = re.findall(r'(time\.step|scheme\.method) = "?([\w.]*\w)', warning)
    assert len(cures) == 2 and cures[1] == ("scheme.method", "corrected")
    for cure in cures:
        assert not instabilities(load_case(case, dict([cure])))
    assert not instabilities(load_case(case, {"time.end": 25}))


def test_phase_mixing_excuses_a_mode_unless_a_guide_field_stops_it():
    warm = load_case("shear", {"scheme.method": "ap-vm", "physics.c": 187, "time.end": 300})
    assert not instabilities(warm)
    assert instabilities(load_case(warm, {"fields.Bz": 0.1}))


@pytest.mark.parametrize(
    ("keys", "dt", "phase", "guide"),
    [
        ({"method": "ap-vm"}, 0.3, 7.5, 0),
        ({"method": "ap-vm"}, 0.3, 6.0, 3),
        ({"method": "ap-vm", "order": 4}, 0.3, 11, 0),
        ({"method": "coupled", "maxwell": "radau5"}, 0.8, 2.97, 1.25),
        ({"method": "corrected"}, 2.0, 1.9, 0),
        ({"method": "corrected"}, 1.8, 1.95, 0.8),
        ({"method": "corrected"}, 2.3, 2.1, 0.6),
    ],
)
def test_a_simulation_grows_at_the_predicted_rate(keys, dt, phase, guide):
    f = "gauss(px, 1e-3) * gauss(py, 1e-3) * (1 + 1e-7*py*cos(k*x))"
    cold = {"charge": -1, "p_max": [7e-3, 7e-3], "points": [48, 48], "f": f}
    changes = {"species.electrons": cold, "space.points": 3, "scheme": keys, "physics.c": phase / (0.4 * dt)}
    case = load_case("shear", {**changes, "time.step": dt, "fields": {"Bz": guide}})
    predicted = StabilityTest(Survey(case)).growth_rates(case.scheme, dt).max()
    assert predicted > 0.02
    simulation, steps = Simulation(case), round(15 / (predicted * dt))
    energies = []
    for _ in range(steps):
        simulation.step()
        energies.append(sum(simulation.record()[f"{kind}_energy"] for kind in ("electric", "magnetic")))
    late = np.arange(steps // 2, steps)
    assert np.polyfit(late * dt, np.log(energies)[late], 1)[0] / 2 == pytest.approx(predicted, rel=0.02)
