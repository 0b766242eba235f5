"""The bins of the energy spectrum, and of the spectrum at the walls."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rvm_hpc.case import Case, Species
from rvm_hpc.numerics.mesh import MomentumGrid

# The edges of further bins, over the energy at which the first box ends: 20 in each of four decades.
_BEYOND_THE_BOX = np.logspace(0, 4, 81)[1:]


def kinetic_energy(p_squared: np.ndarray, inverse_c2: float) -> np.ndarray:
    """p²/(γ + 1), which is the kinetic energy for unit mass."""
    return p_squared / (1 + (1 + p_squared * inverse_c2) ** 0.5)


def momentum_at(kinetic: np.ndarray, inverse_c2: float) -> np.ndarray:
    """The |p| with this energy for unit mass."""
    return np.sqrt(kinetic * (2 + kinetic * inverse_c2))


def energy_edges(case: Case) -> np.ndarray:
    """As (species, edges). Unless the case gives their ends, they take in each species' whole box."""
    return _all_edges(case, case.output.spectrum)


def wall_edges(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """The same at the walls, and the edges of the angle to the normal. With only px, that is always 0."""
    table = case.output.spectrum_at_walls
    angles = np.linspace(0, np.pi / 2, 1 + (table["angles"] if case.momentum_dims > 1 else 1))
    return _all_edges(case, table), angles


def _all_edges(case: Case, table: Mapping[str, Any]) -> np.ndarray:
    """A history keeps its bins, so those for a box that may grow have to be there from the start."""
    edges = np.array([_edges(case, one, table) for one in case.species.values()])
    may_grow = any(key.endswith((".p_min", ".p_max")) for key in case.automatic)
    return np.hstack([edges, edges[:, -1:] * _BEYOND_THE_BOX]) if may_grow and "max" not in table else edges


def _edges(case: Case, species: Species, table: Mapping[str, Any]) -> np.ndarray:
    low, high = np.array(species.p_min), np.array(species.p_max)

    def energy_at(p: np.ndarray | float) -> float:
        return species.mass * float(kinetic_energy(np.sum(np.square(p)), case.physics.inverse_c2))

    nearest, furthest = energy_at(np.clip(0, low, high)), energy_at(np.maximum(-low, high))  # from p = 0
    finest = energy_at(min(MomentumGrid(species).spacing))
    first, last, bins = table.get("min", nearest), table.get("max", furthest), table["bins"]
    if first >= last:  # the one end that is given lies beyond this species' box
        first, last = (first, 2 * first) if "min" in table else (0.0, last)
    if table["scale"] == "linear":
        return np.linspace(first, last, bins + 1)
    if first > 0:
        return np.geomspace(first, last, bins + 1)
    # No logarithm reaches 0, so the first bin takes all below the energy of one cell.
    return np.concatenate([[0.0], np.geomspace(last, min(finest, last / 10), bins)[::-1]])
