"""Tensor-product Lagrange interpolation at a register of feet, unrolled for its degree and dimension.

A foot is kept as its fraction of a cell along each axis, and its *corner*: the place in the padded row of the
node that is just below it along every axis, counted from the grid's first node.
"""

from collections.abc import Callable
from functools import partial, reduce
from math import prod
from operator import add, mul
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rvm_hpc.kernels.runtime.compile import HAS_AVX512

from ..simd.lanes import INT32, Real, primitive
from ..simd.numbers import LANES, REGISTER
from ..simd.operations import concatenate, read, split, write
from ..simd.registers import Running

BATCH = 512  # feet found at a time; they stay in the first-level cache
FEET_SIZE = 4 * BATCH  # the fractions along three axes, then the corners as 32-bit integers
_MOST_UNROLLED = 8  # nodes along the outermost axis
_NODES_IN_A_LOAD = 8

Weights = list[list[Real]]  # for each axis and node


def _corners_at(builder: ir.IRBuilder, feet: Any, index: Any) -> Any:
    first = builder.bitcast(builder.gep(feet, [index.type(3 * BATCH)]), INT32.as_pointer())
    return builder.gep(first, [index])


@primitive(types.void)
def store_corners(builder: ir.IRBuilder, feet: Any, index: Any, corners: Real) -> None:
    """Store the corners of `LANES` feet from foot `index` on, as integers."""
    kind = ir.VectorType(INT32, LANES)
    target = builder.bitcast(_corners_at(builder, feet, index), kind.as_pointer())
    builder.store(builder.fptosi(corners.value, kind), target, align=4)


@primitive(types.void)
def interpolate(
    builder: ir.IRBuilder,
    target: Any,
    index: Any,
    values: Any,
    feet: Any,
    strides: list[Any],
    nodes: list[Any],
) -> None:
    """Write to `target` the padded row of `values` at `REGISTER` feet.

    In two dimensions it equals

        for j in range(index, index + REGISTER):
            wx, wy = Lagrange's weights for the fractions of foot j
            stencil = values[start of the stencil around the corner of foot j :]
            target[j] = sum(wx[a] * wy[b] * stencil[a * strides[0] + b] for a in nodes for b in nodes)
    """
    weights = [_lagrange(each, len(nodes)) for each in _fractions(builder, feet, index, len(strides))]
    _apply(builder, target, index, values, feet, strides, len(nodes), weights)


@primitive(types.void)
def write_ceilings(
    builder: ir.IRBuilder,
    target: Any,
    index: Any,
    values: Any,
    feet: Any,
    strides: list[Any],
    nodes: list[Any],
) -> None:
    """As `interpolate`, but linearly, and times 1 + t(1 − t) for the fraction t along each axis."""
    weights = []
    for fraction in _fractions(builder, feet, index, len(strides)):
        headroom = 1 + fraction * (1 - fraction)
        weights.append([headroom * (1 - fraction), headroom * fraction])
    _apply(builder, target, index, values, feet, strides, len(nodes), weights)


def _fractions(builder: ir.IRBuilder, feet: Any, index: Any, dims: int) -> list[Real]:
    return [
        read(builder, feet, builder.add(index, index.type(axis * BATCH)), REGISTER) for axis in range(dims)
    ]


