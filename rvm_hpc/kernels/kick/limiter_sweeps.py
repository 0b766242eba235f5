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

from rvm_hpc.kernels.simd.lanes import COMPLEX, DOUBLE, INT64, Complex, Pointer, Real, primitive
from rvm_hpc.kernels.simd.numbers import REGISTER
from rvm_hpc.kernels.simd.operations import concatenate, read, sum_each, write
from rvm_hpc.kernels.simd.registers import Running, at_most, in_every_lane

SYSTEM = 24  # entries at most, rounded up to what `sum_each` takes at once
_AT_ONCE = 8


class Row(NamedTuple):
    """A row of f, or its ceilings, as it lies in tiles."""

    start: Pointer
    tile_stride: Any  # numbers from a column to the same one of the next tile


class Columns(NamedTuple):
    kinetic: Pointer
    first: Any
    end: Any  # these two are at the edges of strips
    tile_width: Any
    shape: Any  # of the momentum grid


@contextmanager
def _each_register(
    builder: ir.IRBuilder, columns: Columns, *rows: Row
) -> Iterator[tuple[list[Any], list[Real]]]:
    """Loop over the columns. Gives a register's address in each of the `rows`, and its ψ without the 1."""
    points = [in_every_lane(builder, n) for n in columns.shape]
    middles = [(n * 0.5).call("floor") for n in points]
    strides = [prod(points[axis + 1 :], start=points[0].like(1)) for axis in range(len(points))]
    # Counted from the middle node, a column is Σ p × stride. The half keeps rounding from crossing a whole p.
    befores = [reduce(add, map(Real.__mul__, middles[axis:], strides[axis:])) for axis in range(len(points))]
    inverses = [stride.like(1) / stride for stride in strides[:-1]]
    offsets = [(before + 0.5) * inverse for before, inverse in zip(befores[1:], inverses, strict=True)]
    lanes = Real(builder, ir.Constant(points[0].value.type, [float(lane) for lane in range(REGISTER)]))
    column = Running(lanes + in_every_lane(builder, columns.first) - befores[0])
    width = columns.tile_width
    first_tile, in_first_tile = builder.sdiv(columns.first, width), builder.srem(columns.first, width)
    with cgutils.for_range_slice(builder, builder.mul(first_tile, width), columns.end, width) as (
        first,
        done,
    ):
        left, tile = builder.sub(columns.end, first), builder.add(first_tile, done)
        skipped = builder.select(builder.icmp_signed("==", done, INT64(0)), in_first_tile, INT64(0))
        count = builder.select(builder.icmp_signed("<", left, width), left, width)
        starts = [builder.gep(row.start, [builder.mul(tile, row.tile_stride)]) for row in rows]
        with cgutils.for_range_slice(builder, skipped, count, INT64(REGISTER)) as (j, _):
            rest, momenta = column.get(), []
            column.set(rest + REGISTER)
            for stride, inverse, offset in zip(strides, inverses, offsets, strict=False):
                momenta.append((rest * inverse + offset).call("floor"))
                rest -= momenta[-1] * stride
            kinetic = read(builder, columns.kinetic, builder.add(first, j), REGISTER)
            yield [builder.gep(start, [j]) for start in starts], [*momenta, rest, kinetic]


@primitive(types.void)
def clip_and_weigh(
    builder: ir.IRBuilder, columns: Columns, row: Row, ceilings: Row, faint: Real, system: Any
) -> None:
    """Clip a row, and fill the `system`. It equals

    clipped = min(row, ceilings)
    clipped[clipped < faint] = 0
    matrix = Σ clipped ψψ
    right_hand_side = Σ (row − clipped) ψ
    row[:] = clipped
    """
    unknowns, zeros = len(columns.shape) + 2, in_every_lane(builder, DOUBLE(0))
    sums = [Running(zeros) for _ in range(unknowns * (unknowns + 3) // 2)]
    with _each_register(builder, columns, row, ceilings) as (addresses, psi):
        values, ceiling = (read(builder, address, INT64(0), REGISTER) for address in addresses)
        clipped = at_most(ceiling, values)
        is_nothing = builder.fcmp_ordered("<", clipped.value, faint.pick(range(REGISTER)).value)
        clipped = Real(builder, builder.select(is_nothing, zeros.value, clipped.value))
        write(builder, addresses[0], INT64(0), clipped)
        weights = [clipped, *(clipped * each for each in psi), values - clipped]
        terms = (term for i, w in enumerate(weights) for term in (w, *(w * each for each in psi[:i])))
        for total, term in zip(sums, terms, strict=True):
            total.set(total.get() + term)
    totals = [total.get() for total in sums] + [zeros] * (-len(sums) % _AT_ONCE)
    for first in range(0, len(totals), _AT_ONCE):
        write(builder, system, INT64(first), sum_each(totals[first : first + _AT_ONCE]))


@primitive(COMPLEX)
def multiply(builder: ir.IRBuilder, columns: Columns, row: Row, x: Any) -> Complex:
    """row *= 1 + x·ψ. Returns its Σf² in the real lanes, and its lowest values, or 0, in the imaginary."""
    unknowns = range(len(columns.shape) + 2)
    constant, *slopes = (in_every_lane(builder, builder.load(builder.gep(x, [INT64(i)]))) for i in unknowns)
    zeros = constant.like(0)
    squares, lowest = Running(zeros), Running(zeros)
    with _each_register(builder, columns, row) as ((address,), psi):
        values = read(builder, address, INT64(0), REGISTER)
        values += values * reduce(add, map(Real.__mul__, slopes, psi), constant)
        write(builder, address, INT64(0), values)
        squares.set(squares.get() + values * values)
        lowest.set(at_most(values, lowest.get()))
    return Complex(*(concatenate([each.get(), zeros]) for each in (squares, lowest)))
