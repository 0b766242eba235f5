"""The all-to-all of spectral streaming, between some rows of all columns and all rows of some columns."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.parallel.layout import Layout
from rvm_hpc.parallel.world import World


class _Messages(NamedTuple):
    """Where the message to or from each rank lies in a buffer, counted in values, as `Alltoallv` takes it."""

    counts: list[int]
    starts: list[int]


class Transpose:
    """Hands rank r all rows of tile r of a chunk, and takes them back. Both methods are collective.

    A chunk is this rank's rows of up to one tile for each rank: (tiles, own rows, columns of a tile).
    A rank's own rows of its tile stay in the chunk. The rest arrive in `others`, which is (all rows, columns
    of a tile).
    """

    def __init__(self, world: World, layout: Layout, others: np.ndarray) -> None:
        self._comm, self.others = world.comm, others
        # The last chunk may not have a tile for every rank.
        chunk_lengths = (world.size, layout.tiles % world.size)
        self._messages = {tiles: _messages(layout, world.rank, tiles) for tiles in chunk_lengths}

    def to_columns(self, chunk: np.ndarray) -> None:
        in_chunk, in_others = self._messages[len(chunk)]
        self._comm.Alltoallv([chunk, in_chunk], [self.others, in_others])

    def to_rows(self, chunk: np.ndarray) -> None:
        in_chunk, in_others = self._messages[len(chunk)]
        self._comm.Alltoallv([self.others, in_others], [chunk, in_chunk])


def _messages(layout: Layout, own_rank: int, tiles: int) -> tuple[_Messages, _Messages]:
    """The messages as they lie in a chunk of so many tiles, and as they lie in `others`."""
    ranks, width = range(layout.ranks), layout.tile_width
    values_in_tile = width * len(layout.rows_of(own_rank))
    in_chunk = _Messages(
        counts=[values_in_tile if rank < tiles and rank != own_rank else 0 for rank in ranks],
        starts=[values_in_tile * rank if rank < tiles else 0 for rank in ranks],
    )
    gets_a_tile = own_rank < tiles
    in_others = _Messages(
        counts=[
            width * len(layout.rows_of(rank)) if gets_a_tile and rank != own_rank else 0 for rank in ranks
        ],
        starts=[width * layout.rows_of(rank).start for rank in ranks],
    )
    return in_chunk, in_others
