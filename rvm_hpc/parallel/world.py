"""The ranks of a run: an MPI communicator, or one process where there is no MPI library."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import TracebackType
from typing import Any, NoReturn, TypeVar

import numpy as np

from rvm_hpc.parallel.launcher import leave_interactive_step

T = TypeVar("T")


@cache
def _mpi() -> Any:
    """mpi4py's `MPI`, started on first use, or None if no library loads."""
    leave_interactive_step()
    try:
        import mpi4py

        mpi4py.rc.thread_level = "funneled"  # more would cost Open MPI its fast transport
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    if MPI.COMM_WORLD.size > 1:
        _abort_on_uncaught_exception(MPI.COMM_WORLD)
    return MPI


def _abort_on_uncaught_exception(comm: Any) -> None:
    """Otherwise a script that fails on one rank leaves the others waiting for ever."""
    report = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        report(kind, error, trace)
        sys.stderr.flush()
        comm.Abort(1)

    sys.excepthook = hook


def mpi_library() -> str | None:
    """The name and version of the MPI library in use."""
    mpi = _mpi()
    return None if mpi is None else " ".join(mpi.Get_library_version().splitlines()[0].strip("\0").split())


def own_communicator() -> Any:
    """The `comm` of this process alone."""
    mpi = _mpi()
    return mpi and mpi.COMM_SELF


class World:
    """Every method but `abort` is collective."""

    def __init__(self, comm: Any = None) -> None:
        self._mpi = _mpi()
        self.comm = self._mpi.COMM_WORLD if comm is None and self._mpi else comm
        self.rank: int = self.comm.rank if self.comm else 0
        self.size: int = self.comm.size if self.comm else 1
        self.is_root = self.rank == 0
        self._node_ranks = [0]
        if self.size > 1:
            node = self.comm.Split_type(self._mpi.COMM_TYPE_SHARED)
            self._node_ranks = node.allgather(self.rank)
            node.Free()
        self.node_rank = self._node_ranks.index(self.rank)
        self.node_size = len(self._node_ranks)

    def barrier(self) -> None:
        if self.size > 1:
            self.comm.Barrier()

    def broadcast(self, value: T) -> T:
        return self.comm.bcast(value) if self.size > 1 else value

    def allgather(self, value: T) -> list[T]:
        return self.comm.allgather(value) if self.size > 1 else [value]

    def gather_on_node(self, value: T) -> list[T]:
        """The values of the ranks that share this one's memory."""
        values = self.allgather(value)
        return [values[rank] for rank in self._node_ranks]

    def sum_in_place(self, array: np.ndarray) -> None:
        if self.size > 1:
            self.comm.Allreduce(self._mpi.IN_PLACE, array)

    def largest(self, value: int) -> int:
        if self.size == 1:
            return value
        buffer = np.array([value], np.int64)
        self.comm.Allreduce(self._mpi.IN_PLACE, buffer, self._mpi.MAX)
        return int(buffer[0])

    def largest_of(self, values: np.ndarray) -> np.ndarray:
        """Each of `values` becomes the largest on any rank, in place."""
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
        """Raise on every rank the first rank's failure in this block, which must hold no collective."""
        failure = None
        try:
            yield
        except Exception as error:
            failure = error
        if self.largest(failure is not None):
            first = next(error for error in self.allgather(failure) if error is not None)
            raise failure if failure is not None and str(failure) == str(first) else first

    def on_root(self, function: Callable[..., T], *args: Any) -> T:
        """Call `function` on rank 0, and give every rank its result or its exception."""
        result: Any = None
        with self.together():
            if self.is_root:
                result = function(*args)
        return self.broadcast(result)

    def in_waves(self, function: Callable[[], object]) -> None:
        """Call `function` on rank 0, then on one rank of each other node, then on the rest.

        What it caches is then made once, or once a node where nodes share no files.
        """
        own_wave = 0 if self.is_root else 1 if self.node_rank == 0 else 2
        for wave in range(3):
            with self.together():
                if wave == own_wave:
                    function()
