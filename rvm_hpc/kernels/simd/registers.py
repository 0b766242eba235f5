"""For primitives that write their own loops, a register at a time."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from .lanes import DOUBLE, Real, broadcast
from .numbers import REGISTER


def in_every_lane(builder: ir.IRBuilder, number: Any) -> Real:
    """One register of an LLVM number, which may be an integer."""
    number = builder.sitofp(number, DOUBLE) if isinstance(number.type, ir.IntType) else number
    return broadcast(builder, number).pick([0] * REGISTER)


class Running:
    """A vector that a loop changes."""

    def __init__(self, first: Real) -> None:
        self._builder, self._slot = first.builder, cgutils.alloca_once(first.builder, first.value.type)
        self.set(first)

    def get(self) -> Real:
        return Real(self._builder, self._builder.load(self._slot))

    def set(self, value: Real) -> None:
        self._builder.store(value.value, self._slot)


def at_most(bound: Real, x: Real) -> Real:
    """A NaN in x stays one."""
    builder = x.builder
    return Real(
        builder, builder.select(builder.fcmp_ordered("<", bound.value, x.value), bound.value, x.value)
    )


def at_least(bound: Real, x: Real) -> Real:
    builder = x.builder
    return Real(
        builder, builder.select(builder.fcmp_ordered(">", bound.value, x.value), bound.value, x.value)
    )
