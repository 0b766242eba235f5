"""The all-to-all that takes an array from one way of cutting a box into blocks to another, and back."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.parallel.blocks import Blocks, rows_in
from rvm_hpc.parallel.world import World


class _Side(NamedTuple):
    """This rank's block under one way of cutting, split up by the ranks that own it under the other."""

    rows: np.ndarray
    """The block's rows, in the order of those ranks."""
    counts: np.ndarray
    """How many of them each rank has."""


class Redistribution:
    """Both methods are collective, and take and return (points of this rank's block, values at a point)."""

    def __init__(self, world: World, first: Blocks, second: Blocks) -> None:
        self._comm = world.comm
        self._first, self._second = _side(world, first, second), _side(world, second, first)

    def forward(self, values: np.ndarray) -> np.ndarray:
        """From the `first` blocks to the `second`."""
        return self._move(values, self._first, self._second)

    def back(self, values: np.ndarray) -> np.ndarray:
        """From the `second` blocks to the `first`."""
        return self._move(values, self._second, self._first)

    def _move(self, values: np.ndarray, source: _Side, target: _Side) -> np.ndarray:
        width = values.shape[1]
        received = np.empty((len(target.rows), width), values.dtype)
        sent = values.take(source.rows, axis=0)
        self._comm.Alltoallv([sent, source.counts * width], [received, target.counts * width])
        result = np.empty_like(received)
        result[target.rows] = received
        return result


def _side(world: World, own: Blocks, other: Blocks) -> _Side:
    block = own.of(world.rank)
    # Messages lie in the order of the ranks, which is not the order in which `owners_of` yields them.
    rows_by_rank = [np.zeros(0, int)] * world.size
    for rank, indices in other.owners_of(block):
        rows_by_rank[rank] = rows_in(block, indices)
    return _Side(rows=np.concatenate(rows_by_rank), counts=np.array([len(rows) for rows in rows_by_rank]))
