"""A kernel's arguments as one block of 8-byte words, so that a call passes only its address.

Numba would spend some 60 ns on each array at every call, which is a tenth of a small step. A number is one
word, or two if it is complex. An array is its address, its shape and its strides. A tuple is its items.
"""

import ctypes
import struct
from collections.abc import Callable, Iterator
from itertools import count
from operator import is_
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

WORD = ir.IntType(64)


class Packed(int):
    """The address of the block. It keeps alive the block, its arrays, and the `code` that reads it."""

    _args: tuple[Any, ...]
    _block: Any
    _code: Any

    def __new__(cls, args: tuple[Any, ...], code: Any) -> "Packed":
        block = ctypes.create_string_buffer(_words(args))  # which adds one byte
        packed = super().__new__(cls, ctypes.addressof(block))
        packed._args, packed._block, packed._code = args, block, code
        return packed

    def leaving_open(self, first: int, call: Callable[[], Any]) -> Callable[..., Any]:
        """Given a `call` that reads this block, one that takes the arguments from number `first` on anew."""
        if first == len(self._args):
            return call
        start, last = len(_words(self._args[:first])), self._args[first:]
        kinds = list(map(_kind, last))

        def call_with(*rest: Any) -> Any:
            nonlocal last
            if not all(map(is_, rest, last)):  # packing takes 2 µs for each array
                if list(map(_kind, rest)) != kinds:
                    raise TypeError(f"a kernel was bound to {kinds}, but given {list(map(_kind, rest))}")
                self._block[start:-1], last = _words(rest), rest
            return call()

        return call_with


def _kind(value: Any) -> Any:
    """What must stay the same for compiled code to read a value rightly. Numba's own type is slow to find."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.c_contiguous
    return isinstance(value, float)


def _words(value: Any) -> bytes:
    if isinstance(value, np.ndarray):
        return struct.pack(f"Q{2 * value.ndim}q", value.ctypes.data, *value.shape, *value.strides)
    if isinstance(value, tuple):
        return b"".join(map(_words, value))
    if isinstance(value, float | np.floating):
        return struct.pack("d", value)
    if isinstance(value, complex | np.complexfloating):
        return struct.pack("2d", value.real, value.imag)
    return struct.pack("q", int(value))


def unpack(context: Any, builder: ir.IRBuilder, block: Any, kinds: tuple[Any, ...]) -> list[Any]:
    """Write the code that reads arguments of these Numba types from the `block`."""
    words = (builder.load(builder.gep(block, [WORD(index)])) for index in count())
    return [_read(context, builder, words, kind) for kind in kinds]


def _read(context: Any, builder: ir.IRBuilder, words: Iterator[Any], kind: Any) -> Any:
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array,
            data=builder.inttoptr(next(words), array.data.type),
            shape=[next(words) for _ in range(kind.ndim)],
            strides=[next(words) for _ in range(kind.ndim)],
            itemsize=context.get_abi_sizeof(context.get_data_type(kind.dtype)),
            meminfo=None,
        )
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_read(context, builder, words, item) for item in kind])
    if isinstance(kind, types.Complex):
        parts = [_read(context, builder, words, kind.underlying_float) for _ in range(2)]
        return cgutils.make_anonymous_struct(builder, parts)
    if isinstance(kind, types.Float):
        return context.cast(builder, builder.bitcast(next(words), ir.DoubleType()), types.float64, kind)
    return builder.trunc(next(words), context.get_value_type(kind))  # an integer or a boolean
