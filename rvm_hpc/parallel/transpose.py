"""The all-to-all between rows and columns, one chunk of columns at a time."""

import numpy as np

from rvm_hpc.parallel.layout import Layout
from rvm_hpc.parallel.world import World


class Transpose:
    """Hands each rank all rows of one tile of a chunk, and takes them back.

    A rank's own rows stay where they are; the others arrive in `others` (all rows, columns of a tile).
    """

    def __init__(self, world: World, layout: Layout, others: np.ndarray) -> None:
        self._world, self._others = world, others
        blocks = [layout.rows_of(rank) for rank in range(world.size)]
        self._counts = np.array([len(block) for block in blocks], np.int32) * layout.tile_width
        self._starts = np.array([block.start for block in blocks], np.int32) * layout.tile_width
        self._own_count = self._counts[world.rank]
        self._counts[world.rank] = 0

    def to_columns(self, chunk: np.ndarray) -> None:
        """`chunk` is this rank's rows of up to one tile for each rank."""
        if self._world.size > 1:
            self._world.comm.Alltoallv(*self._messages(chunk))

    def to_rows(self, chunk: np.ndarray) -> None:
        if self._world.size > 1:
            self._world.comm.Alltoallv(*self._messages(chunk)[::-1])

    def _messages(self, chunk: np.ndarray) -> tuple[list[object], list[object]]:
        ranks = np.arange(self._world.size, dtype=np.int32)
        served = ranks < len(chunk)  # the last chunk may not have a tile for everyone
        counts = self._own_count * (served & (ranks != self._world.rank))
        starts = self._own_count * ranks * served
        incoming = self._counts * served[self._world.rank]
        return [chunk, (counts, starts)], [self._others, (incoming, self._starts)]
