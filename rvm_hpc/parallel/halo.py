"""The exchange of halos: each rank gets the rows of other blocks that it reads, however far off they are."""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np

from rvm_hpc.parallel.blocks import Blocks, rows_in, within
from rvm_hpc.parallel.library import load_mpi
from rvm_hpc.parallel.world import World

Wanted = Callable[[int, range], np.ndarray]
"""From an axis and a block's part of it, the indices along that axis that the block reads."""


class HaloExchange:
    """A block reads the product of its `wanted` indices along each axis, corners too. A row travels once."""

    rows: int
    """How many rows this rank's halo has."""
    sent_rows: np.ndarray
    """Those of its own rows that it sends, in the order of the messages."""

    def __init__(self, world: World, blocks: Blocks, wanted: Wanted) -> None:
        self._comm, self._rank, self._block = world.comm, world.rank, blocks.of(world.rank)

        def sorted_and_distinct(axis: int, part: range) -> np.ndarray:
            return np.unique(wanted(axis, part)) if part else np.zeros(0, int)

        self._plan_receives(blocks, sorted_and_distinct)
        self._plan_sends(blocks, sorted_and_distinct)
        self._requests: list[Any] = []

    def _plan_receives(self, blocks: Blocks, wanted: Wanted) -> None:
        self._wanted = [wanted(axis, part) for axis, part in enumerate(self._block)]
        self._numbers = np.zeros([len(along) for along in self._wanted], np.int64)
        self._receives: list[tuple[int, slice]] = []  # the sender, and its rows of the halo
        self.rows = 0
        own_rows = prod(len(part) for part in self._block)
        for owner, indices in blocks.owners_of(self._wanted):
            shape = [len(along) for along in indices]
            if owner == self._rank:
                numbers = rows_in(self._block, indices)
            else:
                in_halo = slice(self.rows, self.rows + prod(shape))
                self._receives.append((owner, in_halo))
                self.rows = in_halo.stop
                numbers = own_rows + np.arange(in_halo.start, in_halo.stop)
            self._numbers[self._among_wanted(indices)] = numbers.reshape(shape)

    def _plan_sends(self, blocks: Blocks, wanted: Wanted) -> None:
        wanted_from_here = [
            [within(wanted(axis, part), own_part) for part in blocks.parts(axis)]
            for axis, own_part in enumerate(self._block)
        ]
        self._sends: list[tuple[int, slice]] = []  # the receiver, and its rows of the outbox
        self.sent_rows = np.zeros(0, int)
        for reader, indices in blocks.ranks_with(wanted_from_here):
            if reader != self._rank:
                first = len(self.sent_rows)
                self.sent_rows = np.append(self.sent_rows, rows_in(self._block, indices))
                self._sends.append((reader, slice(first, len(self.sent_rows))))

    def numbers(self, indices: Sequence[np.ndarray]) -> np.ndarray:
        """The row of each point in a product of wanted indices, with one axis for each axis of space.

        The block's own rows count from 0, and those of the halo count on from there.
        """
        return self._numbers[self._among_wanted(indices)]

    def _among_wanted(self, indices: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
        return np.ix_(*map(np.searchsorted, self._wanted, indices))

    def begin(self, own: np.ndarray, outbox: np.ndarray, halo: np.ndarray) -> None:
        """Start to send rows of `own`, by way of `outbox`, and to receive `halo`. All are (rows, columns).

        `own` may change at once. The other two are in use until `finish`.
        """
        # In its default mode, `take` would fill a temporary array first.
        np.take(own, self.sent_rows, axis=0, out=outbox[: len(self.sent_rows)], mode="clip")
        self._requests = [self._comm.Irecv(halo[rows], sender) for sender, rows in self._receives]
        self._requests += [self._comm.Isend(outbox[rows], receiver) for receiver, rows in self._sends]

    def keep_moving(self) -> None:
        """Call this now and then: most MPI libraries move a large message only while they are called."""
        if self._requests:
            load_mpi().Request.Testall(self._requests)

    def finish(self) -> None:
        if self._requests:
            load_mpi().Request.Waitall(self._requests)
