"""Kernels whose work is shared among threads.

One loop over the workers serves them all, and calls each kernel by its address. So a kernel is compiled once,
and is the same machine code on any number of threads.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import prange, types
from numba.extending import intrinsic

from rvm_hpc.kernels.runtime.compile import Kernel
from rvm_hpc.kernels.runtime.packed import Packed, calling, unpack

_callee: Any = None  # as in `packed`


def _call(worker: int, address: int) -> None:
    _callee(worker, *unpack(address))


@intrinsic
def _call_at(_context: Any, entry: Any, worker: Any, address: Any) -> Any:
    """Call the compiled `_call` that starts at `entry`."""

    def write(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, (types.int64, types.voidptr)
        function = builder.inttoptr(values[0], convention.get_function_type(types.none, kinds).as_pointer())
        arguments = values[1], builder.inttoptr(values[2], context.get_value_type(types.voidptr))
        convention.call_function(builder, function, types.none, kinds, arguments)
        return context.get_dummy_value()

    return types.void(entry, worker, address), write


def _each_worker(workers: int, entry: int, address: int) -> None:
    for worker in prange(workers):
        _call_at(entry, np.int64(worker), address)


_on_threads = Kernel(_each_worker, parallel=True)


class WorkerKernel:
    """A function that every worker calls, with its own number and that of all workers before the rest."""

    def __init__(self, function: Any) -> None:
        self._kernel = calling(function, _call)

    def bind(self, workers: int, *args: Any) -> Callable[[], None]:
        return self._bind(workers, Packed((workers, *args)))

    def bind_first(self, count: int, workers: int, *args: Any) -> Callable[..., None]:
        """The call with the first `count` of `args`. It takes others of the types of the rest."""
        packed, first = Packed((workers, *args)), (workers, *args[:count])
        call = self._bind(workers, packed)

        def call_with(*rest: Any) -> None:
            packed.replace(first + rest)
            call()

        return call_with

    def _bind(self, workers: int, packed: Packed) -> Callable[[], None]:
        if workers == 1:
            return self._kernel.bind(0, packed)
        call = _on_threads.bind(workers, self._kernel.entry(0, packed), int(packed))
        call.keeps_alive = packed  # type: ignore[attr-defined]
        return call
