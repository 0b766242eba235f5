"""Local advection in space: a semi-Lagrangian shift along each axis in turn, with the moments on the way.

A strip of columns goes through the rank's block plane by plane, a plane being all points of one x. The
planes that a shift along x needs wait in a ring, with their halos, so f can be overwritten behind them.
Each is shifted twice: to the middle of the pass, only for its moments, and to the end.
"""

from collections.abc import Callable
from math import prod
from typing import NamedTuple

import numpy as np
from numba import prange

from rvm_hpc.kernels.compile import LANES, STRIP, Kernel, inline, part, threaded
from rvm_hpc.kernels.lanes import Pointer
from rvm_hpc.kernels.momentum import POINTS, velocity
from rvm_hpc.kernels.row_moments import MIDDLE, SAMPLES, add_row_moments
from rvm_hpc.kernels.shift import TOGETHER, find_weights, shift
from rvm_hpc.kernels.simd import (
    advance,
    complex_of,
    if_less,
    lane_numbers,
    lane_sum,
    load,
    load_complex,
    pointer,
    prefetch,
    store,
    store_complex,
)
from rvm_hpc.kernels.sums import KINETIC, MOMENTS, PARTICLES

_BATCH = 64  # positions shifted at a time, where planes are smaller than that
_RING = 512  # positions at least, so that batches seldom meet the ring's end
_IN_CACHE = 16  # positions whose taps along x stay in the first-level cache for both shifts
BELOW, ABOVE = range(2)
_FIRST, _TAPS = range(2)


class Surroundings(NamedTuple):
    """Some tiles of a block of f, and all that surrounds it."""

    own: np.ndarray  # (tiles, rows, columns of a tile)
    halo: np.ndarray  # (rows, columns of a tile): from other ranks, and only for a single tile
    numbers: np.ndarray  # of the row at each point of the block with its halos, counting on through `halo`
    reach: np.ndarray  # (3, BELOW or ABOVE): how wide the halos are
    first_column: int


class LocalWork(NamedTuple):
    box: np.ndarray
    inverse_c2: float
    inverse_spacing: np.ndarray  # along three axes; 0 where there is nothing to shift
    lengths: np.ndarray  # of the time to the middle and to the end
    frequency: np.ndarray  # one number, ω of the floor under the dissipation, which may be set after binding
    scales: np.ndarray
    dissipation: np.ndarray
    scratch: np.ndarray  # (workers, `scratch_size`)
    integers: np.ndarray  # (workers, 7, `widest_window` or more)
    moments: np.ndarray  # (workers, rows, SAMPLES × MOMENTS), or no rows if they are not wanted
    sums: np.ndarray  # (workers, …), indexed by `kernels.sums`
    whole_step: int  # the sample of which `sums` gets the totals


def widest_window(reach: np.ndarray) -> int:
    return int(reach.sum(axis=1).max()) + 1


def scratch_size(block: tuple[int, ...], reach: np.ndarray) -> int:
    plane = prod(n + int(widths.sum()) for n, widths in zip(block[1:], reach[1:], strict=False))
    batch, ring = _batch_and_ring.py_func(plane, int(reach[0].sum()))
    planes = ring + int(reach[0, ABOVE]) + 2 * batch
    return STRIP * (2 + 6 * widest_window(reach) + planes * plane + 5 * TOGETHER)


def bind_local(rows: Surroundings, target: np.ndarray, work: LocalWork, strips: range) -> Callable[[], None]:
    """The call that streams these strips into `target`. It may be `rows.own`, or have no tiles."""
    workers = len(work.scratch)
    kernel, first = (_stream_alone, 0) if workers == 1 else (_stream_on_threads, workers)
    return kernel.bind(first, rows, target, work, (strips.start, strips.stop))


