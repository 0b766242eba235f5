"""The examples of Landau collisions do what their comments say."""

import numpy as np
import pytest
from coulomb_plasmas import STRENGTH, formulary_rates
from scipy.constants import e, epsilon_0, m_e
from scipy.special import gammainc

from rvm_hpc import fit_mode, load_case, open_history, run

OMEGA_P = np.sqrt(1e27 * e**2 / (epsilon_0 * m_e))
NU = 2.91e-6 * 1e21 * 5 / 100**1.5 / OMEGA_P  # of the electrons on the ions


def history_of(name, directory, overrides=None):
    return open_history(run(load_case(name, overrides), directory).directory)


def test_spitzer(tmp_path):
    current = history_of("spitzer", tmp_path)["Jx"].values.ravel()[-1]
    assert current * 1e27 * e * np.sqrt(100 * e / m_e) == pytest.approx(3.82e12, rel=0.01)


@pytest.mark.long
def test_heat_flow_is_local_only_in_a_long_ripple(tmp_path):
    shares = []
    for length, end in ((300, 3), (30, 1.5), (3, 1)):
        history = history_of(
            "heat-flow", tmp_path / str(length), {"parameters.L": f"{length} µm", "time.end": f"{end} ps"}
        )
        k = 2 * np.pi / (4 * history["x"].values[1])
        shares.append(-fit_mode(history, "Ex").growth_rate / (2 / 3 * 3.203 * k**2 / NU))
    assert shares == pytest.approx([1, 0.92, 0.30], abs=0.02)


def random_walk(times, count=40_000):
    """The beam's mean px and p² at these times, from particles that take the formulary's random steps."""
    random, means, now = np.random.default_rng(1), [], 0.0
    v = random.normal([7, 0, 0], 0.5**0.5, (count, 3))
    for time in times:
        for _ in range(100):
            h, speed = STRENGTH * NU * (time - now) / 100, np.linalg.norm(v, axis=1, keepdims=True)
            slowing, deflection, _ = formulary_rates(1, speed)
            along = 2 * gammainc(1.5, speed**2 / 2) / speed**3 * 2
            unit, noise = v / speed, random.normal(size=v.shape)
            parallel = (noise * unit).sum(axis=1, keepdims=True) * unit
            v = v * (1 - h * slowing) + np.sqrt(h * along) * parallel
            v += np.sqrt(h * deflection / 2) * speed * (noise - parallel)
            turned = unit + np.sqrt(2 * h / speed**3) * np.cross(
                unit, random.normal(size=v.shape)
            )  # by the ions
            new_speed = np.linalg.norm(v, axis=1, keepdims=True)
            v += new_speed * (turned - unit)
            v *= new_speed / np.linalg.norm(v, axis=1, keepdims=True)
        means.append((v[:, 0].mean(), (v**2).sum(axis=1).mean()))
        now = time
    return np.array(means)


@pytest.mark.long
def test_the_beam_stops_as_random_walkers_do(tmp_path):
    history = history_of("beam-stopping", tmp_path, {"time.end": "2 ps"}).sel(species="beam")
    records = [25, 50, 75, 100]
    velocity, square = random_walk(history["time"].values[records]).T
    energy = history["kinetic_energy"].values
    assert history["ux"].values[records, 0] == pytest.approx(velocity, abs=0.07)
    assert energy[records] / energy[0] == pytest.approx(square / 50.5, abs=0.01)
