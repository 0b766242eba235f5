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

from rvm_hpc.kernels.compile import Kernel, inline


class _AddressType(types.Type):
    def __init__(self, arguments: Any) -> None:
        self.arguments = arguments
        super().__init__(f"AddressOf({arguments})")


register_model(_AddressType)(models.OpaqueModel)


@unbox(_AddressType)
def _unbox(_kind: Any, address: Any, compiler: Any) -> Any:
    return NativeValue(compiler.pyapi.long_as_voidptr(address))


class _Address(int):
    """Of packed arguments. It keeps them, and the arrays that they point into, alive."""

    kind: Any
    held: tuple[np.ndarray, tuple[Any, ...]]


typeof_impl.register(_Address)(lambda address, _purpose: address.kind)


@intrinsic
def _store(_context: Any, room: Any, arguments: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, values[0]).data
        builder.store(values[1], builder.bitcast(start, values[1].type.as_pointer()))
        return context.get_dummy_value()

    return types.void(room, arguments), write


@intrinsic
def _load(_context: Any, address: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(
            builder.bitcast(values[0], context.get_value_type(signature.return_type).as_pointer())
        )

    return address.arguments(address), write


@Kernel
def _pack(room: np.ndarray, arguments: tuple[Any, ...]) -> None:
    _store(room, arguments)


_callee: Any = None  # each kernel has a copy of `_call`, in which this is its own function


def _call(address: int) -> Any:
    return _callee(*_load(address))


class PackedKernel:
    """Like a `Kernel` on one thread."""

    def __init__(self, function: Any) -> None:
        function = getattr(function, "py_func", function)
        call = FunctionType(_call.__code__, globals() | {"_callee": inline(function)}, function.__name__)
        self._kernel = Kernel(call)

    def bind(self, *args: Any) -> Callable[[], Any]:
        kind, context = numba.typeof(args), cpu_target.target_context
        room = np.zeros(context.get_abi_sizeof(context.get_value_type(kind)) // 8 + 1)
        _pack.bind(room, args)()
        address = _Address(room.ctypes.data)
        address.kind, address.held = _AddressType(kind), (room, args)
        return self._kernel.bind(address)
