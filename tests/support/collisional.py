"""Uniform collisional gases, and their moments worked out in plain NumPy."""

from typing import NamedTuple

import numpy as np
from runs import small_case

from rvm_hpc import load_case


def gas(species, collisions, c="inf", step=0.1, points=1, overrides=None):
    """Neutral unless a species says otherwise."""
    document = {
        "physics": {"c": c},
        "space": {"length": 4 * np.pi, "points": points},
        "species": {name: {"charge": 0, **one} for name, one in species.items()},
        "collisions": {"all": {"species": list(species), **collisions}} if collisions else {},
        "time": {"step": step, "end": 1},
    }
    return load_case(document, overrides)


def box(points, p_max, f, **keys):
    return {"points": points, "p_max": [p_max] * len(points), "f": f, **keys}


class Fluid(NamedTuple):
    density: np.ndarray
    momentum: np.ndarray  # (points, axes), for unit volume
    energy: np.ndarray
    velocity: np.ndarray
    temperature: np.ndarray


def f_of(simulation, name):
    """One point of space does not stream, so its f is quicker read where it lies."""
    if simulation.space.size > 1:
        return simulation.distribution(name)
    return simulation.species[name].f.read(slice(None), slice(None))


def fluid(simulation, name, f=None):
    """At each point of space, of the given f or of that at the whole step."""
    grid, mass = simulation.species[name].grid, simulation.case.species[name].mass
    f = (f_of(simulation, name) if f is None else f).reshape(-1, grid.size) * grid.cell_volume
    p = grid.momenta(slice(None))
    square = (p**2).sum(axis=0)
    gamma = np.sqrt(1 + square * simulation.case.physics.inverse_c2)
    n, momentum, flux = f.sum(axis=1), mass * f @ p.T, f @ (p / gamma).T
    pressure = (mass * f @ (square / gamma) - (momentum * flux).sum(axis=1) / n) / len(p)
    return Fluid(n, momentum, mass * f @ (square / (gamma + 1)), flux / n[:, None], pressure / n)


def entropy(simulation):
    total = 0.0
    for name, one in simulation.species.items():
        f = np.maximum(f_of(simulation, name), 1e-300)
        total -= (f * np.log(f)).sum() * one.grid.cell_volume
    return total


def order_in_time(result, steps):
    """From the differences between `result(step)` at three steps, each half the last."""
    coarse, middle, fine = map(result, steps)
    return np.log2(np.abs(coarse - middle).max() / np.abs(middle - fine).max())


def everything(overrides=None):
    """Every operator at once, with rates and sources that vary."""
    ions = box([14, 12], 3, "gauss(px, 0.5) * gauss(py, 0.5 + 0.1*cos(x))", charge=1, mass=4)
    name = next(iter(small_case().species))
    changes = {
        "species.ions": ions | {"relaxation": "0.5 * (x < 2)", "source": "0.1*t*(1 + sin(x)) * juttner(1)"},
        "collisions.own": {"species": name, "rate": "0.3 * n"},
        "collisions.ions": {"species": "ions", "operator": "bgk", "rate": "1 + cos(x - t)"},
        "collisions.both": {"species": [name, "ions"], "rate": "0.2 / T"},
    }
    return small_case(changes | (overrides or {}))
