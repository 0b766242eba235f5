"""Energy spectra, against the count of particles and against equilibrium."""

import numpy as np
import pytest
from plasmas import advance, plasma, stirred
from scipy.integrate import quad

from rvm_hpc import Simulation
from rvm_hpc.numerics.energy_bins import energy_edges

BEAM = {"charge": 1, "mass": 4, "p_min": [1, -1], "p_max": [3, 1], "points": [9, 8], "f": "0.1"}


def counts(simulation):
    return simulation.field("energy_spectrum") * np.diff(energy_edges(simulation.case))


@pytest.mark.parametrize(
    "spectrum", [True, {"scale": "log"}, {"bins": 1}, {"bins": 1, "scale": "log"}], ids=str
)
@pytest.mark.parametrize("momentum", [[33], [21, 24], [11, 9, 13]], ids=str)
def test_a_spectrum_sums_to_the_count_of_particles(momentum, spectrum):
    beam = {"species.beam": BEAM} if len(momentum) == 2 else {}
    simulation = advance(stirred([6], momentum, {"output.energy_spectrum": spectrum} | beam), 0.3)
    np.testing.assert_allclose(counts(simulation).sum(axis=1), simulation.record()["particles"], rtol=1e-13)


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize("momentum", [[128], [160, 161], [120, 121, 122]], ids=str)
def test_the_spectrum_of_a_juttner_distribution(momentum, scale):
    """dN/dK is as γ p^(V − 2) exp(−K/T). Here T = mc²/2, and the bins reach 8T."""
    mass, c, dims = 2, 3, len(momentum)
    rest = mass * c**2
    spectrum = {"bins": 20, "scale": scale, "min": rest / 4, "max": 4 * rest}
    changes = {"species.e.mass": mass, "output.energy_spectrum": spectrum}
    simulation = Simulation(plasma([1], momentum, f"juttner({rest / 2})", 5.5 * c, [1], changes))

    def between(low, high):
        return quad(lambda k: (1 + k) * (k * (2 + k)) ** (dims / 2 - 1) * np.exp(-2 * k), low, high)[0]

    edges = (np.linspace if scale == "linear" else np.geomspace)(0.25, 4, 21)
    expected = np.array(list(map(between, edges, edges[1:]))) / between(0, np.inf)
    np.testing.assert_allclose(energy_edges(simulation.case)[0], rest * edges)
    np.testing.assert_allclose(counts(simulation)[0], expected, rtol=0.01)


def test_a_sharp_edge_gives_no_negative_count():
    simulation = Simulation(plasma([1], [40, 40], "px^2 + py^2 < 9", output={"energy_spectrum": True}))
    assert counts(simulation).min() == 0


@pytest.mark.parametrize("momentum", [[33], [9, 8], [8, 8, 8], [5, 9, 7]], ids=str)
@pytest.mark.parametrize("scale", ["linear", "log"])
def test_bins_that_are_finer_than_the_cells_are_never_negative(momentum, scale):
    """A few lone cells hold the particles, those on the diagonal among them."""
    spikes = (
        "*".join(f"(abs(p{axis} - 2.25) < 0.7)" for axis in "xyz"[: len(momentum)]) + " + (abs(px) < 0.2)"
    )
    spectrum = {"energy_spectrum": {"bins": 1000, "scale": scale}}
    simulation = Simulation(plasma([1], momentum, spikes, output=spectrum, scheme={"positive": True}))
    assert counts(simulation).min() == 0
    assert counts(simulation).sum() == pytest.approx(simulation.record()["particles"][0], rel=1e-13)


def test_regions_that_share_out_the_box_share_out_the_spectrum():
    def spectrum(**region):
        return advance(stirred([6, 4], [14, 12], {"output.energy_spectrum": {"region": region}}), 0.2)

    left, right = spectrum(x=[0, "2*pi"]), spectrum(x=["2*pi", "4*pi"])
    cell = (4 * np.pi) ** 2 / 24
    assert counts(left).sum() == pytest.approx(left.field("density")[0, :3].sum() * cell, rel=1e-13)
    # The correction for the width of a cell is linear, but for its limit in the far tail.
    np.testing.assert_allclose(counts(left) + counts(right), counts(spectrum()), atol=1e-3 * cell)
    plane = spectrum(y=[3, 3])
    assert counts(plane).sum() == pytest.approx(plane.field("density")[0, :, 1].sum() * cell, rel=1e-13)
