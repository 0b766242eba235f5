"""The kick, a semi-Lagrangian advection in momentum.

Each row of f is copied into a margin of zeros, interpolated back, and given its density again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import prange

from rvm_hpc.kernels.compile import LANES, REGISTER, STRIP, Kernel, inline, part, threaded
from rvm_hpc.kernels.feet import Impulses, find_feet, reach, row_push
from rvm_hpc.kernels.lanes import Pointer
from rvm_hpc.kernels.memory import aligned_zeros
from rvm_hpc.kernels.momentum import POINTS
from rvm_hpc.kernels.padding import pad, padded_size, padded_strides, tile_at
from rvm_hpc.kernels.simd import (
    absolute,
    advance,
    lane_sum,
    load,
    pointer,
    prefetch,
    splat,
    store,
)
from rvm_hpc.kernels.stencil import BATCH, FEET_SIZE, interpolate
from rvm_hpc.kernels.sums import EMPTIED, HELD, NEGATIVE, RESTORED, SQUARES

_PAD, _INTERPOLATE, _RESTORE = 1, 2, 4
_OLD, _NEW, _NEW_ABSOLUTE = range(3)
_NOTHING_LEFT = 1e-200  # of a row: scaling less than this up again could overflow


class KickWork(NamedTuple):
    f: np.ndarray  # (tiles, rows, columns of a tile)
    box: np.ndarray
    inverse_c2: float
    early: np.ndarray  # the three parts of `Impulses`, since threads cannot take a record within a record
    magnetic: np.ndarray
    late: np.ndarray
    charge_to_mass: float
    mean_inverse_gamma: np.ndarray  # one number, which may be set after binding
    scratch: np.ndarray  # from `kick_scratch`
    sums: np.ndarray  # (workers, …), indexed by `kernels.sums`


def kick_scratch_size(shape: tuple[int, ...], degree: int) -> int:
    """Room for a batch of feet and one padded row."""
    return FEET_SIZE + padded_size(shape, degree + 1)


def kick_scratch(shape: tuple[int, ...], degree: int, workers: int) -> np.ndarray:
    return aligned_zeros((workers, -(-kick_scratch_size(shape, degree) // 8) * 8))


def bind_kick(work: KickWork, shape: tuple[int, ...], degree: int) -> list[Callable[[], None]]:
    """The calls that kick every row.

    Workers take whole rows as far as those go round. The rest are cut into a part for each worker, and
    need a call for each phase, since a phase waits for all parts of the one before.
    """
    rows, workers = work.f.shape[1], len(work.scratch)
    whole = rows - rows % workers
    calls = [(_PAD | _INTERPOLATE | _RESTORE, 0, whole, 1)]
    if whole < rows:
        calls += [(phase, whole, rows - whole, workers) for phase in (_PAD, _INTERPOLATE, _RESTORE)]
    densities = aligned_zeros((workers, workers, 8))
    nodes = tuple(range(degree + 1))  # a tuple, because its length is then known when compiling
    kernel, first = (_kick_alone, 0) if workers == 1 else (_kick_on_threads, workers)
    return [
        kernel.bind(first, work, densities, call, padded_strides(shape, degree + 1), nodes) for call in calls
    ]


@inline
def _sweep(
    work: KickWork,
    row: int,
    span: tuple[int, int, int],
    phases: int,
    padded: Pointer,
    feet: Pointer,
    strides: tuple[int, ...],
    nodes: tuple[int, ...],
    density: np.ndarray,
) -> None:
    """Pad or interpolate the columns from `start` to `end`, and add up their old and new `density`.

    To do both, padding keeps only as far ahead as the feet reach, so the row is still in cache when it
    is overwritten, and memory is read while the interpolation computes.
    """
    (start, end, columns), (tiles, rows, width) = span, work.f.shape
    impulses = Impulses(work.early, work.magnetic, work.late)
    push = row_push(impulses, row, work.charge_to_mass, work.mean_inverse_gamma[0])
    bound = (reach(push, work.box) + len(nodes) / 2 + 2) * columns / work.box[POINTS, 0]
    lead = int(bound) if phases & _INTERPOLATE and bound < columns else columns
    last = min(end, columns)
    copied = start if phases & _PAD else last
    total = total_absolute = splat(0.0)
    if phases & _PAD:
        density[_OLD] = 0.0
    while start < end:
        target, count = tile_at(work.f, row, start, min(end, start + BATCH))
        needed = min(last, (start + count + lead) // LANES * LANES + LANES)
        if copied < needed:
            density[_OLD] += pad(work.f, work.box, row, copied, needed, padded, strides, len(nodes))
            copied = needed
        if not phases & _INTERPOLATE:
            return
        coming = start // width + lead // width + 2  # the same columns of a tile soon to be padded
        upcoming = advance(target, ((coming % tiles - start // width) * rows + coming // tiles) * width)
        find_feet(feet, start, count, push, work.box, work.inverse_c2, strides, len(nodes))
        for j in range(0, count, REGISTER):
            prefetch(upcoming, j)
            interpolate(target, j, padded, feet, strides, nodes)
        for j in range(max(0, columns - start), count):  # the tile's spare columns stay empty
            target[j] = 0.0
        batch = splat(0.0)  # added one by one, a tail of tiny values would be rounded away at every step
        for j in range(0, count, LANES):
            batch += load(target, j)
            total_absolute += absolute(load(target, j))
        total += batch
        start += count
    density[_NEW], density[_NEW_ABSOLUTE] = lane_sum(total), lane_sum(total_absolute)


@part
def _restore(f: np.ndarray, row: int, start: int, end: int, share: float) -> tuple[float, float]:
    """Add `share` times |f|, and return the sums of f² and of the negative part of f."""
    squares = twice_negative = splat(0.0)
    while start < end:
        target, count = tile_at(f, row, start, end)
        for j in range(0, count, LANES):
            values = load(target, j)
            values += share * absolute(values)
            store(target, j, values)
            squares += values * values
            twice_negative += absolute(values) - values
        start += count
    return lane_sum(squares), lane_sum(twice_negative) / 2


@part
def _kick(
    worker: int,
    work: KickWork,
    densities: np.ndarray,
    call: tuple[int, int, int, int],
    strides: tuple[int, ...],
    nodes: tuple[int, ...],
) -> None:
    phases, first_row, rows, parts = call
    box, sums = work.box, work.sums[worker]
    columns = int(box[POINTS, 0] * box[POINTS, 1] * box[POINTS, 2])
    strips = -(-columns // STRIP)  # advection in space reads whole strips, so whole strips are written
    own_part = worker if parts > 1 else 0
    start, end = strips * own_part // parts * STRIP, strips * (own_part + 1) // parts * STRIP
    if parts == 1:
        rows //= len(work.scratch)
        first_row += worker * rows
    feet = pointer(work.scratch[worker])
    for row in range(first_row, first_row + rows):
        slot = row - first_row if parts > 1 else worker
        padded, density = advance(pointer(work.scratch[slot]), FEET_SIZE), densities[slot, own_part]
        if phases & (_PAD | _INTERPOLATE):
            _sweep(work, row, (start, end, columns), phases, padded, feet, strides, nodes, density)
        if phases & _RESTORE:
            held = missing = present = 0.0
            for other in range(parts):
                held += densities[slot, other, _OLD]
                missing += densities[slot, other, _OLD] - densities[slot, other, _NEW]
                present += densities[slot, other, _NEW_ABSOLUTE]
            if own_part == 0:
                sums[HELD] += abs(held)
            if present <= _NOTHING_LEFT * abs(missing):
                sums[EMPTIED] += abs(missing) if own_part == 0 else 0.0
                continue
            squares, negative = _restore(work.f, row, start, end, missing / present)
            sums[SQUARES] += squares
            sums[NEGATIVE] += negative
            sums[RESTORED] += abs(missing) if own_part == 0 else 0.0


_kick_alone = Kernel(_kick)


@threaded
def _kick_on_threads(
    workers: int,
    work: KickWork,
    densities: np.ndarray,
    call: tuple[int, int, int, int],
    strides: tuple[int, ...],
    nodes: tuple[int, ...],
) -> None:
    for worker in prange(workers):
        _kick(np.int64(worker), work, densities, call, strides, nodes)
