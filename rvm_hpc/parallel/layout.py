"""How a species' f, a matrix of points of space by points of momentum, is shared out and stored.

Each rank owns a block of rows, and keeps it in tiles of columns. One tile of every rank is one
message of the transpose, so the all-to-all reads and writes f where it lies, with nothing to pack.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

WIDEST_STRIP = 32  # columns that a kernel takes at once, at most
_TILE_WIDTH = 480  # on one rank: a row of a tile is about a page
_MESSAGE = 2**16  # numbers: large enough for a network, small enough for a cache
_COPY = 2**16  # numbers
_LARGEST_CHUNK = 2**25  # numbers, far below MPI's limit on a count
CHUNKS = 12  # at least, so that the transpose's buffer and a copy for output are small beside f


def even_part(count: int, parts: int, which: int) -> range:
    """Parts differ by at most one, and the last are empty where they outnumber `count`."""
    each, extra = divmod(count, parts)
    start = which * each + min(which, extra)
    return range(start, start + each + (which < extra))


@dataclass(frozen=True)
class Layout:
    rows: int
    columns: int
    ranks: int

    def rows_of(self, rank: int) -> range:
        return even_part(self.rows, self.ranks, rank)

    @property
    def tile_width(self) -> int:
        tiles = _ceil(self.columns, _TILE_WIDTH)
        if self.ranks > 1:
            share = _ceil(self.rows * self.columns, self.ranks)
            chunks = max(min(share // _MESSAGE, CHUNKS), _ceil(share, _LARGEST_CHUNK), 1)
            tiles = max(chunks, share // (self.ranks * _MESSAGE)) * self.ranks
        strips = _ceil(self.columns, tiles * WIDEST_STRIP)
        # Rows a power of two apart would fight over the same few cache sets.
        return (strips | 1 if strips > 4 and tiles > self.ranks else strips) * WIDEST_STRIP

    def copy_width(self, workers: int) -> int:
        """Of the tiles in which f is copied for output. On one rank, each worker's part fits in its cache."""
        if self.ranks > 1:
            return self.tile_width
        strips = workers * ((_COPY // (self.rows * WIDEST_STRIP)) | 1)
        return WIDEST_STRIP * min(strips, _ceil(self.columns, WIDEST_STRIP))

    @property
    def tiles(self) -> int:
        return _ceil(self.columns, self.tile_width)


def _ceil(a: int, b: int) -> int:
    return -(-a // b)


class TiledMatrix:
    """One rank's rows, counted from its first. `tiles` is (tiles, rows, columns of a tile)."""

    def __init__(self, tiles: np.ndarray, columns: int) -> None:
        self.tiles = tiles
        self.shape = (tiles.shape[1], columns)

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        values = np.empty((len(range(self.shape[0])[rows]), len(range(self.shape[1])[columns])))
        for tile, within, place in self._overlaps(columns):
            values[:, place] = self.tiles[tile, rows, within]
        return values

    def write(self, rows: slice, columns: slice, values: np.ndarray) -> None:
        for tile, within, place in self._overlaps(columns):
            self.tiles[tile, rows, within] = values[:, place]

    def take(self, columns: np.ndarray) -> np.ndarray:
        """The given columns of every row."""
        tile, within = np.divmod(columns, self.tiles.shape[2])
        return self.tiles[tile, :, within].T

    def _overlaps(self, columns: slice) -> Iterator[tuple[int, slice, slice]]:
        """Each tile that holds some of `columns`: where they are in it, and where among `columns`."""
        start, stop, _ = columns.indices(self.shape[1])
        width = self.tiles.shape[2]
        for tile in range(start // width, _ceil(stop, width)):
            low, high = max(start, tile * width), min(stop, (tile + 1) * width)
            yield tile, slice(low - tile * width, high - tile * width), slice(low - start, high - start)
