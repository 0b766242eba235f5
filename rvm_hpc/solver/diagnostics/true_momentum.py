"""Sums over an f in canonical transverse momentum, taken in the true momentum p⊥ = P − (q/m)A."""

from collections.abc import Iterator
from itertools import combinations_with_replacement, islice

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.numerics.mesh import MomentumBox, MomentumGrid
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.advection.base import as_chunks
from rvm_hpc.solver.advection.canonical import CanonicalAdvection

_VALUES_AT_ONCE = 2**15
_HALVINGS = 2  # of the cells of P, whose nodes would otherwise show in a spectrum as so many beams
_RINGS = 512  # of |p⊥|


class TrueMomentSums:
    """The sums of `backend.output.MomentSums`. `potential` is the (rows, y or z) of the whole step."""

    by_column = np.zeros(0)  # columns have no one energy, so the spectrum comes from `in_rings`

    def __init__(self, species: Distribution, origin: np.ndarray, count: int, potential: np.ndarray) -> None:
        self._species, self._origin, self._potential = species, origin, potential
        self._sums = np.zeros((count, len(species.rows)))

    def clear(self) -> None:
        self._sums.fill(0.0)

    def add(self, tile: np.ndarray, first: int) -> None:
        species = self._species
        momenta = species.grid.momenta(slice(first, first + tile.shape[1])) - self._origin[:, None]
        height = max(1, _VALUES_AT_ONCE // tile.shape[1])
        for row in range(0, len(tile) if len(self._sums) else 0, height):
            rows = slice(row, row + height)
            f, shifts = tile[rows, : momenta.shape[1]], species.charge_to_mass * self._potential[rows].T
            p = [
                momenta[0],
                *(along - shift[:, None] for along, shift in zip(momenta[1:], shifts, strict=False)),
            ]
            for total, weight in zip(self._sums, islice(self._weights(p), len(self._sums)), strict=True):
                total[rows] += np.sum(f * weight, axis=1)

    def _weights(self, p: list[np.ndarray]) -> Iterator[np.ndarray | float]:
        squared = sum(along**2 for along in p)
        gamma = np.sqrt(1 + self._species.inverse_c2 * squared)
        v = [along / gamma for along in p]
        yield from (1.0, *v)
        yield from (p[i] * v[j] for i, j in combinations_with_replacement(range(len(p)), 2))
        energy = squared / (1 + gamma)
        yield energy
        yield from (energy * along for along in v)

    def by_row(self) -> np.ndarray:
        return self._sums


def in_rings(
    particles: CanonicalAdvection, index: int, rows: np.ndarray, world: World
) -> tuple[np.ndarray, MomentumGrid]:
    """A species' Σf over some of this rank's rows, on a shared grid of px and |p⊥|. Collective."""
    species = particles.species[index]
    grid, f = species.grid, np.empty((len(rows), species.grid.size))
    for columns, values in as_chunks(particles.whole_step_f(index), grid.size):
        f[:, columns] = values[rows]
    shifts = species.charge_to_mass * particles.felt.at_rows[:, : len(grid.shape) - 1].T
    reach = np.abs([grid.p_min, grid.p_max]).max(axis=0)[1:] + world.largest_of(
        np.abs(shifts).max(axis=1, initial=0.0)
    )
    widest, rings = float(np.linalg.norm(reach)), np.zeros((_RINGS, grid.shape[0]))

    finer = [np.linspace(p[0], p[-1], (len(p) - 1) * 2**_HALVINGS + 1) for p in grid.axes[1:]]
    across = np.array(np.meshgrid(*finer, indexing="ij")).reshape(len(finer), 1, -1)
    height = max(1, 8 * _VALUES_AT_ONCE // (across.shape[2] * grid.shape[0]))
    for first in range(0, len(rows), height):
        part = slice(first, first + height)
        lines = _with_finer_cells(np.moveaxis(f[part].reshape(-1, *grid.shape), 1, -1)).reshape(
            -1, grid.shape[0]
        )
        radii = np.linalg.norm(across - shifts[:, rows[part], None], axis=0).ravel()
        places = np.minimum(radii * (_RINGS / widest), _RINGS - 1).astype(int)
        order = np.argsort(places)
        reached, starts = np.unique(places[order], return_index=True)
        rings[reached] += np.add.reduceat(lines[order], starts)
    box = MomentumBox((grid.p_min[0], 0.0), (grid.p_max[0], widest), (grid.shape[0], _RINGS))
    return rings.T.ravel(), MomentumGrid(box)


def _with_finer_cells(f: np.ndarray) -> np.ndarray:
    """From (rows, axes of P, px), with the same sum over P. Geometric means suit a Maxwellian."""
    across = tuple(range(1, f.ndim - 1))
    finer = np.abs(f)
    for axis in across * _HALVINGS:
        coarse = np.moveaxis(finer, axis, 0)
        finer = np.empty((2 * len(coarse) - 1, *coarse.shape[1:]))
        finer[::2], finer[1::2] = coarse, np.sqrt(coarse[1:] * coarse[:-1])
        finer = np.moveaxis(finer, 0, axis)
    return finer * (f.sum(axis=across, keepdims=True) / (finer.sum(axis=across, keepdims=True) + 1e-300))
