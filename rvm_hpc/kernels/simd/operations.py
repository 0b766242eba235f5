"""What kernels do with vectors, beyond arithmetic. Nothing here checks a bound.

Kernels call the functions that are marked `@primitive`, `@intrinsic` or `@inline`. The others work on
stand-ins, and serve within primitives. Memory may hold singles or doubles: loads and stores convert.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from rvm_hpc.kernels.runtime.compile import HAS_AVX512, inline

from .lanes import (
    COMPLEX,
    DOUBLE,
    INT32,
    LANE,
    REAL,
    SINGLE,
    VECTOR,
    Complex,
    Pointer,
    Real,
    Vector,
    broadcast,
    call_llvm,
    primitive,
    suffix_of,
)
from .numbers import LANES

ALIGNMENT = 4  # bytes, of any number in memory
_LANE_NUMBERS = ir.Constant(VECTOR, [float(lane) for lane in range(LANES)])
_SERIES_RANGE = 1 / 32  # angles up to this are exact to rounding in `sine_and_versine`
_MOST_HALVINGS = 64  # so that an infinite angle cannot hang a run


@intrinsic
def pointer(_context: Any, array: Any) -> Any:
    """The address of a contiguous array's first number."""

    def write(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        return context.make_array(signature.args[0])(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), write


@primitive(None)
def advance(builder: ir.IRBuilder, start: Any, count: Any) -> Any:
    """The address that is `count` numbers after `start`."""
    return builder.gep(start, [count])


def _as_stored(builder: ir.IRBuilder, start: Any, index: Any, lanes: int) -> Real:
    kind = ir.VectorType(start.type.pointee, lanes)
    address = builder.bitcast(builder.gep(start, [index]), kind.as_pointer())
    return Real(builder, builder.load(address, align=ALIGNMENT))


def read(builder: ir.IRBuilder, start: Any, index: Any, lanes: int = LANES) -> Real:
    """`load`, for use within a primitive."""
    return _as_stored(builder, start, index, lanes).converted(LANE)


def write(builder: ir.IRBuilder, start: Any, index: Any, vector: Real) -> None:
    """`store`, for use within a primitive."""
    value = vector.converted(start.type.pointee).value
    builder.store(
        value, builder.bitcast(builder.gep(start, [index]), value.type.as_pointer()), align=ALIGNMENT
    )


def add_to(builder: ir.IRBuilder, start: Any, index: Any, vector: Real) -> None:
    """In NumPy, `start[index : index + len(vector)] += vector`, in the precision of `start`."""
    before = _as_stored(builder, start, index, len(vector))
    write(builder, start, index, before + vector.converted(start.type.pointee))


def read_where(builder: ir.IRBuilder, start: Any, wanted: Any, others: Real) -> Real:
    """Load only the `wanted` lanes, and take the rest from `others`."""
    rest = others.converted(start.type.pointee).value
    address, suffix = builder.bitcast(start, rest.type.as_pointer()), suffix_of(rest.type)
    name = f"masked.load.{suffix}.p0{suffix}"
    loaded = call_llvm(builder, name, rest.type, address, INT32(ALIGNMENT), wanted, rest)
    return Real(builder, loaded).converted(LANE)


def write_where(builder: ir.IRBuilder, start: Any, vector: Real, wanted: Any) -> None:
    """Store only the `wanted` lanes."""
    value = vector.converted(start.type.pointee).value
    address, suffix = builder.bitcast(start, value.type.as_pointer()), suffix_of(value.type)
    name = f"masked.store.{suffix}.p0{suffix}"
    call_llvm(builder, name, ir.VoidType(), value, address, INT32(ALIGNMENT), wanted)


@primitive(REAL)
def load(builder: ir.IRBuilder, start: Any, index: Any) -> Real:
    """In NumPy, `start[index : index + LANES]`."""
    return read(builder, start, index)


@primitive(types.void)
def store(builder: ir.IRBuilder, start: Any, index: Any, vector: Real) -> None:
    """In NumPy, `start[index : index + LANES] = vector`."""
    write(builder, start, index, vector)


@primitive(REAL)
def copy_first(builder: ir.IRBuilder, target: Any, source: Any, count: Any) -> Real:
    """In NumPy, `target[:count] = source[:count]`, for fewer than `LANES`. A whole vector is read.

    Returns the numbers that were copied, followed by zeros.
    """
    zero, zeros = count.type(0), ir.Constant(VECTOR, [0.0] * LANES)
    wanted = builder.fcmp_ordered("<", _LANE_NUMBERS, broadcast(builder, builder.sitofp(count, DOUBLE)).value)
    values = builder.select(wanted, read(builder, source, zero).value, zeros)
    write_where(builder, target, Real(builder, values), wanted)
    return Real(builder, values)


@primitive(types.void)
def prefetch(builder: ir.IRBuilder, start: Any, index: Any) -> None:
    """Start bringing the cache line of `start[index]` into the second-level cache. Any address is safe."""
    fetch_ahead(builder, start, index)


def fetch_ahead(builder: ir.IRBuilder, start: Any, index: Any) -> None:
    """`prefetch`, for use within a primitive."""
    address = builder.bitcast(builder.gep(start, [index]), ir.IntType(8).as_pointer())
    for_reading, second_level, is_data = INT32(0), INT32(2), INT32(1)
    call_llvm(builder, "prefetch.p0i8", ir.VoidType(), address, for_reading, second_level, is_data)


@primitive(REAL)
def splat(builder: ir.IRBuilder, number: Real) -> Real:
    """The number in every lane."""
    return number


@primitive(REAL)
def lane_numbers(builder: ir.IRBuilder) -> Real:
    """0, 1, 2 and so on."""
    return Real(builder, _LANE_NUMBERS)


@primitive(COMPLEX)
def complex_of(builder: ir.IRBuilder, real: Real, imag: Real) -> Complex:
    return Complex(real, imag)


@primitive(COMPLEX)
def conjugate(builder: ir.IRBuilder, z: Complex) -> Complex:
    return Complex(z.real, -z.imag)


@primitive(COMPLEX)
def times_i(builder: ir.IRBuilder, z: Complex) -> Complex:
    return Complex(-z.imag, z.real)


@primitive(REAL)
def floor(builder: ir.IRBuilder, x: Real) -> Real:
    return x.call("floor")


@primitive(REAL)
def absolute(builder: ir.IRBuilder, x: Real) -> Real:
    return x.call("fabs")


@primitive(REAL)
def if_less(builder: ir.IRBuilder, a: Real, b: Real, yes: Real, no: Real) -> Real:
    """`yes` in the lanes where a < b, and `no` elsewhere, NaN included."""
    return Real(builder, builder.select(builder.fcmp_ordered("<", a.value, b.value), yes.value, no.value))


@primitive(types.boolean)
def any_less(builder: ir.IRBuilder, a: Real, b: Real) -> Any:
    """Whether a < b in any lane. A NaN counts, so that it is not dropped as faint."""
    lanes = builder.bitcast(builder.fcmp_unordered("<", a.value, b.value), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", lanes, lanes.type(0))


@primitive(REAL)
def inverse_sqrt(builder: ir.IRBuilder, x: Real) -> Real:
    """1/√x to rounding, and faster than dividing by a root.

    For a guess g with the error e = 1 − x g², 1/√x = g (1 − e)^(−1/2) = g (1 + e/2 + 3e²/8 + 5e³/16 + …).
    """
    guess = rough_inverse(x, root=True)
    error = 1 - x * guess * guess
    return guess + guess * error * (1 / 2 + error * (3 / 8 + error * (5 / 16)))


def rough_inverse(x: Real, root: bool = False) -> Real:
    """1/x or 1/√x of doubles or singles: to 14 bits with AVX-512, and otherwise to 23."""
    builder, is_double = x.builder, x.value.type.element == DOUBLE
    if HAS_AVX512:
        name = f"x86.avx512.{'rsqrt' if root else 'rcp'}14.{'pd' if is_double else 'ps'}.512"
        lanes = 8 if is_double else 16
        registers, all_lanes = [part.value for part in split(x, lanes)], ir.IntType(lanes)(-1)
        return concatenate(
            [Real(builder, call_llvm(builder, name, r.type, r, r, all_lanes)) for r in registers]
        )
    single = x.converted(SINGLE)
    return (single.like(1) / (single.call("sqrt") if root else single)).converted(x.value.type.element)


def split(vector: Real, lanes: int) -> list[Real]:
    """A vector as consecutive pieces of so many lanes."""
    return [vector.pick(range(first, first + lanes)) for first in range(0, len(vector), lanes)]


def concatenate(vectors: list[Real]) -> Real:
    """Vectors of one length, laid end to end. Their count must be a power of two."""
    while len(vectors) > 1:
        vectors = [a.pick(range(2 * len(a)), b) for a, b in zip(vectors[::2], vectors[1::2], strict=True)]
    return vectors[0]


@primitive(types.float64)
def lane_sum(builder: ir.IRBuilder, x: Real) -> Any:
    """The sum of all lanes, found by adding the vector's halves until one lane is left."""
    x = x.converted(DOUBLE)
    while len(x) > 1:
        x = operator.add(*split(x, len(x) // 2))
    return builder.extract_element(x.value, INT32(0))


@inline
def load_complex(start: Pointer, index: int) -> Vector:
    """From 2 `LANES` numbers: the real parts, then the imaginary parts."""
    return complex_of(load(start, index), load(start, index + LANES))


@inline
def store_complex(start: Pointer, index: int, z: Vector) -> None:
    store(start, index, z.real)
    store(start, index + LANES, z.imag)


@inline
def halvings_for(largest_angle: float) -> tuple[int, float]:
    """How often to halve angles up to this size for `sine_and_versine`, and the factor that does it."""
    count, factor = 0, 1.0
    while abs(largest_angle) * factor > _SERIES_RANGE and count < _MOST_HALVINGS:
        count, factor = count + 1, factor / 2
    return count, factor


@inline
def sine_and_versine(halved: Vector, halvings: int) -> tuple[Vector, Vector]:
    """sin and 1 − cos of the angle `halved` · 2^halvings, by a short series and double angles."""
    square = halved * halved
    sine = halved + halved * square * (-1 / 6 + square * (1 / 120 - square * (1 / 5040)))
    versine = square * (1 / 2 + square * (-1 / 24 + square * (1 / 720 - square * (1 / 40320))))
    for _ in range(halvings):
        twice = sine + sine
        sine, versine = twice - twice * versine, twice * sine
    return sine, versine


def sum_each(registers: list[Real]) -> Real:
    """In NumPy, `[register.sum() for register in registers]`, as one vector.

    Each round adds neighbouring partial sums of two registers, and interleaves the results in one. The first
    round pairs single lanes and the others pair pairs, which are the shuffles that CPUs do in one
    instruction.
    """
    count, first_round = len(registers), True
    while len(registers) * len(registers[0]) > count:
        if len(registers) == 1:
            registers = split(registers[0], len(registers[0]) // 2)
        width = len(registers[0])
        if first_round:
            low, step = [lane + other for lane in range(0, width, 2) for other in (0, width)], 1
        else:
            low, step = [lane + other for lane in range(0, 2 * width, 4) for other in (0, 1)], 2
        high, pairs = [lane + step for lane in low], zip(registers[::2], registers[1::2], strict=True)
        registers, first_round = [a.pick(low, b) + a.pick(high, b) for a, b in pairs], False
    return concatenate(registers)
