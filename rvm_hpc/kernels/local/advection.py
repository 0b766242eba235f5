"""Local advection in space: a semi-Lagrangian shift along each axis in turn, with the moments on the way.

A strip of columns goes through the rank's block in batches of planes. Each is shifted twice: to the middle of
the pass, only for its moments, and to the end.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.local.ring import (
    Ring,
    Surroundings,
    address,
    fill_ring,
    open_ring,
    plane_at,
    plane_size,
    planes_in_batch,
    ring_sizes,
)
from rvm_hpc.kernels.local.row_moments import MIDDLE, SAMPLES, add_row_moments
from rvm_hpc.kernels.local.shift import Window, find_weights, missing_dissipation, shift
from rvm_hpc.kernels.local.walls import Walls, clear_outgoing, finish_at_walls, let_in, total_outgoing
from rvm_hpc.kernels.momentum import POINTS, Velocity, velocity
from rvm_hpc.kernels.runtime.compile import LANES, STRIP, inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.kernels.simd.operations import (
    advance,
    complex_of,
    if_less,
    lane_numbers,
    lane_sum,
    load_complex,
    pointer,
    prefetch,
    store,
    store_complex,
)
from rvm_hpc.kernels.sums import KINETIC, MOMENTS, PARTICLES, TOTALS

_IN_CACHE = 16  # positions whose taps along x stay in the first-level cache for both shifts
_TO_MIDDLE, _TO_END = range(2)  # the two shifts
# Single strips: a shift in cells, vx, and for both shifts the strength of the added dissipation.
_CELLS, _VX, _STRENGTH, _STRIPS = 0, 1, 2, 4
CROSSINGS = (2, 2, 2)  # after the totals in `sums`: by the middle or the end, at each wall, Σf and its energy


class LocalWork(NamedTuple):
    box: np.ndarray
    inverse_c2: float
    inverse_spacing: np.ndarray  # along three axes; 0 where there is nothing to shift
    lengths: np.ndarray  # of the time to the middle and to the end
    frequency: np.ndarray  # one number, ω of the floor under the dissipation, which may be set after binding
    scales: np.ndarray
    dissipation: np.ndarray
    moments: np.ndarray  # (workers, rows, SAMPLES × MOMENTS), or no rows if they are not wanted
    sums: np.ndarray  # (workers, …), indexed by `kernels.sums`
    whole_step: int  # the sample of which `sums` gets the totals


class Scratch(NamedTuple):
    """Each has the worker as its first axis."""

    strips: np.ndarray
    ring: np.ndarray
    shifted: np.ndarray  # (workers, shift, numbers)
    weights: np.ndarray  # (workers, shift, axis, numbers)
    offsets: np.ndarray  # (workers, shift, axis, taps and then the window)


def scratch_shapes(block: tuple[int, ...], reach: np.ndarray) -> list[tuple[int, ...]]:
    """Of one worker's `Scratch`, for halos up to `reach`."""
    (ring, batch), taps = ring_sizes(block, reach), int(reach.sum(axis=1).max()) + 1
    return [(_STRIPS, STRIP), (ring,), (2, batch), (2, 3, taps * STRIP), (2, 3, -(-(taps + 2) // 8) * 8)]


def local_scratch(block: tuple[int, ...], reach: np.ndarray, workers: int) -> Scratch:
    *numbers, offsets = (aligned_zeros((workers, *shape)) for shape in scratch_shapes(block, reach))
    return Scratch._make([*numbers, offsets.view(np.int64)])


def bind_local(
    rows: Surroundings, walls: Walls, target: np.ndarray, work: LocalWork, scratch: Scratch, strips: range
) -> Callable[[], None]:
    """The call that streams these strips into `target`. It may be `rows.own`, or have no tiles."""
    return _stream.bind(len(scratch.ring), rows, walls, target, work, scratch, (strips.start, strips.stop))


@inline
def _window(offsets: np.ndarray) -> Window:
    return Window(offsets[-2], offsets[-1])


@part
def _weigh(
    worker: int, work: LocalWork, scratch: Scratch, column: int, time: int, va: Velocity, vb: Velocity
) -> None:
    """Find the weights and the window of one shift along each axis."""
    all_columns = work.box[POINTS, 0] * work.box[POINTS, 1] * work.box[POINTS, 2]
    length, cells = work.lengths[time], pointer(scratch.strips[worker, _CELLS])
    least = min(work.frequency[0] * abs(length) / 2, 1.0)
    for axis in range(3):
        window, weights = Window(0, 1), pointer(scratch.weights[worker, time, axis])
        if work.inverse_spacing[axis] == 0:
            store_complex(weights, 0, complex_of(1.0, 1.0))
        else:
            for half, v in ((0, va[axis]), (LANES, vb[axis])):
                moved = v * (length * work.inverse_spacing[axis])
                moved = if_less(lane_numbers() + (column + half), all_columns, moved, 0.0)
                store(cells, half, moved)
                if axis == 0:
                    store(
                        pointer(scratch.strips[worker, _STRENGTH + time]),
                        half,
                        missing_dissipation(moved, least),
                    )
            window = find_weights(weights, cells, least, work.scales, work.dissipation)
        scratch.offsets[worker, time, axis, -2], scratch.offsets[worker, time, axis, -1] = window


@inline
def _shift_along_x(worker: int, scratch: Scratch, ring: Ring, x: int, planes: int, first_time: int) -> None:
    for time in range(first_time, 2):
        offsets = scratch.offsets[worker, time, 0]
        slot = (ring.below + x + _window(offsets).first) % ring.slots
        for tap in range(_window(offsets).taps):
            offsets[tap], slot = slot * plane_size(ring), slot + 1 if slot + 1 < ring.slots else 0
    positions = planes * ring.py * ring.pz
    for start in range(0, positions, _IN_CACHE):
        for time in range(first_time, 2):
            offsets, weights = scratch.offsets[worker, time, 0], pointer(scratch.weights[worker, time, 0])
            source, target = (
                advance(ring.start, start * STRIP),
                advance(pointer(scratch.shifted[worker, time]), start * STRIP),
            )
            shift(source, target, min(_IN_CACHE, positions - start), weights, offsets, _window(offsets).taps)


@inline
def _shift_across(worker: int, scratch: Scratch, ring: Ring, planes: int, time: int) -> None:
    """Along y and z, in place: with its halo dropped, each position moves down to where no more is read."""
    values, positions = pointer(scratch.shifted[worker, time]), planes * ring.py * ring.pz
    corner = divmod(ring.corner // STRIP, ring.pz)
    for axis, stride, halos in ((1, ring.pz, ring.py - ring.ny), (2, 1, ring.pz - ring.nz)):
        if halos:
            offsets, positions = scratch.offsets[worker, time, axis], positions - halos * stride
            first, taps = _window(offsets)
            for tap in range(taps):
                offsets[tap] = (corner[axis - 1] + first + tap) * stride * STRIP
            shift(values, values, positions, pointer(scratch.weights[worker, time, axis]), offsets, taps)


@inline
def _prefetch_row(tiles: np.ndarray, strips: tuple[Pointer, Pointer], row: int) -> None:
    """Counting on from the first of two strips through the second."""
    _, count, width = tiles.shape
    start = advance(strips[0], row * width) if row < count else advance(strips[1], (row - count) * width)
    for index in range(0, STRIP, 8):
        prefetch(start, index)


@inline
def _count_and_energy(sums: np.ndarray, count: int, energy: int, f: Vector, energies: Vector) -> None:
    sums[count] += lane_sum(f.real + f.imag)
    sums[energy] += lane_sum(f.real * energies.real + f.imag * energies.imag)


@part
def _stream_strip(
    worker: int,
    rows: Surroundings,
    walls: Walls,
    target: np.ndarray,
    work: LocalWork,
    scratch: Scratch,
    strip: int,
) -> None:
    """A strip's two halves are handled as the real and imaginary parts of one value."""
    column, sampling = rows.first_column + strip * STRIP, work.moments.shape[1] > 0
    va, energy_a = velocity(column, work.box, work.inverse_c2)
    vb, energy_b = velocity(column + LANES, work.box, work.inverse_c2)
    first_time = _TO_MIDDLE if sampling else _TO_END
    has_walls = len(walls.incoming) > 0
    for time in range(first_time, 2):
        _weigh(worker, work, scratch, column, time, va, vb)
        if has_walls:
            clear_outgoing(walls, time, column)
    vx = pointer(scratch.strips[worker, _VX])
    store_complex(vx, 0, complex_of(va[0], vb[0]))

    ring = open_ring(rows, strip, pointer(scratch.ring[worker]))
    to_middle, to_end = (
        pointer(scratch.shifted[worker, _TO_MIDDLE]),
        pointer(scratch.shifted[worker, _TO_END]),
    )
    out, moments = address(target, strip), pointer(work.moments[worker])
    sources = address(rows.own, strip), address(rows.own, strip + 1)
    lead = min((ring.above + ring.batch) * ring.ny * ring.nz, rows.own.shape[1])
    total = complex_of(0.0, 0.0)
    x = filled = row = 0
    while x < ring.nx:
        planes = planes_in_batch(ring, x)
        needed = ring.below + x + planes + ring.above
        fill_ring(ring, rows, strip, filled, needed)
        if has_walls:
            let_in(ring, walls, address(rows.outside, strip), rows.own.shape[2], vx, filled, needed)
        _shift_along_x(worker, scratch, ring, x, planes, first_time)
        for time in range(first_time, 2):
            if has_walls:
                finish_at_walls(
                    ring,
                    walls,
                    x,
                    planes,
                    pointer(scratch.weights[worker, time, 0]),
                    _window(scratch.offsets[worker, time, 0]),
                    pointer(scratch.strips[worker, _STRENGTH + time]),
                    work.dissipation,
                    pointer(scratch.shifted[worker, time]),
                    time,
                    column,
                )
            _shift_across(worker, scratch, ring, planes, time)

        unshifted = advance(plane_at(ring, ring.below + x), ring.corner)
        in_batch = complex_of(0.0, 0.0)  # summed apart, so that tiny values are not rounded away
        for plane in range(planes):
            for y in range(ring.ny):
                for z in range(ring.nz):
                    at = ((plane * ring.py + y) * ring.pz + z) * STRIP
                    samples = advance(unshifted, at), advance(to_middle, at), advance(to_end, at)
                    if sampling:
                        add_row_moments(advance(moments, row * SAMPLES * MOMENTS), samples, va, vb)
                        in_batch += load_complex(samples[1] if work.whole_step == MIDDLE else samples[0], 0)
                    if len(target):
                        store_complex(out, row * target.shape[2], load_complex(samples[2], 0))
                    _prefetch_row(rows.own, sources, row + lead)
                    row += 1
        total += in_batch
        x, filled = x + planes, needed

    if sampling:
        sums, energies = work.sums[worker], complex_of(energy_a, energy_b)
        _count_and_energy(sums, PARTICLES, KINETIC, total, energies)
        for index in range(4 if has_walls else 0):
            place = TOTALS + 2 * index
            time, side = divmod(index, 2)
            _count_and_energy(sums, place, place + 1, total_outgoing(walls, time, side, column), energies)


@WorkerKernel
def _stream(
    worker: int,
    workers: int,
    rows: Surroundings,
    walls: Walls,
    target: np.ndarray,
    work: LocalWork,
    scratch: Scratch,
    strips: tuple[int, int],
) -> None:
    first, count = strips[0], strips[1] - strips[0]
    for strip in range(first + count * worker // workers, first + count * (worker + 1) // workers):
        _stream_strip(worker, rows, walls, target, work, scratch, strip)
