"""Tensor-product Lagrange interpolation at `LANES` feet at once, unrolled for its degree and dimension.

A foot is the index of its stencil's first node and its fraction of a cell along each axis.
"""

from collections.abc import Callable
from functools import reduce
from math import prod
from operator import add, mul
from typing import Any

from llvmlite import ir
from numba import types

from rvm_hpc.kernels.compile import LANES
from rvm_hpc.kernels.lanes import INT32, REAL, Real, primitive
from rvm_hpc.kernels.simd import concatenate, deinterleave, read

_INDICES = ir.VectorType(INT32, LANES)


def _weights(fraction: Real, count: int) -> list[Real]:
    """The weights of `count` nodes, for a point `fraction` past the last node of the lower half."""
    nodes = range(1 - count // 2, count // 2 + 1)
    # The factors of the nodes j and 1 − j multiply to t(t − 1) − j(j − 1).
    base = fraction * fraction - fraction
    pairs = {j: base - j * (j - 1) for j in nodes if j > 0}
    weights = []
    for node in nodes:
        scale = 1 / prod(node - other for other in nodes if other != node)
        others = reduce(mul, (factor for j, factor in pairs.items() if j not in (node, 1 - node)))
        weights.append((fraction * scale + scale * (node - 1)) * others)
    return weights


def _contract(
    builder: ir.IRBuilder,
    weights: list[list[Real]],
    strides: list[Any],
    at: Any,
    fetch: Callable[[Any], Real],
) -> Real:
    """Σ over the stencil of the product of the weights times `fetch(offset)`."""
    if not weights:
        return fetch(at)
    terms = []
    for node, weight in enumerate(weights[0]):
        offset = builder.add(at, builder.mul(strides[0], at.type(node)))
        terms.append(weight * _contract(builder, weights[1:], strides[1:], offset, fetch))
        terms = [reduce(add, terms)]
    return terms[0]


def _indices(builder: ir.IRBuilder, start: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(start, [index]), INT32.as_pointer())


@primitive(types.void)
def store_corners(builder: ir.IRBuilder, start: Any, index: Any, corners: Real) -> None:
    """Keep whole numbers as 32-bit integers, in the place of one vector."""
    target = builder.bitcast(_indices(builder, start, index), _INDICES.as_pointer())
    builder.store(builder.fptosi(corners.value, _INDICES), target, align=4)


@primitive(types.boolean)
def side_by_side(builder: ir.IRBuilder, corners: Any, index: Any) -> Any:
    """Whether each lane's corner is one past that of the lane before."""
    start = _indices(builder, corners, index)
    values = builder.load(builder.bitcast(start, _INDICES.as_pointer()), align=4)
    values = builder.sub(values, ir.Constant(_INDICES, list(range(LANES))))
    first = builder.shuffle_vector(values, values, ir.Constant(_INDICES, [0] * LANES))
    differ = builder.bitcast(builder.icmp_signed("!=", values, first), ir.IntType(LANES))
    return builder.icmp_unsigned("==", differ, differ.type(0))


@primitive(REAL)
def interpolate_side_by_side(
    builder: ir.IRBuilder,
    values: Any,
    corners: Any,
    index: Any,
    fractions: list[Real],
    strides: list[Any],
    nodes: list[Any],
) -> Real:
    """One load serves a node of every lane. This is the usual case of a gentle kick."""
    corner = builder.sext(builder.load(_indices(builder, corners, index)), index.type)
    weights = [_weights(fraction, len(nodes)) for fraction in fractions[: len(strides)]]
    origin = builder.gep(values, [corner])
    steps = [*strides[:-1], index.type(1)]
    return _contract(builder, weights, steps, index.type(0), lambda offset: read(builder, origin, offset))


@primitive(REAL)
def interpolate_scattered(
    builder: ir.IRBuilder,
    values: Any,
    corners: Any,
    index: Any,
    fractions: list[Real],
    strides: list[Any],
    nodes: list[Any],
) -> Real:
    """One load serves a line of one lane's stencil, so the feet may lie anywhere. It may read two nodes over."""
    width = 4 if len(nodes) == 4 else 8
    *outer, last = (_weights(fraction, len(nodes)) for fraction in fractions[: len(strides)])
    together = max(1, LANES // width)
    first = _indices(builder, corners, index)
    lines = []
    for group in range(0, LANES, together):
        lanes = range(group, group + together)
        starts = [builder.sext(builder.load(builder.gep(first, [INT32(lane)])), index.type) for lane in lanes]
        origins = [builder.gep(values, [start]) for start in starts]
        spread = [[w.pick([lane for lane in lanes for _ in range(width)]) for w in axis] for axis in outer]

        def fetch(offset: Any, origins: list[Any] = origins) -> Real:
            return concatenate([read(builder, origin, offset, width) for origin in origins])

        line = _contract(builder, spread, strides, index.type(0), fetch)
        lines += [line.pick(range(i, i + LANES)) for i in range(0, len(line), LANES)]
    return reduce(add, map(mul, last, _by_node(lines)))


def _by_node(lines: list[Real]) -> list[Real]:
    """Transpose the lanes' lines, laid end to end, into one vector for each node of a line."""
    if len(lines) == 1:
        return lines
    evens, odds = map(_by_node, deinterleave(lines))
    return [vector for pair in zip(evens, odds, strict=True) for vector in pair]
