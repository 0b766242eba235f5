"""Kernels that take their arguments apart once, when they are bound.

Numba spends some 60 ns on each array at every call, which is a tenth of a small step. Here the arguments
are kept as compiled code sees them, and a call passes only their address.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.registry import cpu_target
from numba.extending import NativeValue, intrinsic, models, register_model, typeof_impl, unbox

from rvm_hpc.kernels.runtime.compile import Kernel, inline


class _AddressType(types.Type):
    def __init__(self, arguments: Any) -> None:
        self.arguments = arguments
        super().__init__(f"AddressOf({arguments})")


register_model(_AddressType)(models.OpaqueModel)


@unbox(_AddressType)
def _unbox(_kind: Any, address: Any, compiler: Any) -> Any:
    return NativeValue(compiler.pyapi.long_as_voidptr(address))


@intrinsic
def _store(_context: Any, room: Any, arguments: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, values[0]).data
        builder.store(values[1], builder.bitcast(start, values[1].type.as_pointer()))
        return context.get_dummy_value()

    return types.void(room, arguments), write


@intrinsic
def unpack(_context: Any, address: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(
            builder.bitcast(values[0], context.get_value_type(signature.return_type).as_pointer())
        )

    return address.arguments(address), write


@Kernel
def _pack(room: np.ndarray, arguments: tuple[Any, ...]) -> None:
    _store(room, arguments)


class Packed(int):
    """The address of packed arguments. It keeps them, and the arrays that they point into, alive."""

    kind: Any
    held: tuple[np.ndarray, tuple[Any, ...]]
    replace: Callable[[tuple[Any, ...]], None]  # by others of the same types, which the caller keeps alive

    def __new__(cls, args: tuple[Any, ...]) -> "Packed":
        kind, context = numba.typeof(args), cpu_target.target_context
        room = np.zeros(context.get_abi_sizeof(context.get_value_type(kind)) // 8 + 1)
        packed = super().__new__(cls, room.ctypes.data)
        packed.kind, packed.held = _AddressType(kind), (room, args)
        packed.replace = _pack.bind_first(1, room, args)
        packed.replace(args)
        return packed


typeof_impl.register(Packed)(lambda packed, _purpose: packed.kind)

_callee: Any = None  # each kernel has a copy of `_call`, in which this is its own function


def _call(address: int) -> Any:
    return _callee(*unpack(address))


def calling(function: Any, call: Any) -> Kernel:
    """A copy of `call` whose `_callee` is this function."""
    names = call.__globals__ | {"_callee": inline(function)}
    name = f"{function.__module__}.{function.__name__}".replace(".", "_")  # of its files in the cache
    return Kernel(FunctionType(call.__code__, names, name))


class PackedKernel:
    """Like a `Kernel`."""

    def __init__(self, function: Any) -> None:
        self._kernel = calling(function, _call)

    def bind(self, *args: Any) -> Callable[[], Any]:
        return self._kernel.bind(Packed(args))
