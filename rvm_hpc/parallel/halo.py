"""The exchange of halos: each rank gets the rows of other blocks that it wants, however far off they are."""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np

from rvm_hpc.parallel.blocks import Blocks, rows_in, within
from rvm_hpc.parallel.world import World

# From an axis and a block's part of it, the indices that it reads.
Wanted = Callable[[int, range], np.ndarray]


class HaloExchange:
    """A block wants the product of its indices along each axis, corners too. Each row travels once."""

    def __init__(self, world: World, blocks: Blocks, wanted: Wanted) -> None:
        self._comm, self._block = world.comm, blocks.of(world.rank)

        def distinct(axis: int, part: range) -> np.ndarray:
            return np.unique(wanted(axis, part)) if part else np.zeros(0, int)

        self._indices = [distinct(axis, part) for axis, part in enumerate(self._block)]
        self._numbers = np.zeros(list(map(len, self._indices)), np.int64)
        own_rows, self.rows = prod(map(len, self._block)), 0
        self._receives: list[tuple[int, slice]] = []
        for rank, indices in blocks.owners_of(self._indices):
            if rank == world.rank:
                numbers = rows_in(self._block, indices)
            else:
                place = slice(self.rows, self.rows + prod(map(len, indices)))
                self._receives.append((rank, place))
                numbers, self.rows = own_rows + np.arange(place.start, place.stop), place.stop
            self._numbers[self._places(indices)] = numbers.reshape(list(map(len, indices)))

        from_here = [
            [within(distinct(axis, part), own) for part in blocks.parts(axis)]
            for axis, own in enumerate(self._block)
        ]
        sends = {
            rank: rows_in(self._block, at) for rank, at in blocks.holders(from_here) if rank != world.rank
        }
        ends = np.cumsum([0, *map(len, sends.values())])
        self._sends = list(zip(sends, map(slice, ends, ends[1:]), strict=True))
        self.sent_rows = np.concatenate([np.zeros(0, int), *sends.values()])
        self._requests: list[Any] = []

    def numbers(self, indices: Sequence[np.ndarray]) -> np.ndarray:
        """Where a product of wanted indices is: among the block's own rows or, counting on, in the halo."""
        return self._numbers[self._places(indices)]

    def _places(self, indices: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
        return np.ix_(*map(np.searchsorted, self._indices, indices))

    def begin(self, own: np.ndarray, outbox: np.ndarray, halo: np.ndarray) -> None:
        """All are (rows, columns). `own` may change at once; the others are busy until `finish`."""
        np.take(own, self.sent_rows, axis=0, out=outbox[: len(self.sent_rows)], mode="clip")
        self._requests = [self._comm.Irecv(halo[place], rank) for rank, place in self._receives]
        self._requests += [self._comm.Isend(outbox[place], rank) for rank, place in self._sends]

    def keep_moving(self) -> None:
        """Most MPI libraries move a large message only while they are being called."""
        if self._requests:
            self._requests[0].Testall(self._requests)

    def finish(self) -> None:
        if self._requests:
            self._requests[0].Waitall(self._requests)
