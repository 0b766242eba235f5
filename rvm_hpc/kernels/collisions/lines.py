"""A row of f as lines along its last axis of momentum, read and written in place, a vector at a time.

There are always three axes. Those that a species lacks come first, and have the one node p = 0.
A line's last vector may be part full, and any vector may lie across two tiles.
"""

from math import factorial, log
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from rvm_hpc.kernels.runtime.compile import LANES, REGISTER, inline
from rvm_hpc.kernels.simd.lanes import (
    DOUBLE,
    INT32,
    REAL,
    VECTOR,
    Pointer,
    Real,
    Vector,
    broadcast,
    call_llvm,
    primitive,
)
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.kernels.simd.operations import (
    advance,
    load,
    pointer,
    prefetch,
    read,
    rough_inverse,
    store,
    write,
)

_PLACE, _IN_TILE, _IN_LINE = range(3)
_AHEAD = 512 // LANES  # vectors by which a prefetch leads
_LARGEST_EXPONENT = 300.0  # of 2, so that a product of three such powers is still a normal number


class Lines(NamedTuple):
    f: np.ndarray  # (tiles, rows, columns of a tile)
    places: np.ndarray  # (vectors, 3): where each starts in row 0, and its lanes in that tile and its line
    points: np.ndarray  # on each axis
    p: np.ndarray  # (axes, whole vectors): the nodes, and then the last one again
    inside: np.ndarray  # the same shape: 1 at the nodes, and 0 beyond
    kinetic: np.ndarray  # K = p²/(γ + 1) of every vector, or of none if that is a sum over several axes
    inverse_c2: float
    dims: int


def describe_lines(tiles: np.ndarray, axes: list[np.ndarray], inverse_c2: float) -> Lines:
    nodes = [np.zeros(1)] * (3 - len(axes)) + list(axes)
    points = np.array([len(axis) for axis in nodes], np.int64)
    p, inside = (aligned_zeros((3, whole_vectors(points.max()))) for _ in range(2))
    for axis, values in enumerate(nodes):
        p[axis], inside[axis, : len(values)] = np.pad(values, (0, p.shape[1] - len(values)), "edge"), 1

    _, rows, width = tiles.shape
    lines, starts = np.arange(points[0] * points[1])[:, None], np.arange(0, points[2], LANES)
    tile, offset = np.divmod(lines * points[2] + starts, width)
    in_line = np.broadcast_to(np.minimum(points[2] - starts, LANES), tile.shape)
    places = np.stack([tile * rows * width + offset, np.minimum(in_line, width - offset), in_line], axis=-1)

    kinetic = aligned_zeros((tile.size * LANES if inverse_c2 or len(axes) == 1 else 0,))
    if kinetic.size:
        square = np.add.outer(np.add.outer(nodes[0] ** 2, nodes[1] ** 2), p[2, : len(starts) * LANES] ** 2)
        kinetic[:] = (square / (1 + np.sqrt(1 + inverse_c2 * square))).ravel()
    places = np.ascontiguousarray(places.reshape(-1, 3), np.int64)
    return Lines(tiles, places, points, p, inside, kinetic, float(inverse_c2), len(axes))


