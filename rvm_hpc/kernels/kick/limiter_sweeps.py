"""The two loops of `limiter.py` over a row. They take a register at a time, to leave room for their sums."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from math import prod
from operator import add
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rvm_hpc.kernels.runtime.compile import REGISTER
from rvm_hpc.kernels.simd.lanes import COMPLEX, DOUBLE, INT64, Complex, Pointer, Real, broadcast, primitive
from rvm_hpc.kernels.simd.operations import concatenate, read, sum_each, write

SYSTEM = 24  # entries at most, rounded up to what `sum_each` takes at once
_AT_ONCE = 8
_NEGLIGIBLE = 1e-100  # a smaller f becomes 0, since tails would otherwise sink to slow, denormal numbers
_REGISTER = ir.VectorType(DOUBLE, REGISTER)


class Columns(NamedTuple):
    """Consecutive columns of a row, in whole registers."""

    values: Pointer
    kinetic: Pointer
    first: Any
    count: Any
    shape: Any  # of the whole row


def _entries(dims: int) -> int:
    return (dims + 2) * (dims + 5) // 2


def _in_every_lane(builder: ir.IRBuilder, number: Any) -> Real:
    number = number if number.type == DOUBLE else builder.sitofp(number, DOUBLE)
    return broadcast(builder, number).pick([0] * REGISTER)


def _if_less(a: Real, b: Real, yes: Real, no: Real) -> Real:
    return Real(
        a.builder, a.builder.select(a.builder.fcmp_ordered("<", a.value, b.value), yes.value, no.value)
    )


class _Running:
    """A register that a loop changes."""

    def __init__(self, first: Real) -> None:
        self._builder, self._slot = first.builder, cgutils.alloca_once(first.builder, _REGISTER)
        self.set(first)

    def get(self) -> Real:
        return Real(self._builder, self._builder.load(self._slot))

    def set(self, value: Real) -> None:
        self._builder.store(value.value, self._slot)


@contextmanager
def _each_register(builder: ir.IRBuilder, columns: Columns) -> Iterator[tuple[Any, list[Real]]]:
    """Loop over the columns. Gives a register's place among them, and its ψ without the 1."""
    points = [_in_every_lane(builder, n) for n in columns.shape]
    middles = [(n * 0.5).call("floor") for n in points]
    strides = [prod(points[axis + 1 :], start=points[0].like(1)) for axis in range(len(points))]
    # Counted from the middle node, a column is Σ p × stride. The half keeps rounding from crossing a whole p.
    befores = [reduce(add, map(Real.__mul__, middles[axis:], strides[axis:])) for axis in range(len(points))]
    inverses = [stride.like(1) / stride for stride in strides[:-1]]
    offsets = [(before + 0.5) * inverse for before, inverse in zip(befores[1:], inverses, strict=True)]
    lanes = Real(builder, ir.Constant(_REGISTER, [float(lane) for lane in range(REGISTER)]))
    column = _Running(lanes + _in_every_lane(builder, columns.first) - befores[0])
    with cgutils.for_range_slice(builder, INT64(0), columns.count, INT64(REGISTER)) as (j, _):
        rest, momenta = column.get(), []
        column.set(rest + REGISTER)
        for stride, inverse, offset in zip(strides, inverses, offsets, strict=False):
            momenta.append((rest * inverse + offset).call("floor"))
            rest -= momenta[-1] * stride
        yield j, [*momenta, rest, read(builder, columns.kinetic, j, REGISTER)]


@primitive(types.void)
def clip_and_weigh(builder: ir.IRBuilder, columns: Columns, ceilings: Any, system: Any) -> None:
    """Clip the values, and add to a `system` that has a register for each entry. It equals

    clipped = max(min(values, ceilings), 0)
    matrix += Σ clipped ψψ
    right_hand_side += Σ (values − clipped) ψ
    values[:] = clipped
    """
    places = [INT64(entry * REGISTER) for entry in range(_entries(len(columns.shape)))]
    sums = [_Running(read(builder, system, place, REGISTER)) for place in places]
    with _each_register(builder, columns) as (j, psi):
        values, ceiling = (read(builder, start, j, REGISTER) for start in (columns.values, ceilings))
        clipped = _if_less(ceiling, values, ceiling, values)
        clipped = _if_less(clipped, clipped.like(_NEGLIGIBLE), clipped.like(0), clipped)
        write(builder, columns.values, j, clipped)
        weights = [clipped, *(clipped * each for each in psi), values - clipped]
        terms = (term for i, w in enumerate(weights) for term in (w, *(w * each for each in psi[:i])))
        for total, term in zip(sums, terms, strict=True):
            total.set(total.get() + term)
    for total, place in zip(sums, places, strict=True):
        write(builder, system, place, total.get())


@primitive(types.void)
def add_up_system(builder: ir.IRBuilder, system: Any, shape: list[Any]) -> None:
    """Turn each entry from a register into one number."""
    for first in range(0, _entries(len(shape)), _AT_ONCE):
        places = (INT64(entry * REGISTER) for entry in range(first, first + _AT_ONCE))
        write(builder, system, INT64(first), sum_each([read(builder, system, at, REGISTER) for at in places]))


@primitive(COMPLEX)
def multiply(builder: ir.IRBuilder, columns: Columns, x: Any) -> Complex:
    """values *= 1 + x·ψ. Returns their Σf² in its real lanes, and the lowest, or 0, in the imaginary."""
    constant, *slopes = (
        _in_every_lane(builder, builder.load(builder.gep(x, [INT64(i)])))
        for i in range(len(columns.shape) + 2)
    )
    zeros = constant.like(0)
    squares, lowest = _Running(zeros), _Running(zeros)
    with _each_register(builder, columns) as (j, psi):
        values = read(builder, columns.values, j, REGISTER)
        values += values * reduce(add, map(Real.__mul__, slopes, psi), constant)
        write(builder, columns.values, j, values)
        squares.set(squares.get() + values * values)
        lowest.set(_if_less(values, lowest.get(), values, lowest.get()))
    return Complex(*(concatenate([each.get(), zeros]) for each in (squares, lowest)))
