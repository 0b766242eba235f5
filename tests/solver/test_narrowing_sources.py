"""A source that narrows during a run keeps its total."""

import numpy as np
import pytest

from rvm_hpc import Simulation, load_case


def particles_at_the_end(gas, end, step=None):
    time = {"end": end} | ({"step": step} if step else {})
    species = {"e": {"charge": 0, "f": "juttner(1)"} | gas}
    space = {"length": 1, "points": 2}
    simulation = Simulation(
        load_case({"physics": {"c": "inf"}, "space": space, "species": species, "time": time})
    )
    simulation.step(simulation.case.time.steps)
    return simulation.record()["particles"][0]


@pytest.mark.long
def test_exchange_with_a_gas_that_is_ever_colder_keeps_the_particles():
    gas = {"loss": 0.2, "source": "lost(e) * juttner(0.1 * temperature(e))"}
    assert particles_at_the_end(gas, end=42) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("points", [[32], [25, 24]], ids=str)
def test_a_drifting_source_that_narrows_to_a_quarter_of_a_cell_adds_its_total(points):
    factors = ["gauss(px - 0.1*t, exp(-t/2) * (1 + 0.2*cos(2*pi*x)))", "gauss(py, exp(-t/2))"]
    source = " * ".join(factors[: len(points)])
    gas = {"source": source, "points": points, "p_max": [7] * len(points)}
    np.testing.assert_allclose(particles_at_the_end(gas, end=4, step=0.25), 1 + 4, rtol=1e-5)