def _apply(
    builder: ir.IRBuilder,
    target: Any,
    index: Any,
    values: Any,
    feet: Any,
    strides: list[Any],
    margin: int,
    weights: Weights,
) -> None:
    """Write the sums of the `weights` times the values of the stencils around the feet."""
    corners = _corners_at(builder, feet, index)
    to_stencil = margin - (len(weights[0]) // 2 - 1)  # nodes along each axis, from a corner's own place
    origin = builder.gep(values, [builder.mul(reduce(builder.add, strides), index.type(to_stencil))])

    def stencil_of(lane: int) -> Any:
        corner = builder.load(builder.gep(corners, [INT32(lane)]))
        return builder.gep(origin, [builder.sext(corner, index.type)])

    with builder.if_else(_consecutive(builder, corners)) as (then, otherwise):
        with then:  # the usual case of a gentle kick: one load serves a node of every lane
            fetch = partial(_along_line, builder, stencil_of(0), weights[-1])
            write(builder, target, index, _contract(builder, weights[:-1], strides, index.type(0), fetch))
        with otherwise:
            stencils = [stencil_of(lane) for lane in range(REGISTER)]
            write(builder, target, index, _scattered(builder, weights, strides, stencils))


def _lagrange(fraction: Real, count: int) -> list[Real]:
    """The weights of `count` nodes, for a point `fraction` past the last node of the lower half."""
    # With t for the fraction, nodes pair up as j and 1 − j. A pair's factors multiply to t(t − 1) − j(j − 1),
    # and its two weights are t + j − 1 and j − t times one scaled product of the other pairs.
    pairs = range(1, count // 2 + 1)
    base = fraction * fraction - fraction
    weights = {}
    for j in pairs:
        scale = 1 / prod(j - node for node in range(1 - count // 2, count // 2 + 1) if node != j)
        first, *rest = (other * (other - 1) for other in pairs if other != j)
        shared = reduce(mul, (base - each if each else base for each in rest), base * scale - first * scale)
        weights[j] = fraction * shared + (j - 1) * shared if j > 1 else fraction * shared
        weights[1 - j] = (2 * j - 1) * shared - weights[j]
    return [weights[node] for node in sorted(weights)]


def _consecutive(builder: ir.IRBuilder, corners: Any) -> Any:
    """Whether each lane's corner is one past that of the lane before."""
    kind = ir.VectorType(INT32, REGISTER)
    values = builder.load(builder.bitcast(corners, kind.as_pointer()), align=4)
    values = builder.sub(values, ir.Constant(kind, list(range(REGISTER))))
    first = builder.shuffle_vector(values, values, ir.Constant(kind, [0] * REGISTER))
    differ = builder.bitcast(builder.icmp_signed("!=", values, first), ir.IntType(REGISTER))
    return builder.icmp_unsigned("==", differ, differ.type(0))


def _contract(
    builder: ir.IRBuilder, weights: Weights, strides: list[Any], at: Any, fetch: Callable[[Any], Real]
) -> Real:
    """The sum over the stencil of the product of the weights times `fetch(offset)`."""
    if not weights:
        return fetch(at)
    if len(weights) > 1 and len(weights[0]) > _MOST_UNROLLED:
        return _contract_in_a_loop(builder, weights, strides, at, fetch)
    offsets = (builder.add(at, builder.mul(strides[0], at.type(node))) for node in range(len(weights[0])))
    inner = (_contract(builder, weights[1:], strides[1:], offset, fetch) for offset in offsets)
    return reduce(add, map(mul, weights[0], inner))


def _contract_in_a_loop(
    builder: ir.IRBuilder, weights: Weights, strides: list[Any], at: Any, fetch: Callable[[Any], Real]
) -> Real:
    """`_contract` with a loop along the first axis. Unrolled, a large stencil takes minutes to compile."""
    outer, kind = weights[0], weights[0][0].value.type
    table = cgutils.alloca_once(builder, kind, size=len(outer))
    for node, weight in enumerate(outer):
        builder.store(weight.value, builder.gep(table, [INT32(node)]))
    total = Running(outer[0].like(0))
    with cgutils.for_range(builder, at.type(len(outer))) as loop:
        offset = builder.add(at, builder.mul(strides[0], loop.index))
        weight = Real(builder, builder.load(builder.gep(table, [loop.index])))
        term = weight * _contract(builder, weights[1:], strides[1:], offset, fetch)
        total.set(total.get() + term)
    return total.get()


def _along_line(builder: ir.IRBuilder, start: Any, weights: list[Real], offset: Any) -> Real:
    """Σₖ weights[k] · start[offset + k + lane]: the sum along the last axis, for feet side by side."""
    last = len(weights) - 1

    def from_memory(node: int) -> Real:
        return read(builder, start, builder.add(offset, offset.type(node)), REGISTER)

    def shuffled(node: int) -> Real:
        lanes = [i if i < REGISTER else i + REGISTER - last for i in range(node, node + REGISTER)]
        return low.pick(lanes, high)

    low, high = from_memory(0), from_memory(last)
    # A load of 64 bytes nearly always straddles two cache lines, and then costs more than a shuffle.
    shuffles_pay = HAS_AVX512 and last <= REGISTER
    between = map(shuffled if shuffles_pay else from_memory, range(1, last))
    return reduce(add, map(mul, weights, [low, *between, high]))


def _scattered(builder: ir.IRBuilder, weights: Weights, strides: list[Any], stencils: list[Any]) -> Real:
    """The interpolation for feet that lie anywhere, whose `stencils` start at these addresses.

    Here a vector runs along a line of one foot's stencil, so one load serves several nodes. Each foot's lines
    are summed over the other axes. The results are transposed, so that lanes are feet again, for the last
    sum.
    """
    *outer, last = weights
    by_node = []
    for first_node in range(0, len(last), _NODES_IN_A_LOAD):
        width = 4 if len(last) - first_node <= 4 else _NODES_IN_A_LOAD
        together = max(1, REGISTER // width)  # feet whose lines share a register
        lines = []
        for first in range(0, REGISTER, together):
            group = range(first, first + together)
            spread = [
                [w.pick([lane for lane in group for _ in range(width)]) for w in axis] for axis in outer
            ]

            def fetch(offset: Any, group: range = group, width: int = width) -> Real:
                return concatenate([read(builder, stencils[lane], offset, width) for lane in group])

            lines += split(_contract(builder, spread, strides, strides[0].type(first_node), fetch), REGISTER)
        by_node += _by_node(lines)
    return reduce(add, map(mul, last, by_node))


def _by_node(lines: list[Real]) -> list[Real]:
    """Transpose the lanes' lines, laid end to end, into one vector for each node of a line."""
    if len(lines) == 1:
        return lines
    pairs = list(zip(lines[::2], lines[1::2], strict=True))
    evens, odds = (_by_node([a.pick(range(first, 2 * len(a), 2), b) for a, b in pairs]) for first in (0, 1))
    return [vector for pair in zip(evens, odds, strict=True) for vector in pair]
