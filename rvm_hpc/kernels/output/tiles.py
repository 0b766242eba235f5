"""What output does with a copy of f, a tile at a time: make it, take its moments, and project it.

Workers take the strips that they take in advection, so each finds its own in its cache.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from rvm_hpc.kernels.kick.padding import tile_at
from rvm_hpc.kernels.momentum import POINTS, velocity
from rvm_hpc.kernels.runtime.compile import LANES, REGISTER, STRIP, inline
from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.lanes import DOUBLE, Pointer, Real, primitive
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.kernels.simd.operations import (
    advance,
    if_less,
    lane_numbers,
    lane_sum,
    load,
    pointer,
    read,
    splat,
    store,
    sum_each,
    write,
)

_GROUP = 8  # weights whose sums stay in registers together
_BLOCK = 128  # columns whose weights stay in the first-level cache while all rows go by


class TileSums(NamedTuple):
    box: np.ndarray
    inverse_c2: float
    dims: int
    weights: np.ndarray  # (workers, weights, _BLOCK): scratch
    moments: np.ndarray  # (workers, rows, weights): Σf times 1, v, pᵢvⱼ for i ≤ j, K and Kv, or the first few
    chosen_rows: np.ndarray
    by_column: np.ndarray  # Σf over the chosen rows, up to a whole strip; empty if it is not wanted


def tile_sums(
    box: np.ndarray, inverse_c2: float, dims: int, shape: tuple[int, int, int], chosen_rows: np.ndarray | None
) -> TileSums:
    """Room for moments of this `shape`, at least, and for sums by column if rows are chosen."""
    workers, rows, wanted = shape
    strips = 0 if chosen_rows is None else -(-int(box[POINTS].prod()) // STRIP)
    return TileSums(
        box,
        inverse_c2,
        dims,
        aligned_zeros((workers, 2 * _GROUP, _BLOCK)),
        aligned_zeros((workers, rows, -(-wanted // _GROUP) * _GROUP)),
        np.zeros(0, np.int64) if chosen_rows is None else chosen_rows.astype(np.int64),
        np.zeros(strips * STRIP),
    )


def bind_tile_sums(sums: TileSums) -> Callable[[np.ndarray, int], None]:
    """The call that adds a tile (rows, columns), given its first column, to the sums."""
    return _sum.bind_first(1, len(sums.weights), sums, np.zeros((1, 1)), 0)


def bind_copy(f: np.ndarray, columns: int, copy: np.ndarray, workers: int) -> Callable[[int], None]:
    """The call that fills the tiles of `copy` from those of `f`, given the first of its `columns` to take."""
    return _copy.bind_first(3, workers, f, columns, copy, 0)


@inline
def _own_strips(worker: int, workers: int, count: int) -> tuple[int, int]:
    """Where a worker's share of `count` columns starts and ends."""
    strips = -(-count // STRIP)
    return strips * worker // workers * STRIP, strips * (worker + 1) // workers * STRIP


@WorkerKernel
def _copy(worker: int, workers: int, f: np.ndarray, columns: int, copy: np.ndarray, first: int) -> None:
    tiles, rows, width = copy.shape
    start, end = _own_strips(worker, workers, min(tiles * width, columns - first))
    while start < end:
        target, count = tile_at(copy, 0, start, end)
        source, count = tile_at(f, 0, first + start, first + start + count)
        for row in range(rows):
            for j in range(0, count, LANES):
                store(target, row * width + j, load(source, row * f.shape[2] + j))
            # Streaming leaves rounding in the spare columns. A checkpoint drops it, so no output may feel it.
            for j in range(max(0, columns - first - start), count):
                target[row * width + j] = 0.0
        start += count


@primitive(types.void)
def _add_products(builder: ir.IRBuilder, sums: Any, values: Any, weights: Any, count: Any) -> None:
    """Add to each of a group of sums that of `count` values times its weights."""
    int64 = ir.IntType(64)
    zero = ir.Constant(ir.VectorType(DOUBLE, REGISTER), [0.0] * REGISTER)
    totals = [cgutils.alloca_once_value(builder, zero) for _ in range(_GROUP)]
    with cgutils.for_range_slice(builder, int64(0), count, int64(REGISTER), int64) as (column, _):
        f = read(builder, values, column, REGISTER)
        for which, total in enumerate(totals):
            weight = read(builder, weights, builder.add(column, int64(which * _BLOCK)), REGISTER)
            builder.store((Real(builder, builder.load(total)) + f * weight).value, total)
    added = sum_each([Real(builder, builder.load(total)) for total in totals])
    write(builder, sums, int64(0), read(builder, sums, int64(0), _GROUP) + added)


@inline
def _fill_weights(weights: Pointer, sums: TileSums, column: int, columns: int) -> None:
    """Of one vector of columns. Those past the last weigh nothing."""
    v, kinetic = velocity(column, sums.box, sums.inverse_c2)
    one = if_less(lane_numbers() + column, float(columns), 1.0, 0.0)
    gamma, dims = one + one * kinetic * sums.inverse_c2, sums.dims
    pair, energy = 1 + dims, 1 + dims + dims * (dims + 1) // 2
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
    columns = int(sums.box[POINTS, 0] * sums.box[POINTS, 1] * sums.box[POINTS, 2])
    start, end = _own_strips(worker, workers, min(width, columns - first))
    weights, moments = pointer(sums.weights[worker]), pointer(sums.moments[worker])
    for block in range(start, end if wanted else start, _BLOCK):
        count = min(_BLOCK, end - block)
        for j in range(0, count, LANES):
            _fill_weights(advance(weights, j), sums, first + block + j, columns)
        for row in range(rows):
            values = advance(pointer(tile), row * width + block)
            for group in range(0, wanted, _GROUP):
                _add_products(
                    advance(moments, row * wanted + group), values, advance(weights, group * _BLOCK), count
                )
    by_column = advance(pointer(sums.by_column), first)
    for index in range(len(sums.chosen_rows)):
        values = advance(pointer(tile), sums.chosen_rows[index] * width)
        for j in range(start, end, LANES):
            store(by_column, j, load(by_column, j) + load(values, j))


@Kernel
def project(
    view: np.ndarray,
    row_targets: np.ndarray,
    line_targets: np.ndarray,
    line_length: int,
    keeps_lines: bool,
    tile: np.ndarray,
    first: int,
) -> None:
    """Add a tile to a view of f. Each line along the last axis of momentum goes whole, or as its sum.

    The targets are the view's row for each row, or −1, and its first column for each line.
    """
    end = min(first + tile.shape[1], len(line_targets) * line_length)
    for row in range(len(row_targets)):
        if row_targets[row] < 0:
            continue
        (line, position), start = divmod(first, line_length), first
        while start < end:
            count = min(line_length - position, end - start)
            source = advance(pointer(tile), row * tile.shape[1] + start - first)
            target = advance(pointer(view), row_targets[row] * view.shape[1] + line_targets[line])
            whole = count - count % LANES
            if keeps_lines:
                for j in range(0, whole, LANES):
                    store(target, position + j, load(target, position + j) + load(source, j))
                for j in range(whole, count):
                    target[position + j] += source[j]
            else:
                vectors = splat(0.0)
                for j in range(0, whole, LANES):
                    vectors += load(source, j)
                total = lane_sum(vectors)
                for j in range(whole, count):
                    total += source[j]
                target[0] += total
            line, position, start = line + 1, 0, start + count