@inline
def _batch_and_ring(plane: int, halos: int) -> tuple[int, int]:
    """In planes."""
    return max(1, _BATCH // plane), halos + max(1, _RING // plane)


@inline
def _address(tiles: np.ndarray, strip: int) -> Pointer:
    """Of a strip's first row."""
    _, rows, width = tiles.shape
    tile, offset = divmod(strip * STRIP, width)
    return advance(pointer(tiles), tile * rows * width + offset)


@inline
def _gather(rows: Surroundings, own: Pointer, strip: int, x: int, planes: int, target: Pointer) -> None:
    """Copy planes with their halos. x counts from the outside of the halo below."""
    (_, count, width), numbers = rows.own.shape, rows.numbers.flat
    halo, plane = (
        advance(pointer(rows.halo), strip * STRIP - count * width),
        rows.numbers.size // len(rows.numbers),
    )
    for position in range(planes * plane):
        number = numbers[x * plane + position]
        store_complex(target, position * STRIP, load_complex(own if number < count else halo, number * width))


@part
def _weigh(worker: int, work: LocalWork, column: int, weights: Pointer, size: int, cells: Pointer) -> None:
    """Find the weights of the six shifts, by time and axis, `size` apart. Their windows go to `integers`."""
    all_columns = work.box[POINTS, 0] * work.box[POINTS, 1] * work.box[POINTS, 2]
    va, vb = (
        velocity(column, work.box, work.inverse_c2)[0],
        velocity(column + LANES, work.box, work.inverse_c2)[0],
    )
    integers = work.integers[worker]
    for which in range(0 if work.moments.shape[1] else 3, 6):
        length, axis = work.lengths[which // 3], which % 3
        first, taps, own = 0, 1, advance(weights, which * size)
        if work.inverse_spacing[axis] != 0:
            for half, v in ((0, va[axis]), (LANES, vb[axis])):
                moved = v * (length * work.inverse_spacing[axis])
                store(cells, half, if_less(lane_numbers() + (column + half), all_columns, moved, 0.0))
            least = min(work.frequency[0] * abs(length) / 2, 1.0)
            first, taps = find_weights(own, cells, least, work.scales, work.dissipation)
        else:
            store_complex(own, 0, complex_of(1.0, 1.0))
        integers[6, 2 * which + _FIRST], integers[6, 2 * which + _TAPS] = first, taps


@inline
def _window(integers: np.ndarray, which: int) -> tuple[int, int]:
    return integers[6, 2 * which + _FIRST], integers[6, 2 * which + _TAPS]


@part
def _stream_strip(worker: int, rows: Surroundings, target: np.ndarray, work: LocalWork, strip: int) -> None:
    (px, py, pz), reach, integers = rows.numbers.shape, rows.reach, work.integers[worker]
    below, above = reach[0, BELOW], reach[0, ABOVE]
    nx, ny, nz = (
        px - below - above,
        py - reach[1, BELOW] - reach[1, ABOVE],
        pz - reach[2, BELOW] - reach[2, ABOVE],
    )
    plane, size = py * pz * STRIP, (max(below + above, py - ny, pz - nz) + 1) * STRIP
    batch, slots = _batch_and_ring(py * pz, below + above)
    cells = pointer(work.scratch[worker])
    weights = advance(cells, 2 * STRIP)
    ring = advance(weights, 6 * size)
    last_planes = advance(ring, slots * plane + TOGETHER * STRIP)
    shifted = advance(last_planes, above * plane)
    room = batch * plane + TOGETHER * STRIP

    column, sampling = rows.first_column + strip * STRIP, work.moments.shape[1] > 0
    first_time = 0 if sampling else 1
    _weigh(worker, work, column, weights, size, cells)
    va, energy_a = velocity(column, work.box, work.inverse_c2)
    vb, energy_b = velocity(column + LANES, work.box, work.inverse_c2)
    for which in range(3 * first_time, 6):
        first, taps = _window(integers, which)
        axis = which % 3
        for tap in range(taps if axis else 0):
            integers[which, tap] = (reach[axis, BELOW] + first + tap) * (pz if axis == 1 else 1) * STRIP
    count, width = rows.own.shape[1:]
    source, following = _address(rows.own, strip), _address(rows.own, strip + 1)
    # In a periodic box these are the first planes, which will have been overwritten when their turn comes.
    _gather(rows, source, strip, below + nx, above, last_planes)
    lead = min((above + batch) * ny * nz, count)  # of the rows to prefetch
    out, moments = _address(target, strip), pointer(work.moments[worker])
    total = complex_of(0.0, 0.0)
    x = gathered = row = 0
    while x < nx:
        planes = max(1, min(batch, nx - x, slots - x % slots - below - above))
        while gathered < x + planes + below + above:
            slot = gathered % slots
            run = min(x + planes + below + above - gathered, slots - slot)
            if gathered < below + nx:
                run = min(run, below + nx - gathered)
                _gather(rows, source, strip, gathered, run, advance(ring, slot * plane))
            else:
                for index in range(0, run * plane, LANES):
                    store(
                        ring, slot * plane + index, load(last_planes, (gathered - below - nx) * plane + index)
                    )
            gathered += run

        for time in range(first_time, 2):
            first, taps = _window(integers, 3 * time)
            slot_number = (x + below + first) % slots
            for tap in range(taps):
                integers[3 * time, tap] = slot_number * plane
                slot_number = slot_number + 1 if slot_number + 1 < slots else 0
        positions = planes * py * pz
        for start in range(0, positions, _IN_CACHE):
            for time in range(first_time, 2):
                shift(
                    advance(ring, start * STRIP),
                    advance(shifted, time * room + start * STRIP),
                    min(_IN_CACHE, positions - start),
                    advance(weights, 3 * time * size),
                    integers[3 * time],
                    _window(integers, 3 * time)[1],
                )
        # In place: with the halo dropped, each position moves down to where nothing more is read.
        for time in range(first_time, 2):
            values, left = advance(shifted, time * room), positions
            for axis in range(1, 3):
                if work.inverse_spacing[axis] != 0:
                    which = 3 * time + axis
                    left -= (py - ny) * pz if axis == 1 else pz - nz
                    shift(
                        values,
                        values,
                        left,
                        advance(weights, which * size),
                        integers[which],
                        _window(integers, which)[1],
                    )

        unshifted = advance(
            ring, (x + below) % slots * plane + (reach[1, BELOW] * pz + reach[2, BELOW]) * STRIP
        )
        in_batch = complex_of(0.0, 0.0)
        for line in range(planes * ny):
            first = (line // ny * py + line % ny if py > 1 else line) * pz * STRIP  # spares 1-D a division
            for at in range(first, first + nz * STRIP, STRIP):
                start, middle, end = advance(unshifted, at), advance(shifted, at), advance(shifted, room + at)
                if sampling:
                    add_row_moments(advance(moments, row * SAMPLES * MOMENTS), (start, middle, end), va, vb)
                    in_batch += load_complex(middle if work.whole_step == MIDDLE else start, 0)
                if len(target):
                    store_complex(out, row * target.shape[2], load_complex(end, 0))
                coming = row + lead
                upcoming = (
                    advance(source, coming * width)
                    if coming < count
                    else advance(following, (coming - count) * width)
                )
                for index in range(0, STRIP, 8):
                    prefetch(upcoming, index)
                row += 1
        total += in_batch
        x += planes

    if sampling:
        work.sums[worker, KINETIC] += lane_sum(total.real * energy_a + total.imag * energy_b)
        work.sums[worker, PARTICLES] += lane_sum(total.real + total.imag)


@part
def _stream(
    worker: int, rows: Surroundings, target: np.ndarray, work: LocalWork, strips: tuple[int, int]
) -> None:
    (first, end), workers = strips, len(work.scratch)
    for strip in range(
        first + (end - first) * worker // workers, first + (end - first) * (worker + 1) // workers
    ):
        _stream_strip(worker, rows, target, work, strip)


_stream_alone = Kernel(_stream)


@threaded
def _stream_on_threads(
    workers: int, rows: Surroundings, target: np.ndarray, work: LocalWork, strips: tuple[int, int]
) -> None:
    for worker in prange(workers):
        _stream(np.int64(worker), rows, target, work, strips)
