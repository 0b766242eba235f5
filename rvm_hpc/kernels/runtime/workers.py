"""Kernels whose work is shared among threads.

One loop over the workers serves them all, and calls each kernel by its address. So a kernel is compiled once,
and is the same machine code on any number of threads.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba import prange, types
from numba.extending import intrinsic

from rvm_hpc.kernels.runtime.entries import THREAD_ENTRY
from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.kernels.runtime.packed import Packed

# Linked by name. Numba's own versions would put an address of this process into the cache.
_get_num_threads = types.ExternalFunction("get_num_threads", types.intp())
_set_num_threads = types.ExternalFunction("set_num_threads", types.void(types.intc))

_forked_after_threads = False


class WorkerKernel(Kernel):
    """A function `(worker, workers, ...)` that each of the workers calls with its own number.

    It is bound to all its arguments but `worker`.
    """

    for_workers = True

    def bind(self, workers: int, *args: Any) -> Callable[[], None]:
        return self.bind_first(len(args), workers, *args)

    def bind_first(self, count: int, workers: int, *args: Any) -> Callable[..., None]:
        """The call with the first `count` of `args`. It takes the others, which must keep their types."""
        of_worker_0 = (0, workers, *args)
        if workers == 1:
            return super().bind_first(2 + count, *of_worker_0)
        code = self._code_for(of_worker_0)
        packed = Packed(of_worker_0, code)
        threads = min(workers, numba.config.NUMBA_NUM_THREADS)
        on_threads = _each_worker.bind(workers, threads, code.thread_entry, packed)

        def call() -> None:
            code.load_or_compile()  # in case that was put off
            on_threads()

        return packed.leaving_open(2 + count, call)


@intrinsic
def _call_at(_context: Any, entry: Any, block: Any, worker: Any) -> Any:
    """In C, `entry(block, worker)`, where `entry` is the address of a kernel's `from_thread`."""

    def write(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        function = builder.inttoptr(values[0], THREAD_ENTRY.as_pointer())
        builder.call(function, [builder.inttoptr(values[1], THREAD_ENTRY.args[0]), values[2]])
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64), write


class _ThreadLoop(Kernel):
    starts_threads = True


@_ThreadLoop
def _each_worker(workers: int, threads: int, entry: np.ndarray, block: int) -> None:
    """Wake only so many `threads` of Numba's pool, and leave the user's own setting as it was."""
    address, users_threads = entry[0], _get_num_threads()
    _set_num_threads(threads)
    for worker in prange(workers):
        _call_at(address, block, worker)
    _set_num_threads(users_threads)


def threads_allowed() -> bool:
    return not _forked_after_threads


def _note_fork() -> None:
    """GNU OpenMP kills a forked child that uses threads once its parent has."""
    global _forked_after_threads
    with suppress(ValueError):  # no threads were started
        _forked_after_threads = numba.threading_layer() == "omp"


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
