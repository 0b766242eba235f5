"""Lines through phase space, along which f is measured. They are the same on any number of ranks."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from math import prod

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.solver.diagnostics.whole_step import WholeStep

GOLDEN_RATIO = (5**0.5 - 1) / 2
_ROWS, _COLUMNS = 12, 24  # in the samples
_RANKED_AT_ONCE = 2**15
_FAINT = 1e-3  # of the peak of f. A fainter column is not drawn


def _ranking(weights: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The items that rank highest are a sample, spread out and drawn in proportion to their weights."""
    turns = (numbers + 0.5) * GOLDEN_RATIO
    return weights / (turns - np.floor(turns) + 1e-9)  # which is far quicker than % 1


def _highest(values: np.ndarray, count: int) -> np.ndarray:
    return np.argpartition(values, -count)[-count:] if len(values) > count else np.arange(len(values))


def _sample_of_columns(highest: np.ndarray) -> np.ndarray:
    """In order. They are ranked in parts, since a rank may hold only a few rows of f."""
    faint, best = _FAINT * highest.max(), np.zeros(0, int)
    for first in range(0, len(highest), _RANKED_AT_ONCE):
        best = np.append(best, first + np.flatnonzero(highest[first : first + _RANKED_AT_ONCE] >= faint))
        best = best[_highest(_ranking(highest[best], best), _COLUMNS)]
    return np.sort(best)


def _among(numbers: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of the numbers are in the sorted array `chosen`, and where."""
    places = np.searchsorted(chosen[:-1], numbers)
    which = np.flatnonzero(chosen[places] == numbers)
    return which, places[which]


def _first_on_line(numbers: np.ndarray, shape: tuple[int, ...], axis: int) -> np.ndarray:
    """For nodes with these numbers in C order, the first node of the line through each along an axis."""
    stride = prod(shape[axis + 1 :])
    return numbers - numbers // stride % shape[axis] * stride


class Lines:
    """One species' `mean` and `highest` f over space, for each column, and lines through where f is large.

    Making one, and both methods, are collective.
    """

    def __init__(self, now: WholeStep, species: Distribution, counts: np.ndarray) -> None:
        """`counts` are Σf at this rank's rows."""
        self._now, self._species, self._own_rows = now, species, np.asarray(species.rows, int)
        self.mean, self.highest = _sum_and_highest(species, now.threads)
        now.world.sum_in_place(self.mean)
        now.world.largest_of(self.highest)
        self.mean /= now.mesh.size

        self._columns = _sample_of_columns(self.highest)
        ranking = _ranking(counts, self._own_rows)
        best = _highest(ranking, _ROWS)
        rankings, rows = np.hstack(now.world.allgather(np.array([ranking[best], self._own_rows[best]])))
        self._rows = np.sort(rows[_highest(rankings, _ROWS)].astype(int))

    def along_momentum(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each axis, the columns as (nodes along it, lines), and f as (nodes along it, lines, rows)."""
        shape, tiles = self._species.grid.shape, self._species.f.tiles
        own, places = _among(self._own_rows, self._rows)
        for axis, points in enumerate(shape):
            firsts = np.unique(_first_on_line(self._columns, shape, axis))
            columns = firsts + prod(shape[axis + 1 :]) * np.arange(points)[:, None]
            tile, in_tile = np.divmod(columns[..., None], tiles.shape[2])
            f = np.zeros((*columns.shape, len(self._rows)))
            f[..., places] = tiles[tile, own, in_tile]
            self._now.world.sum_in_place(f)
            yield columns, f

    def along_space(self, moments: np.ndarray) -> Iterator[list[np.ndarray]]:
        """For each axis, some columns of f, and `moments` (own rows, n), as (nodes along it, lines, …)."""
        shape, tiles = self._now.mesh.shape, self._species.f.tiles
        tile, in_tile = np.divmod(self._columns, tiles.shape[2])
        for axis, points in enumerate(shape):
            firsts = np.unique(_first_on_line(self._rows, shape, axis))
            own_firsts = _first_on_line(self._own_rows, shape, axis)
            own, lines = _among(own_firsts, firsts)
            nodes = (self._own_rows - own_firsts)[own] // prod(shape[axis + 1 :])
            values = np.zeros((points, len(firsts), len(tile) + moments.shape[1]))
            values[nodes, lines] = np.hstack([tiles[tile, own[:, None], in_tile], moments[own]])
            self._now.world.sum_in_place(values)
            yield [values[..., : len(tile)], values[..., len(tile) :]]


def _sum_and_highest(species: Distribution, threads: int) -> np.ndarray:
    """Of each column, over this rank's rows. It is the watch's only pass over all of f."""

    tiles = species.f.tiles
    found = np.empty((2, len(tiles), tiles.shape[2]))

    def reduce(part: slice) -> None:
        tiles[part].sum(axis=1, out=found[0, part])
        tiles[part].max(axis=1, initial=0.0, out=found[1, part])

    if threads == 1:
        reduce(slice(None))
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(reduce, (slice(first, None, threads) for first in range(threads))))
    return found.reshape(2, -1)[:, : species.grid.size]
