"""The sheath of docs/study-sheath.md, and two solutions that share no code with the solver.

`python tests/support/biased_sheath.py` prints the particle code's columns of that page.
"""

import numba
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import erf

from rvm_hpc import load_case

LENGTH, MASS, T_IONS, RELAXATION, YIELD, SECONDARY_SPEED = 16.0, 100.0, 0.5, 0.1, 0.2, 0.5
STEADY, END = 180.0, 240.0


def biased_sheath(bias, changes=None):
    def species(charge, mass, temperature):
        f = f"juttner({temperature})"
        return {"charge": charge, "mass": mass, "f": f, "source": f"wall_flux(ions)/{LENGTH} * {f}"}

    secondaries = {"wall": "both", "incident": "electrons", "emitted": "electrons", "yield": YIELD}
    document = {
        "physics": {"c": "inf", "background": "none"},
        "space": {"length": LENGTH},
        "boundary": {"x": "absorbing", "voltage": bias},
        "species": {
            "electrons": species(-1, 1, 1) | {"relaxation": RELAXATION},
            "ions": species(1, MASS, T_IONS),
        },
        "emission": {"secondaries": secondaries | {"spectrum": f"gauss(px, {SECONDARY_SPEED})"}},
        "time": {"end": END},
        "output": {"every": 10},
    }
    return load_case(document, changes)


def by_orbits(x, potential, edges):
    """The share of the left wall's ions in each bin, if each keeps its energy in this steady potential."""
    places = (np.arange(2000) + 0.5) * LENGTH / 2000
    height = CubicSpline(x, potential)(places)
    top = places[height.argmax()]

    def born_below(energy):  # of those that start in one direction
        return erf(np.sqrt(np.maximum(energy - height, 0) / T_IONS)) / 2

    energy = np.asarray(edges)[:, None]
    every, held_back = born_below(energy), born_below(np.minimum(energy, height.max()))
    counts = np.diff(np.where(places < top, every + held_back, every - held_back).sum(axis=1))
    return counts / counts.sum()


@numba.njit
def _deposit(rho, x, charge):
    for place in x * ((len(rho) - 1) / LENGTH):
        node = int(place)
        rho[node] += charge * (node + 1 - place)
        rho[node + 1] += charge * (place - node)


@numba.njit
def by_particles(bias, count, cells=128, dt=0.1):
    """From STEADY to END: the net current into the left wall, and the energy of each ion that reaches it."""
    np.random.seed(1)
    dx, weight, ion_speed = LENGTH / cells, LENGTH / count, np.sqrt(T_IONS / MASS)
    xi, vi = np.random.rand(count) * LENGTH, np.random.randn(count) * ion_speed
    xe, ve, electrons = np.concatenate((xi, xi)), np.random.randn(2 * count), count
    charge, energies = 0.0, []
    for step in range(round(END / dt)):
        counts, rho = step >= round(STEADY / dt), np.zeros(cells + 1)
        _deposit(rho, xi, weight)
        _deposit(rho, xe[:electrons], -weight)
        field = np.cumsum(rho)[:-1]  # in each cell
        field -= field.mean() + bias / LENGTH

        for _ in range(np.random.poisson(RELAXATION * dt * electrons)):
            ve[np.random.randint(electrons)] = np.random.randn()
        for n in range(electrons - 1, -1, -1):
            ve[n] -= field[int(xe[n] / dx)] * dt
            xe[n] += ve[n] * dt
            if 0 <= xe[n] < LENGTH:
                continue
            if np.random.rand() < YIELD:
                speed = np.random.rayleigh(SECONDARY_SPEED)
                depth = speed * dt * np.random.rand()
                xe[n], ve[n] = (depth, speed) if xe[n] < 0 else (LENGTH - depth, -speed)
            else:
                charge -= weight * (counts and xe[n] < 0)
                electrons -= 1
                xe[n], ve[n] = xe[electrons], ve[electrons]

        for n in range(count):
            vi[n] += field[int(xi[n] / dx)] * dt / MASS
            xi[n] += vi[n] * dt
            if 0 <= xi[n] < LENGTH:
                continue
            if counts and xi[n] < 0:
                charge += weight
                energies.append(MASS * vi[n] ** 2 / 2)
            xi[n], vi[n] = np.random.rand() * LENGTH, np.random.randn() * ion_speed
            xe[electrons], ve[electrons] = xi[n], np.random.randn()
            electrons += 1
    return charge / (END - STEADY), np.array(energies)


if __name__ == "__main__":
    for volts in (1.0, 2.0, 4.0):
        current, found = by_particles(volts, 200_000)
        print(f"bias {volts:g}: current {current:.4f}, {len(found)} ions of mean energy {found.mean():.3f}")
