"""Uniform gases with Landau collisions, and what is known of those in closed form."""

import numpy as np
from collisional import box, f_of, fluid, gas
from scipy.special import gammainc

from rvm_hpc import Simulation

STRENGTH = 3 * np.sqrt(2 * np.pi) / 4  # Γ n′ (1 + m/m′) over ν (θ + θ′)^(3/2)


def landau(species, step, overrides=None, c="inf", **keys):
    """With ν = 1, unless the `keys` of the collisions say otherwise."""
    changes = {"time.end": 10 * step} | (overrides or {})
    return Simulation(gas(species, {"operator": "landau", "rate": 1} | keys, c, step, 1, changes), threads=1)


def nodes(simulation, name="e"):
    return simulation.species[name].grid.momenta(slice(None))


def mean(simulation, values, name="e"):
    f = f_of(simulation, name).ravel()
    return values @ f / f.sum()


def conductivity(charge, points, p_max, step, duration):
    """Over ne²τ/m, among ions of this `charge`."""
    changes = {"external.Ex": -1e-5}
    if charge < np.inf:
        changes["collisions.ee"] = {"species": "e", "operator": "landau", "rate": 1 / (charge * np.sqrt(2))}
    simulation = landau({"e": box(points, p_max, "juttner(1)", charge=-1)}, step, changes, background=True)
    simulation.step(round(duration / step))
    return fluid(simulation, "e").velocity[0, 0] / 1e-5


def formulary_rates(mass, speed):
    """NRL's slowing, deflection and energy loss, over Γ n′, among particles of unit mass and temperature."""
    x = speed**2 / 2
    psi, slope = gammainc(1.5, x), 2 * np.sqrt(x / np.pi) * np.exp(-x)
    return (
        2
        / speed**3
        * np.array([(1 + mass) * psi, 2 * ((1 - 0.5 / x) * psi + slope), 2 * (mass * psi - slope)])
    )


def direct_rates(one, other, masses=1.0):
    """d⟨p⟩/dt and d⟨p p⟩/dt of `one`, over Γ n′, as a plain sum over all pairs of nodes of two f.

    Each is (nodes, weights that add up to 1), and their nodes must not coincide.
    """
    w = one[0][:, :, None] - other[0][:, None]
    inverse_cube = (w**2).sum(axis=0) ** -1.5 * other[1]
    outer = np.einsum("iab,jab,ab->ija", w, w, inverse_cube, optimize=True)
    diffusion = np.eye(3)[..., None] * np.trace(outer) - outer
    pull = -2 * (1 + masses) * np.einsum("iab,ab->ia", w, inverse_cube)
    work = (pull * one[1]) @ one[0].T
    return pull @ one[1], work + work.T + 2 * diffusion @ one[1]
