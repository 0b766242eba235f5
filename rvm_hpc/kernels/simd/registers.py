"""For primitives that write their own loops, a register at a time."""

from numba.core import cgutils

from .lanes import Real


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
