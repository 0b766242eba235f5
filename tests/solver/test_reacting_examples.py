"""The examples `discharge` and `rayleigh-taylor`, against Tonks and Langmuir and against a fluid."""

import numpy as np
import pytest
from discharges import edge_densities
from plasmas import advance, watch

from rvm_hpc import load_case, open_history, run


@pytest.mark.long
def test_the_discharge_has_the_edge_density_of_tonks_and_langmuir(tmp_path):
    history = open_history(run("discharge", tmp_path).directory)
    electrons, ions = edge_densities(history)
    assert electrons < 0.4257 < ions
    assert (electrons + ions) / 2 == pytest.approx(0.4257, rel=0.03)
    # It is ionisation that keeps it there: the wall takes most of the first ions.
    assert history.right_wall_particles[-1, 1] > history.particles[0, 1]
    assert history.particles.values[-1, 1] == pytest.approx(history.particles.values[-11, 1], rel=0.01)


def navier_stokes(case, first, time):
    """ux of a gas with two degrees of freedom, and the viscosity and conduction of BGK."""
    step, (x, y) = 0.005, case.space.points
    free_time = 1 / case.collisions["gas"].rate()
    k = np.meshgrid(np.pi * np.fft.fftfreq(x, 1 / x), 2 * np.pi * np.fft.rfftfreq(y, 1 / y), indexing="ij")
    gravity = case.species["gas"].acceleration[0](x=2 * np.arange(x)[:, None] / x)

    def slopes(values):
        modes = np.fft.rfft2(values)
        return [np.fft.irfft2(1j * along * modes) for along in k]

    def rates(state):
        n, u, v, temperature = state
        (ux, uy), (vx, vy), (tx, ty) = map(slopes, state[1:])
        pressure = n * temperature
        mu = free_time * pressure
        stretch, shear = mu * (ux - vy), mu * (uy + vx)
        heating = slopes(2 * mu * tx)[0] + slopes(2 * mu * ty)[1] + (stretch**2 + shear**2) / mu
        return np.array(
            [
                -slopes(n * u)[0] - slopes(n * v)[1],
                -u * ux - v * uy + (slopes(stretch - pressure)[0] + slopes(shear)[1]) / n + gravity,
                -u * vx - v * vy + (slopes(shear)[0] - slopes(stretch + pressure)[1]) / n,
                -u * tx - v * ty - temperature * (ux + vy) + heating / n,
            ]
        )

    state = np.array(first)
    for _ in range(round(time / step)):
        stage = state
        for fraction in (1 / 4, 1 / 3, 1 / 2, 1):
            stage = state + fraction * step * rates(stage)
        state = stage
    return state[1]


@pytest.mark.long
def test_the_rayleigh_taylor_instability_follows_the_equations_of_a_fluid():
    case = load_case("rayleigh-taylor")
    start = advance(case, 0)
    first = [start.field(name)[0] for name in ("density", "ux", "uy", "Txx")]
    _, flows = watch(case, 5, lambda simulation: simulation.field("ux")[0], every=200)
    exact = navier_stokes(case, first, 5)
    assert np.abs(flows[-1]).max() > 5 * np.abs(flows[1]).max()
    assert np.abs(flows[-1] - exact).max() < 0.01 * np.abs(exact).max()
