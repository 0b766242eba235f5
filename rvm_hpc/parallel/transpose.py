"""The all-to-all between rows and columns, one chunk of columns at a time."""

import numpy as np

from rvm_hpc.parallel.layout import Layout
from rvm_hpc.parallel.world import World

Parts = tuple[list[int], list[int]]  # for each rank, how many numbers and where they start


class Transpose:
    """Hands each rank all rows of one tile of a chunk, and takes them back.

    A rank's own rows stay where they are; the others arrive in `others` (all rows, columns of a tile).
    """

    def __init__(self, world: World, layout: Layout, others: np.ndarray) -> None:
        self._comm, self.others = world.comm, others
        # The last chunk may not have a tile for everyone.
        sizes = (world.size, layout.tiles % world.size)
        self._parts = {tiles: _parts(layout, world.rank, tiles) for tiles in sizes}

    def to_columns(self, chunk: np.ndarray) -> None:
        """`chunk` is this rank's rows of up to one tile for each rank."""
        of_chunk, of_others = self._parts[len(chunk)]
        self._comm.Alltoallv([chunk, of_chunk], [self.others, of_others])

    def to_rows(self, chunk: np.ndarray) -> None:
        of_chunk, of_others = self._parts[len(chunk)]
        self._comm.Alltoallv([self.others, of_others], [chunk, of_chunk])


def _parts(layout: Layout, me: int, tiles: int) -> tuple[Parts, Parts]:
    """The messages as they lie in a chunk of so many tiles, and in `others`."""
    ranks, width = np.arange(layout.ranks), layout.tile_width
    blocks = [layout.rows_of(rank) for rank in range(layout.ranks)]
    sizes, starts = width * np.array([[len(block), block.start] for block in blocks]).T
    served, other = ranks < tiles, ranks != me
    of_chunk = (sizes[me] * (served & other)).tolist(), (sizes[me] * ranks * served).tolist()
    return of_chunk, ((sizes * other * served[me]).tolist(), starts.tolist())
