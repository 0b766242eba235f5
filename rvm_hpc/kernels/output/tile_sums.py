"""The moments of each row of f, and the sum of each column over chosen rows, added up tile by tile.

A moment is Σ w f over a row, for a weight w(p). The weights are, in this order: 1, vᵢ, pᵢvⱼ for i ≤ j, K and
K vᵢ.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from rvm_hpc.kernels.layout import share_of_columns
from rvm_hpc.kernels.momentum import POINTS, node_count, velocity
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.lanes import INT64, Pointer, primitive
from rvm_hpc.kernels.simd.memory import aligned_zeros, kept_apart
from rvm_hpc.kernels.simd.numbers import LANES, REGISTER, STRIP
from rvm_hpc.kernels.simd.operations import (
    add_to,
    advance,
    if_less,
    lane_numbers,
    load,
    pointer,
    read,
    store,
    sum_each,
)
from rvm_hpc.kernels.simd.registers import Running, in_every_lane

_GROUP = 8  # weights whose sums stay in registers together
_MOST_WEIGHTS = 2 * _GROUP  # three dimensions have 14
_BLOCK = 128  # columns whose weights stay in the first-level cache while all rows go by


class TileSums(NamedTuple):
    box: np.ndarray
    inverse_c2: float
    dims: int  # of momentum
    weights: np.ndarray  # (workers, weights, _BLOCK): scratch
    moments: np.ndarray  # (workers, rows, the first so many weights)
    chosen_rows: np.ndarray
    by_column: np.ndarray  # Σf over the chosen rows, filled up to a whole strip; empty if it is not wanted


def tile_sums(
    box: np.ndarray, inverse_c2: float, dims: int, shape: tuple[int, int, int], chosen_rows: np.ndarray | None
) -> TileSums:
    """Room for moments of at least this shape (workers, rows, weights), and for any sums by column."""
    workers, rows, wanted = shape
    strips = 0 if chosen_rows is None else -(-int(box[POINTS].prod()) // STRIP)
    return TileSums(
        box=box,
        inverse_c2=inverse_c2,
        dims=dims,
        weights=kept_apart(workers, _MOST_WEIGHTS, _BLOCK),
        moments=aligned_zeros((workers, rows, -(-wanted // _GROUP) * _GROUP)),
        chosen_rows=np.zeros(0, np.int64) if chosen_rows is None else chosen_rows.astype(np.int64),
        by_column=np.zeros(strips * STRIP),
    )


def bind_tile_sums(sums: TileSums, number_type: np.dtype) -> Callable[[np.ndarray, int], None]:
    """The call that adds a tile (rows, columns), given its first column, to the sums."""
    return _sum.bind_first(1, len(sums.weights), sums, np.zeros((1, 1), number_type), 0)


@primitive(types.void)
def _add_products(builder: ir.IRBuilder, sums: Any, values: Any, weights: Any, count: Any) -> None:
    """Add to a group of sums the products of `values` with their weights.

    It equals

        for which in range(_GROUP):
            sums[which] += values[:count] @ weights[which * _BLOCK :][:count]
    """
    totals = [Running(in_every_lane(builder, INT64(0))) for _ in range(_GROUP)]
    with cgutils.for_range_slice(builder, INT64(0), count, INT64(REGISTER), INT64) as (column, _):
        f = read(builder, values, column, REGISTER)
        for which, total in enumerate(totals):
            weight = read(builder, weights, builder.add(column, INT64(which * _BLOCK)), REGISTER)
            total.set(total.get() + f * weight)
    add_to(builder, sums, INT64(0), sum_each([total.get() for total in totals]))


@inline
def _fill_weights(weights: Pointer, sums: TileSums, column: int, columns: int) -> None:
    """Store every weight of the vector of columns from `column` on. Spare columns weigh nothing."""
    v, kinetic = velocity(column, sums.box, sums.inverse_c2)
    one = if_less(lane_numbers() + column, float(columns), 1.0, 0.0)
    gamma, dims = one + one * kinetic * sums.inverse_c2, sums.dims
    pair, energy = 1 + dims, 1 + dims + dims * (dims + 1) // 2  # the places of the next pᵢvⱼ, and of K
    store(weights, 0, one)
    store(weights, energy * _BLOCK, one * kinetic)
    for i in range(3):
        if i < dims:
            store(weights, (1 + i) * _BLOCK, one * v[i])
            store(weights, (energy + 1 + i) * _BLOCK, one * kinetic * v[i])
            for j in range(i, 3):
                if j < dims:
                    store(weights, pair * _BLOCK, gamma * v[i] * v[j])
                    pair += 1


@WorkerKernel
def _sum(worker: int, workers: int, sums: TileSums, tile: np.ndarray, first: int) -> None:
    (rows, width), wanted = tile.shape, sums.moments.shape[2]
    columns = node_count(sums.box)
    start, end = share_of_columns(worker, workers, min(width, columns - first))
    weights, moments = pointer(sums.weights[worker]), pointer(sums.moments[worker])
    for block in range(start, end if wanted else start, _BLOCK):
        count = min(_BLOCK, end - block)
        for j in range(0, count, LANES):
            _fill_weights(advance(weights, j), sums, first + block + j, columns)
        for row in range(rows):
            values = advance(pointer(tile), row * width + block)
            for group in range(0, wanted, _GROUP):
                totals = advance(moments, row * wanted + group)
                _add_products(totals, values, advance(weights, group * _BLOCK), count)
    by_column = advance(pointer(sums.by_column), first)
    for index in range(len(sums.chosen_rows)):
        values = advance(pointer(tile), sums.chosen_rows[index] * width)
        for j in range(start, end, LANES):
            store(by_column, j, load(by_column, j) + load(values, j))
