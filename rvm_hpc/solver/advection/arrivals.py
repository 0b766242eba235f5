"""The particles that reach each wall, counted in bins of their energy and their angle to its normal."""

from collections.abc import Sequence
from zlib import crc32

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.plasma.sampling import scattered
from rvm_hpc.numerics.emission import energy_and_angle, outward_speed
from rvm_hpc.numerics.energy_bins import wall_edges
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.state import State

# Of opposite points, among which a cell's flux is shared: in each cell, and in all of a fine grid.
_FEWEST_PAIRS, _MOST_PAIRS, _PAIRS_IN_ALL = 4, 64, 2**18


def _name(case: Case) -> str:
    """In the state. It changes with the bins, so that a run that is resumed with others counts afresh."""
    return f"arrivals/{crc32(repr(sorted(case.output.spectrum_at_walls.items())).encode()):08x}"


def arrived(case: Case, state: State) -> np.ndarray:
    """By the last whole step, as (side, species, bin of energy, bin of angle)."""
    return state.parts[_name(case)][0]


class Arrivals:
    def __init__(self, context: Context) -> None:
        case, self._world = context.case, context.world
        energies, angles = wall_edges(case)
        shape = (2, len(case.species), energies.shape[1] - 1, len(angles) - 1)
        # Those by the last whole step, and those since.
        self._so_far, self._ahead = context.state.zeros(_name(case), (2, *shape))
        self._shares = [
            (index, side, _shares(context, name, side, energies[index], angles))
            for index, name in enumerate(case.species)
            for side, end in enumerate(case.ends_of(name))
            if end != "reflecting"
        ]

    def add(self, outgoing: Sequence[np.ndarray], passes_whole_step: bool) -> None:
        """After a pass, from each species' `Ghosts.outgoing`. Collective."""
        counts = np.zeros((2, *self._so_far.shape))
        by_bin = counts.reshape(*counts.shape[:3], -1)
        by_column = [one.sum(axis=2) for one in outgoing]
        for index, side, (columns, bins, weights) in self._shares:
            for which in range(2):
                amounts = by_column[index][which, side][columns] * weights
                by_bin[which, side, index] = np.bincount(bins, amounts, by_bin.shape[-1])
        self._world.sum_in_place(counts)
        by_whole_step = counts[0] if passes_whole_step else 0.0
        self._so_far += self._ahead + by_whole_step
        np.subtract(counts[1], by_whole_step, out=self._ahead)


def _shares(
    context: Context, name: str, side: int, energies: np.ndarray, angles: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A sparse matrix, as columns, bins and weights, from the f that leaves to the particles in each bin.

    A cell's flux is shared among points in it, in proportion to their speed towards the wall.
    """
    case, grid, inverse_c2 = context.case, context.grids[name], context.case.physics.inverse_c2
    options, p = case.output.spectrum_at_walls, grid.momenta(slice(None))
    columns = np.flatnonzero(outward_speed(p, side, inverse_c2) > 0)
    pairs = min(max(_PAIRS_IN_ALL // grid.size, _FEWEST_PAIRS), _MOST_PAIRS)
    offsets = scattered(pairs, len(p)) - 0.5  # the points of a lattice would line up with edges of the angle
    offsets[0] = (np.arange(pairs) + 0.5) / (2 * pairs)
    parts = p[:, columns, None] + (np.hstack([offsets, -offsets]) * np.c_[list(grid.spacing)])[:, None]
    speeds = np.maximum(outward_speed(parts, side, inverse_c2), 0.0)
    weights = (
        speeds
        / speeds.sum(axis=1, keepdims=True)
        * (grid.cell_volume * context.mesh.volume / context.mesh.size)
    )

    found = energy_and_angle(parts, case.species[name].mass, inverse_c2)
    weights *= (found["energy"] >= options.get("min", 0.0)) & (found["energy"] < options.get("max", np.inf))
    of_energy, of_angle = (
        np.searchsorted(edges[1:-1], found[key], "right")
        for key, edges in (("energy", energies), ("angle", angles))
    )
    size = (len(energies) - 1) * (len(angles) - 1)
    keys = columns[:, None] * size + of_energy * (len(angles) - 1) + of_angle
    entries, which = np.unique(keys.ravel(), return_inverse=True)
    return entries // size, entries % size, np.bincount(which, weights.ravel(), len(entries))
