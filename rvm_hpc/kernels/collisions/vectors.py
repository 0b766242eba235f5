"""The operations on vectors that only collisions need."""

from math import factorial, log
from typing import Any

from llvmlite import ir
from numba import types

from rvm_hpc.kernels.runtime.compile import HAS_AVX512, inline
from rvm_hpc.kernels.simd.lanes import (
    DOUBLE,
    INT64,
    REAL,
    VECTOR,
    Real,
    Vector,
    broadcast,
    call_llvm,
    primitive,
)
from rvm_hpc.kernels.simd.numbers import LANES, REGISTER
from rvm_hpc.kernels.simd.operations import if_less, read, read_where, rough_inverse, write, write_where

_LARGEST_EXPONENT = 300.0  # of 2, so that a product of three such powers is still a normal number
_MANTISSA_BITS = 52
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # added to a number, it leaves the nearest integer in the low bits
_SERIES_DEGREE = 9


def _lanes_between(builder: ir.IRBuilder, first: Any, end: Any) -> Any:
    """The mask of the lanes from `first` up to `end`."""
    numbers = ir.Constant(VECTOR, [float(lane) for lane in range(LANES)])
    low, high = (broadcast(builder, builder.sitofp(bound, DOUBLE)).value for bound in (first, end))
    return builder.and_(builder.fcmp_ordered(">=", numbers, low), builder.fcmp_ordered("<", numbers, high))


@primitive(REAL)
def load_lanes(builder: ir.IRBuilder, start: Any, first: Any, end: Any, others: Real) -> Real:
    """`start[first:end]` in those lanes, and `others` in the rest, for which no memory is touched."""
    return read_where(builder, start, _lanes_between(builder, first, end), others)


@primitive(types.void)
def store_lanes(builder: ir.IRBuilder, start: Any, first: Any, end: Any, values: Real) -> None:
    """In NumPy, `start[first:end] = values[first:end]`."""
    write_where(builder, start, values, _lanes_between(builder, first, end))


@primitive(REAL)
def reciprocal(builder: ir.IRBuilder, x: Real) -> Real:
    """1/x. With AVX-512 it is g (1 + e + e²) for a guess g with e = 1 − x g: good to 3e-13, and faster."""
    if not HAS_AVX512:
        return x.like(1) / x
    guess = rough_inverse(x)
    error = 1 - x * guess
    return guess + guess * (error + error * error)


@primitive(REAL)
def square_root(builder: ir.IRBuilder, x: Real) -> Real:
    return x.call("sqrt")


@primitive(types.float64)
def lane_max(builder: ir.IRBuilder, x: Real) -> Any:
    return call_llvm(builder, f"vector.reduce.fmax.v{LANES}f64", DOUBLE, x.value)


@inline
def larger(a: Vector, b: Vector) -> Vector:
    return if_less(a, b, b, a)


@inline
def smaller(a: Vector, b: Vector) -> Vector:
    return if_less(b, a, b, a)


@primitive(REAL)
def power_of_two(builder: ir.IRBuilder, x: Real) -> Real:
    """2^x to 1e-11, for x clamped to ±300.

    With n the integer nearest to x, it is Taylor's series of 2^(x − n), with n added to the bits of its
    exponent.
    """
    for comparison, bound in ((">", x.like(-_LARGEST_EXPONENT)), ("<", x.like(_LARGEST_EXPONENT))):
        within = builder.fcmp_ordered(comparison, x.value, bound.value)
        x = Real(builder, builder.select(within, x.value, bound.value))
    rounded = x + _ROUNDER
    fraction = x - (rounded - _ROUNDER)
    series = x.like(log(2) ** _SERIES_DEGREE / factorial(_SERIES_DEGREE))
    for power in reversed(range(_SERIES_DEGREE)):
        series = series * fraction + log(2) ** power / factorial(power)
    integers = ir.VectorType(INT64, LANES)
    n = builder.bitcast(rounded.value, integers)
    exponent = builder.shl(n, ir.Constant(integers, [_MANTISSA_BITS] * LANES))
    bits = builder.add(builder.bitcast(series.value, integers), exponent)
    return Real(builder, builder.bitcast(bits, VECTOR))


@primitive(types.void)
def transpose(builder: ir.IRBuilder, block: Any) -> None:
    """In NumPy, `block[:] = block.T` for a matrix of `LANES` consecutive vectors.

    Its four quarters are squares of registers. Each is transposed, and the two off the diagonal change
    places.
    """

    def places(down: int, across: int) -> list[Any]:
        return [INT64((down + line) * LANES + across) for line in range(REGISTER)]

    for corners in ([(0, 0)], [(REGISTER, REGISTER)], [(0, REGISTER), (REGISTER, 0)]):
        squares = [[read(builder, block, at, REGISTER) for at in places(*corner)] for corner in corners]
        for square, (down, across) in zip(squares, corners, strict=True):
            for at, register in zip(places(across, down), _transposed(square), strict=True):
                write(builder, block, at, register)


def _transposed(registers: list[Real]) -> list[Real]:
    """Each round swaps one bit of the register's number with the same bit of the lane's."""
    for bit in (1 << level for level in range(REGISTER.bit_length() - 1)):
        low = [lane - bit + REGISTER if lane & bit else lane for lane in range(REGISTER)]
        high = [lane + bit for lane in low]
        registers = [
            registers[line & ~bit].pick(high if line & bit else low, registers[line | bit])
            for line in range(REGISTER)
        ]
    return registers
