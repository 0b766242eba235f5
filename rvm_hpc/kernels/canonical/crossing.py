"""What crosses a face between two cells, if the particles that reach it have come from a given *foot*.

It is the whole cells between the two, and a part of the *donor*, the cell that the foot lies in. That part
comes from Lagrange's interpolation of the running sum of f, in Everett's form. For a shift that is the same
everywhere, the result is Lagrange's interpolation of f itself.

To keep f positive, neither part of the donor may be denser than `_STEEPEST` times its mean. A cell that is
drained through both faces then keeps some f, unless it is stretched by over 1/`_STEEPEST` of its width.
"""

from itertools import pairwise
from math import comb
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.simd.lanes import DOUBLE, INT64, REAL, Real, Vector, broadcast, primitive
from rvm_hpc.kernels.simd.operations import if_less, read, split
from rvm_hpc.kernels.simd.registers import Running, at_least, at_most

_STEEPEST = 4.0  # which lets a tail fall by a factor of 50 from cell to cell


@inline
def clamped(x: Vector, low: Vector, high: Vector) -> Vector:
    """A NaN becomes `low`, so that it cannot lead a kernel out of its arrays."""
    return if_less(low, x, if_less(x, high, x, high), low)


def _extreme(x: Real, of_two: Any) -> Any:
    """The lowest or highest lane, as an integer."""
    while len(x) > 1:
        x = of_two(*split(x, len(x) // 2))
    return x.builder.fptosi(x.builder.extract_element(x.value, INT64(0)), INT64)


def _where_less(a: Real, b: Real, yes: Real, no: Real) -> Real:
    builder = a.builder
    return Real(builder, builder.select(builder.fcmp_ordered("<", a.value, b.value), yes.value, no.value))


def _lower_part(taps: list[Real], t: Real) -> Real:
    """What the middle one of these cells holds in the first `t` of its width."""
    half, differences = len(taps) // 2, [b - a for a, b in pairwise(taps)]
    part = t * taps[half]
    for face, far in ((half - 1, 1 - t), (half, t)):  # each face, and the foot's distance from the other
        pairs = [differences[face], *(differences[face - j] + differences[face + j] for j in range(1, half))]
        square, series = far * far, None
        for k in range(half, 0, -1):  # Horner's rule over the odd differences, of order 2k − 1
            term = pairs[k - 1] if series is None else pairs[k - 1] + series
            for j in range(k - 1):
                term = term + pairs[j] * ((-1) ** (k - 1 - j) * comb(2 * k - 2, k - 1 - j))
            scale = 1 / (2 * k * (2 * k + 1))
            series = term * (square * scale - k * k * scale)
        part = part + far * series
    return part


@primitive(REAL)
def crossing(
    builder: ir.IRBuilder,
    above: Any,
    stride: Any,
    foot: Real,
    stencil: list[Real],
    is_clipped: Any,
    most: Real,
) -> Real:
    """What crosses a face upwards, from a `foot` that is so many cells above it.

    `above` is the address of the cell above the face, and cells are `stride` apart. Only the length of
    `stencil` counts, which is the degree plus 1. If the donor's part `is_clipped`, at `most` so much of the
    donor crosses.
    """
    half = len(stencil) // 2 - 1

    def cell(number: Any, offset: int = 0) -> Real:
        return read(builder, above, builder.mul(builder.add(number, INT64(offset)), stride))

    def in_lanes(number: Any) -> Real:
        return broadcast(builder, builder.sitofp(number, DOUBLE))

    donor = foot.call("floor")
    lowest, highest, zero = _extreme(donor, at_most), _extreme(donor, at_least), foot.like(0)

    # Lanes may have different donors. Trying each in turn is faster than gathering, since they differ little.
    offsets = range(-half, half + 1)
    running = [Running(cell(lowest, offset)) for offset in offsets]
    with cgutils.for_range(builder, highest, start=lowest) as loop:
        passed = in_lanes(loop.index)
        for offset, tap in zip(offsets, running, strict=True):
            tap.set(_where_less(passed, donor, cell(loop.index, offset + 1), tap.get()))
    taps = [tap.get() for tap in running]

    # The cells from the face up to the donor, or less those from the donor up to the face.
    between = Running(zero)
    with cgutils.for_range(builder, highest) as loop:
        between.set(between.get() + _where_less(in_lanes(loop.index), donor, cell(loop.index), zero))
    with cgutils.for_range(builder, INT64(0), start=lowest) as loop:
        between.set(between.get() - _where_less(in_lanes(loop.index), donor, zero, cell(loop.index)))

    t, one = foot - donor, foot.like(1)
    part = Running(_lower_part(taps, t))
    with builder.if_then(is_clipped):
        lower = at_most(_where_less(foot, zero, one, most), _STEEPEST * t)
        upper = at_most(_where_less(foot, zero, most, one), _STEEPEST * (1 - t))
        part.set(at_least((1 - upper) * taps[half], at_most(lower * taps[half], part.get())))
    return -(between.get() + part.get())
