"""The automatic step holds the harmonics that a foil puts into the light of a moderate laser."""

import numpy as np
import pytest

from rvm_hpc import Simulation, load_case, open_history

FOIL = {
    "physics": {"c": 1, "background": "matched"},
    "space": {"length": 50},
    "boundary": {"x": ["absorbing", "absorbing"]},
    "species": {
        "e": {"charge": -1, "f": "0.3 * juttner(0.02) * (tanh((x - 28)/0.3) - tanh((x - 34)/0.3))/2"}
    },
    "laser": {"p": {"frequency": 1, "a0": 0.3, "position": 15, "envelope": "sin(pi*minimum(t/40, 1))^2"}},
    "absorber": {"rate": "auto"},
    "detector": {"x": [20, 37]},
    "time": {"end": 70},
}


def transmitted_harmonics(changes):
    """The energies in the third and the fifth."""
    simulation = Simulation(load_case(FOIL, changes), history=True)
    simulation.step(simulation.case.time.steps)
    history = open_history(simulation)
    t, field = history["plane_time"].values, history["forward_Ey"].values[:, 1]
    frequencies = 2 * np.pi * np.fft.rfftfreq(4096, t[1])
    density = np.abs(np.fft.rfft(field * np.sin(np.pi * t / t[-1]) ** 2, 4096) * t[1]) ** 2
    return [density[np.abs(frequencies - n) < 0.7].sum() * frequencies[1] for n in (3, 5)]


@pytest.mark.long
def test_they_are_those_of_a_much_shorter_step():
    """A step for the laser alone has the third 13% too strong, and no fifth."""
    np.testing.assert_allclose(
        transmitted_harmonics({}), transmitted_harmonics({"time.step": 0.08}), rtol=0.08
    )
