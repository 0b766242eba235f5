"""The exchange that takes an array from one way of sharing out its points to another, and back."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.parallel.blocks import Blocks, rows_in
from rvm_hpc.parallel.library import load_mpi
from rvm_hpc.parallel.world import World


class Side(NamedTuple):
    """A rank's points under one way of sharing, split up by the ranks that own them under the other."""

    rows: np.ndarray
    """Their rows, in the order of those ranks, and for each rank in the order of the whole array."""
    counts: np.ndarray
    """How many of them each rank has."""

    @classmethod
    def of_points(cls, numbers: np.ndarray, owners: np.ndarray, ranks: int) -> "Side":
        """From each row's number in the whole array, and its other owner. With −1 for that, it stays out."""
        rows = np.lexsort((numbers, owners))
        rows = rows[owners[rows] >= 0]
        return cls(rows, np.bincount(owners[rows], minlength=ranks))

    @classmethod
    def of_block(cls, own: Blocks, other: Blocks, rank: int) -> "Side":
        block = own.of(rank)
        # Messages lie in the order of the ranks, which is not the order in which `owners_of` yields them.
        rows_by_rank = [np.zeros(0, int)] * own.ranks.size
        for owner, indices in other.owners_of([np.asarray(part, int) for part in block]):
            rows_by_rank[owner] = rows_in(block, indices)
        return cls(np.concatenate(rows_by_rank), np.array([len(rows) for rows in rows_by_rank]))


class Redistribution:
    """Both methods are collective, and take and return (this rank's points, values at a point).

    If `is_sparse`, as all ranks must agree, each has few partners, and spends no time on the others.
    """

    def __init__(self, world: World, first: Side, second: Side, is_sparse: bool = False) -> None:
        self._comm, self._is_sparse = world.comm, is_sparse
        self._first, self._second = _Buffer(first), _Buffer(second)

    def forward(self, values: np.ndarray) -> np.ndarray:
        """From the `first` side to the `second`."""
        return self._move(values, self._first, self._second)

    def back(self, values: np.ndarray) -> np.ndarray:
        """From the `second` side to the `first`."""
        return self._move(values, self._second, self._first)

    def _move(self, values: np.ndarray, source: "_Buffer", target: "_Buffer") -> np.ndarray:
        width, comm = values.shape[1], self._comm
        received = np.empty((len(target.rows), width), values.dtype)
        sent = values.take(source.rows, axis=0)
        if len(source.counts) == 1:
            received = sent
        elif self._is_sparse:
            requests = [comm.Irecv(received[part], rank) for rank, part in target.messages]
            requests += [comm.Isend(sent[part], rank) for rank, part in source.messages]
            load_mpi().Request.Waitall(requests)
        else:
            comm.Alltoallv([sent, source.counts * width], [received, target.counts * width])
        return received.take(target.places, axis=0)


class _Buffer:
    """Where a side's rows and messages lie in what is sent or received."""

    def __init__(self, side: Side) -> None:
        self.rows, self.counts = side
        self.places = np.argsort(side.rows)
        ends = np.cumsum(side.counts).tolist()
        self.messages = [
            (rank, slice(ends[rank] - side.counts[rank], ends[rank]))
            for rank in np.flatnonzero(side.counts).tolist()
        ]
