"""The kick as one tensor-product interpolation, which is right for any angle.

Each row of f is copied into a margin of zeros, and interpolated from there back into f.
"""

from collections.abc import Callable

import numpy as np

from rvm_hpc.kernels.occupancy import Span, is_empty, occupied_columns, overlap, widened
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.workers import WorkerKernel

from ..layout import clear_spare_columns, tile_at
from ..momentum import POINTS
from ..simd.lanes import Pointer
from ..simd.numbers import LANES, REGISTER
from ..simd.operations import absolute, advance, lane_sum, load, pointer, prefetch, splat
from .feet import find_feet, reach
from .padding import pad, padded_size, padded_strides
from .pushes import read_push
from .rows import (
    NEW,
    NEW_ABSOLUTE,
    OLD,
    READ,
    RESTORE,
    WRITE,
    KickWork,
    Limiters,
    Share,
    densities_for,
    own_columns,
    own_rows,
    restore,
    share_rows,
)
from .stencil import BATCH, FEET_SIZE, interpolate, write_ceilings


def tensor_scratch_size(shape: tuple[int, ...], degree: int) -> int:
    """Room for a batch of feet and one padded row."""
    return FEET_SIZE + padded_size(shape, degree + 1)


def bind_tensor(
    work: KickWork, limiters: Limiters, shape: tuple[int, ...], degree: int, wanted: np.ndarray
) -> list[Callable[[], None]]:
    """The calls that kick the `wanted` rows."""
    workers, strides = len(work.scratch), padded_strides(shape, degree + 1)
    densities = densities_for(workers)
    nodes = tuple(range(degree + 1))  # a tuple, because its length is then known when compiling
    return [
        _tensor.bind(workers, work, limiters, wanted, densities, share, strides, nodes)
        for share in share_rows(len(wanted), workers)
    ]


@inline
def _lead(work: KickWork, row: int, columns: int, nodes: tuple[int, ...]) -> int:
    """A bound on the columns from any node to the end of the stencil around its foot."""
    cells = reach(read_push(work.pushes, row), work.box) + len(nodes) / 2 + 2  # along the first axis
    bound = cells * columns / work.box[POINTS, 0]
    return int(bound) if bound < columns else columns  # a NaN takes them all


@inline
def _sweep(
    work: KickWork,
    limiters: Limiters,
    row: int,
    slot: int,
    span: tuple[int, int, int],
    reached: Span,
    lead: int,
    phases: int,
    padded: Pointer,
    feet: Pointer,
    strides: tuple[int, ...],
    nodes: tuple[int, ...],
    density: np.ndarray,
) -> None:
    """Copy some columns of a row to `padded` (READ), interpolate them back (WRITE), or both.

    `span` is from `own_columns`, and `density` gets the columns' sums. Only those that particles have
    `reached` are written. To do both, the copying keeps only the `lead` ahead. So the row is still in cache
    when it is overwritten, and memory is read while the interpolation computes.
    """
    own, columns, (tiles, rows, width) = span[:2], span[2], work.f.shape
    push, (start, end) = read_push(work.pushes, row), overlap(own, reached)
    first, last = overlap(overlap(own, (0, columns)), widened(work.occupancy, reached, lead))
    if not phases & WRITE:
        density[OLD] = pad(work.f, work.box, row, first, last, padded, strides, len(nodes))
        return
    copied = first if phases & READ else last
    total, total_absolute = 0.0, splat(0.0)
    if phases & READ:
        density[OLD] = 0.0
    while start < end:
        target, count = tile_at(work.f, row, start, min(end, start + BATCH))
        needed = min(last, (start + count + lead) // LANES * LANES + LANES)
        if copied < needed:
            density[OLD] += pad(work.f, work.box, row, copied, needed, padded, strides, len(nodes))
            copied = needed
        # Prefetch the same columns of a tile that is soon to be copied, which may be in a later row.
        tile = start // width
        later_rows, coming_tile = divmod(tile + lead // width + 2, tiles)
        upcoming = advance(target, ((coming_tile - tile) * rows + later_rows) * width)
        find_feet(feet, start, count, push, work.box, work.inverse_c2, strides, len(nodes))
        for j in range(0, count, REGISTER):
            prefetch(upcoming, j)
            interpolate(target, j, padded, feet, strides, nodes)
            if len(limiters):
                ceilings = advance(pointer(limiters[0].ceilings[0, slot]), start)
                write_ceilings(ceilings, j, padded, feet, strides, nodes)
        clear_spare_columns(target, start, count, columns)
        batch = splat(0.0)  # summed apart, or a tail of tiny values would be rounded away at every step
        for j in range(0, count, LANES):
            batch += load(target, j)
            total_absolute += absolute(load(target, j))
        total += lane_sum(batch)
        start += count
    density[NEW], density[NEW_ABSOLUTE] = total, lane_sum(total_absolute)


@WorkerKernel
def _tensor(
    worker: int,
    workers: int,
    work: KickWork,
    limiters: Limiters,
    wanted: np.ndarray,
    densities: np.ndarray,
    share: Share,
    strides: tuple[int, ...],
    nodes: tuple[int, ...],
) -> None:
    phases, parts = share.phases, share.parts
    first_row, end_row, own_part = own_rows(share, work.occupancy, worker, workers)
    span, feet = own_columns(work.box, own_part, parts), pointer(work.scratch[worker])
    for row in range(first_row, end_row):
        occupied = occupied_columns(work.occupancy, row)
        if not wanted[row] or is_empty(occupied):
            continue
        lead = _lead(work, row, span[2], nodes)
        reached = widened(work.occupancy, occupied, lead)
        slot = row - first_row if parts > 1 else worker  # whose scratch and densities the row uses
        padded = advance(pointer(work.scratch[slot]), FEET_SIZE)
        if phases & (READ | WRITE):
            _sweep(
                work,
                limiters,
                row,
                slot,
                span,
                reached,
                lead,
                phases,
                padded,
                feet,
                strides,
                nodes,
                densities[slot, own_part],
            )
        if phases & RESTORE:
            restore(work, limiters, row, span[:2], reached, slot, own_part, densities[slot, :parts], worker)
