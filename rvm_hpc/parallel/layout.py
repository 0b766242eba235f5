"""How a species' f, a matrix of points of space by points of momentum, is shared out and stored.

Each rank owns consecutive rows, and keeps them in tiles of columns. The transpose moves a chunk at a time,
which is one tile for each rank. A tile is then one message, so the all-to-all reads and writes f where it
lies, with nothing to pack.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_WIDEST_STRIP = 256  # bytes of a row that a kernel takes at once, at most
_CHUNKS = 12  # at least, so that the transpose's buffer and a copy for output are small beside f
_STRIPS_ON_ONE_RANK = 15  # so that a row of a tile is about a page of memory
_FEW_STRIPS = 4  # a tile of no more is not widened, which would add too much padding
_VALUES_IN_MESSAGE = 2**16  # large enough for a network, small enough for a cache
_VALUES_IN_CACHE = 2**16
_MOST_VALUES_IN_CHUNK = 2**25  # far below MPI's limit on a count


def even_part(count: int, parts: int, which: int) -> range:
    """Part number `which` of range(count). The parts differ in length by at most one, the longest first."""
    each, extra = divmod(count, parts)
    start = which * each + min(which, extra)
    return range(start, start + each + (which < extra))


def widest_strip(number_type: np.dtype) -> int:
    """In columns."""
    return _WIDEST_STRIP // number_type.itemsize


@dataclass(frozen=True)
class Layout:
    """An f of so many rows and columns in all, on so many ranks."""

    rows: int
    columns: int
    ranks: int
    number_type: np.dtype

    @property
    def strip(self) -> int:
        return widest_strip(self.number_type)

    def rows_of(self, rank: int) -> range:
        return even_part(self.rows, self.ranks, rank)

    @property
    def tile_width(self) -> int:
        """The columns of a tile, which make a whole number of strips."""
        tiles = self._wanted_tiles()
        strips = _divide_up(self.columns, tiles * self.strip)
        if strips > _FEW_STRIPS and tiles > self.ranks:
            strips = _odd(strips)
        return strips * self.strip

    @property
    def tiles(self) -> int:
        return _divide_up(self.columns, self.tile_width)

    def copy_width(self, workers: int) -> int:
        """The columns of f that are copied at once for output. On one rank they fit the workers' caches."""
        if self.ranks > 1:
            return self.tile_width
        strips = workers * _odd(_VALUES_IN_CACHE // (self.rows * self.strip))
        return self.strip * min(strips, _divide_up(self.columns, self.strip))

    def _wanted_tiles(self) -> int:
        if self.ranks == 1:
            return _divide_up(self.columns, _STRIPS_ON_ONE_RANK * self.strip)
        values_on_rank = _divide_up(self.rows * self.columns, self.ranks)
        chunks = max(
            1,
            min(_CHUNKS, values_on_rank // _VALUES_IN_MESSAGE),  # to save memory, unless f is small anyway
            values_on_rank // (self.ranks * _VALUES_IN_MESSAGE),  # so that a message fits in the cache
            _divide_up(values_on_rank, _MOST_VALUES_IN_CHUNK),
        )
        return chunks * self.ranks


def _divide_up(count: int, size: int) -> int:
    return -(-count // size)


def _odd(strips: int) -> int:
    """Round up to an odd number: rows that lie a power of two apart compete for the same few cache sets."""
    return strips | 1


class TiledMatrix:
    """One rank's rows of a matrix, counted from its first.

    `tiles` is (tiles, rows, columns of a tile). The last tile may reach beyond the matrix's `columns`.
    """

    def __init__(self, tiles: np.ndarray, columns: int) -> None:
        self.tiles = tiles
        self.shape = (tiles.shape[1], columns)

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        """A copy of a rectangle of the matrix."""
        height, width = len(range(self.shape[0])[rows]), len(range(self.shape[1])[columns])
        values = np.empty((height, width))
        for tile, in_tile, in_values in self._overlaps(columns):
            values[:, in_values] = self.tiles[tile, rows, in_tile]
        return values

    def write(self, rows: slice, columns: slice, values: np.ndarray) -> None:
        for tile, in_tile, in_values in self._overlaps(columns):
            self.tiles[tile, rows, in_tile] = values[:, in_values]

    def row_sums(self) -> np.ndarray:
        return self.tiles.sum(axis=(0, 2), dtype=float)

    def column_sums(self) -> np.ndarray:
        return self.tiles.sum(axis=1, dtype=float).ravel()[: self.shape[1]]

    def take(self, columns: np.ndarray) -> np.ndarray:
        """A copy of the given columns of every row."""
        tile, in_tile = np.divmod(columns, self.tiles.shape[2])
        return self.tiles[tile, :, in_tile].T

    def _overlaps(self, columns: slice) -> Iterator[tuple[int, slice, slice]]:
        """Each tile that holds some of `columns`: its number, their place in it, and in `columns`."""
        start, stop, _ = columns.indices(self.shape[1])
        width = self.tiles.shape[2]
        for tile in range(start // width, _divide_up(stop, width)):
            tile_start = tile * width
            low, high = max(start, tile_start), min(stop, tile_start + width)
            yield tile, slice(low - tile_start, high - tile_start), slice(low - start, high - start)
