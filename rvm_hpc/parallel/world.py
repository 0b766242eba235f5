"""The ranks of a run: an MPI communicator, or one process where there is no MPI library."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar

import numpy as np

from rvm_hpc.parallel.communicator import private_communicator
from rvm_hpc.parallel.library import load_mpi

T = TypeVar("T")


def own_communicator() -> Any:
    """The communicator of this process alone, or None if there is no MPI library."""
    mpi = load_mpi()
    return None if mpi is None else mpi.COMM_SELF


class World:
    """The ranks of the mpi4py communicator `comm`, by default all. Every method but `abort` is collective.

    The attribute `comm` is a private communicator of the same ranks, which carries all our messages. It is
    None if there is no MPI library. `node_rank` and `node_size` count the ranks that share this one's memory.
    """

    def __init__(self, comm: Any = None) -> None:
        self._mpi = load_mpi()
        self.comm: Any = None
        self.rank, self.size, self._node_ranks = 0, 1, [0]
        if self._mpi is not None:
            self.comm, self._node_ranks = private_communicator(self._mpi.COMM_WORLD if comm is None else comm)
            self.rank, self.size = self.comm.rank, self.comm.size
        self.is_root = self.rank == 0
        self.node_rank = self._node_ranks.index(self.rank)
        self.node_size = len(self._node_ranks)

    def barrier(self) -> None:
        if self.size > 1:
            self.comm.Barrier()

    def broadcast(self, value: T) -> T:
        """Rank 0's value."""
        return self.comm.bcast(value) if self.size > 1 else value

    def allgather(self, value: T) -> list[T]:
        """Every rank's value, in the order of the ranks."""
        return self.comm.allgather(value) if self.size > 1 else [value]

    def alltoall(self, for_each_rank: list[T]) -> list[T]:
        """Send item r of the list to rank r, and return what each rank has sent to this one."""
        return self.comm.alltoall(for_each_rank) if self.size > 1 else for_each_rank

    def gather_on_node(self, value: T) -> list[T]:
        """The values of the ranks that share this one's memory."""
        values = self.allgather(value)
        return [values[rank] for rank in self._node_ranks]

    def sum_in_place(self, array: np.ndarray) -> None:
        """Replace each element by its sum over the ranks."""
        if self.size > 1:
            self.comm.Allreduce(self._mpi.IN_PLACE, array)

    def largest(self, value: int) -> int:
        """The largest of the ranks' values."""
        if self.size == 1:
            return value
        return int(self.largest_of(np.array([value], np.int64))[0])

    def largest_of(self, values: np.ndarray) -> np.ndarray:
        """Replace each element by its largest value on any rank, and return the array."""
        if self.size > 1:
            self.comm.Allreduce(self._mpi.IN_PLACE, values, self._mpi.MAX)
        return values

    def abort(self, status: int) -> NoReturn:
        """End every rank now."""
        sys.stderr.flush()
        if self.size > 1:
            self.comm.Abort(status)
        sys.exit(status)

    @contextmanager
    def together(self) -> Iterator[None]:
        """If this block fails on any rank, raise the exception of the lowest such rank on all of them.

        The block must hold no collective call, since a rank that has failed would never reach it.
        """
        own_failure = None
        try:
            yield
        except Exception as error:
            own_failure = error
        if self.largest(own_failure is not None):
            first_failure = next(error for error in self.allgather(own_failure) if error is not None)
            if own_failure is not None and str(own_failure) == str(first_failure):
                raise own_failure  # unlike the copy that was sent, it still has its traceback
            raise first_failure

    def on_root(self, function: Callable[..., T], *args: Any) -> T:
        """Call `function` on rank 0, and give every rank its result or its exception."""
        result: Any = None
        with self.together():
            if self.is_root:
                result = function(*args)
        return self.broadcast(result)

    def in_waves(self, function: Callable[[], object]) -> None:
        """Call `function` on rank 0, then on one rank of each other node, then on the rest.

        Whatever it caches on disk is then made once, or once on each node if the nodes share no files.
        """
        waves = [
            self.is_root,
            self.node_rank == 0 and not self.is_root,
            self.node_rank > 0,
        ]
        for is_in_wave in waves:
            with self.together():
                if is_in_wave:
                    function()
