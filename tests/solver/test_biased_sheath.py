"""A steady, biased sheath with no step or grid given, against particles, orbits and finer grids."""

import numpy as np
import pytest
from biased_sheath import END, STEADY, biased_sheath, by_orbits, by_particles

from rvm_hpc import load_case, open_history, run


def steady_rate(history, name):
    totals = history[name]
    totals = totals.rename({totals.dims[0]: "t"}).sel(t=[STEADY, END], method="nearest")
    return totals.diff("t").squeeze("t") / (END - STEADY)


@pytest.mark.long
def test_the_current_is_that_of_a_particle_code_and_the_spectrum_that_of_the_orbits(tmp_path):
    """The 23 000 ions that arrive leave a noise of 1% in the current, and of 0.2% in their mean energy."""
    case = biased_sheath(2.0, {"output.wall_spectrum": {"bins": 32, "max": 8}})
    history = open_history(run(case, tmp_path).directory)
    current, energies = by_particles(2.0, 60_000)
    assert float(steady_rate(history, "left_wall_charge").sum()) == pytest.approx(current, rel=0.03)
    spectrum = steady_rate(history, "left_wall_spectrum").sel(species="ions").values[:, 0]
    energy = steady_rate(history, "left_wall_energy").sel(species="ions")
    assert float(energy) / spectrum.sum() == pytest.approx(energies.mean(), rel=0.01)
    # The peak is a logarithmic singularity, of ions that are born at rest where the potential is highest.
    shares = by_orbits(history["x"].values, history["potential"][-1].values, np.linspace(0, 8, 33))
    np.testing.assert_allclose(spectrum / spectrum.sum(), shares, atol=0.003)


@pytest.mark.long
def test_a_virtual_cathode_of_cold_secondaries_is_resolved(tmp_path):
    """They are a species of their own, which is empty at the start. Finer grids give a flux of 0.057."""
    changes = {
        "space.length": 12,
        "time.end": 100,
        "species.ions": {"charge": 1, "mass": 25, "f": "juttner(0.2)"},
        "species.ions.source": "wall_flux(ions)/12 * juttner(0.2)",
        "species.electrons.source": "(wall_flux(ions)/12 + lost(cold)) * juttner(1)",
        "species.cold": {"charge": -1, "f": 0, "loss": 0.05, "p_max": 3.2, "points": 192},
        "emission.secondaries.emitted": "cold",
        "emission.secondaries.yield": 0.9,
        "emission.secondaries.spectrum": "gauss(px, 0.2)",
    }
    ions = open_history(run(biased_sheath(2.0, changes), tmp_path).directory)["right_wall_particles"][:, 1]
    assert float(ions[-1] - ions[-6]) / 50 == pytest.approx(0.057, rel=0.03)


def test_a_few_secondaries_ask_for_no_finer_cells():
    case = biased_sheath(2.0)
    assert case.space.points == load_case(case, {"emission": {}}).space.points