def whole_vectors(count: int) -> int:
    return -(-int(count) // LANES) * LANES


def _lanes_between(builder: ir.IRBuilder, first: Any, end: Any) -> Any:
    numbers = ir.Constant(VECTOR, [float(lane) for lane in range(LANES)])
    low, high = (broadcast(builder, builder.sitofp(bound, DOUBLE)).value for bound in (first, end))
    return builder.and_(builder.fcmp_ordered(">=", numbers, low), builder.fcmp_ordered("<", numbers, high))


@primitive(REAL)
def _load_lanes(builder: ir.IRBuilder, start: Any, first: Any, end: Any, others: Real) -> Real:
    address, wanted = builder.bitcast(start, VECTOR.as_pointer()), _lanes_between(builder, first, end)
    name = f"masked.load.v{LANES}f64.p0v{LANES}f64"
    return Real(builder, call_llvm(builder, name, VECTOR, address, INT32(8), wanted, others.value))


@primitive(types.void)
def _store_lanes(builder: ir.IRBuilder, start: Any, first: Any, end: Any, values: Real) -> None:
    address, wanted = builder.bitcast(start, VECTOR.as_pointer()), _lanes_between(builder, first, end)
    name = f"masked.store.v{LANES}f64.p0v{LANES}f64"
    call_llvm(builder, name, ir.VoidType(), values.value, address, INT32(8), wanted)


@inline
def vectors_in_line(lines: Lines) -> int:
    return (lines.points[2] + LANES - 1) // LANES


@inline
def _address(lines: Lines, row: int, vector: int) -> Pointer:
    return advance(pointer(lines.f), row * lines.f.shape[2] + lines.places[np.uint64(vector), _PLACE])


@inline
def read_f(lines: Lines, row: int, vector: int) -> Vector:
    """With zeros beyond the end of the line."""
    start, in_tile = _address(lines, row, vector), lines.places[np.uint64(vector), _IN_TILE]
    if in_tile == LANES:
        return load(start, 0)
    values, in_line = _load_lanes(start, 0, in_tile, 0.0), lines.places[np.uint64(vector), _IN_LINE]
    if in_tile == in_line:
        return values
    return _load_lanes(advance(start, (lines.f.shape[1] - 1) * lines.f.shape[2]), in_tile, in_line, values)


@inline
def write_f(lines: Lines, row: int, vector: int, values: Vector) -> None:
    start, in_tile = _address(lines, row, vector), lines.places[np.uint64(vector), _IN_TILE]
    if in_tile == LANES:
        store(start, 0, values)
        return
    _store_lanes(start, 0, in_tile, values)
    in_line = lines.places[np.uint64(vector), _IN_LINE]
    if in_tile < in_line:
        _store_lanes(advance(start, (lines.f.shape[1] - 1) * lines.f.shape[2]), in_tile, in_line, values)


@inline
def prefetch_f(lines: Lines, row: int, vector: int) -> None:
    """Ask for what follows a vector at some distance, since the CPU cannot foresee the next tile."""
    coming = vector + _AHEAD
    if coming >= len(lines.places):
        row, coming = row + 1, min(coming - len(lines.places), vector)
    for lane in range(0, LANES, 8):
        prefetch(_address(lines, row, coming), lane)


@inline
def last_axis(lines: Lines, values: np.ndarray, k: int) -> Vector:
    """Vector `k` of the last axis, from `lines.p` or an array of its shape."""
    return load(pointer(values), 2 * lines.p.shape[1] + k * LANES)


@inline
def kinetic_at(lines: Lines, vector: int, pa: float, pb: float, pc: Vector) -> Vector:
    if lines.inverse_c2:
        return load(pointer(lines.kinetic), vector * LANES)
    return 0.5 * (pa * pa + pb * pb) + 0.5 * pc * pc


@inline
def share_of(worker: int, workers: int, rows: int) -> tuple[int, int]:
    """The first of a worker's rows, and the one after its last."""
    return rows * worker // workers, rows * (worker + 1) // workers


@primitive(REAL)
def reciprocal(builder: ir.IRBuilder, x: Real) -> Real:
    """With AVX-512, a guess and one correction give 3e-13, and are faster than a division."""
    if REGISTER != 8:
        return x.like(1) / x
    guess = rough_inverse(x)
    error = 1 - x * guess
    return guess + guess * (error + error * error)


@primitive(REAL)
def power_of_two(builder: ir.IRBuilder, x: Real) -> Real:
    """2^x to 1e-11, for x clamped to ±300."""
    for comparison, bound in ((">", x.like(-_LARGEST_EXPONENT)), ("<", x.like(_LARGEST_EXPONENT))):
        within = builder.fcmp_ordered(comparison, x.value, bound.value)
        x = Real(builder, builder.select(within, x.value, bound.value))
    rounder = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the lowest bits
    shifted = x + rounder
    fraction = x - (shifted - rounder)
    series = x.like(log(2) ** 9 / factorial(9))
    for power in range(8, -1, -1):
        series = series * fraction + log(2) ** power / factorial(power)
    integers = ir.VectorType(ir.IntType(64), LANES)
    exponent = builder.shl(builder.bitcast(shifted.value, integers), ir.Constant(integers, [52] * LANES))
    return Real(
        builder, builder.bitcast(builder.add(builder.bitcast(series.value, integers), exponent), VECTOR)
    )


@primitive(types.void)
def transpose(builder: ir.IRBuilder, block: Any) -> None:
    """Of `LANES` consecutive vectors, in place, as four squares of registers."""

    def places(down: int, across: int) -> list[Any]:
        return [ir.IntType(64)((down + line) * LANES + across) for line in range(REGISTER)]

    for corners in ([(0, 0)], [(REGISTER, REGISTER)], [(0, REGISTER), (REGISTER, 0)]):
        squares = [[read(builder, block, at, REGISTER) for at in places(*corner)] for corner in corners]
        for square, (down, across) in zip(squares, corners, strict=True):
            for at, register in zip(places(across, down), _transposed(square), strict=True):
                write(builder, block, at, register)


def _transposed(registers: list[Real]) -> list[Real]:
    for bit in (1 << level for level in range(REGISTER.bit_length() - 1)):
        low = [lane - bit + REGISTER if lane & bit else lane for lane in range(REGISTER)]
        high = [lane + bit for lane in low]
        registers = [
            registers[line & ~bit].pick(high if line & bit else low, registers[line | bit])
            for line in range(REGISTER)
        ]
    return registers
