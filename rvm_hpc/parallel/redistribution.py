"""The all-to-all that takes an array from one way of cutting a box into blocks to another, and back."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.parallel.blocks import Blocks, rows_in
from rvm_hpc.parallel.world import World


class _Side(NamedTuple):
    """This rank's rows under one way of cutting, in the order of the ranks that have them under the other."""

    rows: np.ndarray
    counts: np.ndarray


class Redistribution:
    def __init__(self, world: World, first: Blocks, second: Blocks) -> None:
        self._comm = world.comm
        self._first, self._second = _side(world, first, second), _side(world, second, first)

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Collective. `values` is (rows, n)."""
        return self._move(values, self._first, self._second)

    def back(self, values: np.ndarray) -> np.ndarray:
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
    block, rows, counts = own.of(world.rank), [np.zeros(0, int)], np.zeros(world.size, int)
    for rank, indices in other.owners_of(block):
        rows.append(rows_in(block, indices))
        counts[rank] = len(rows[-1])
    return _Side(np.concatenate(rows), counts)
