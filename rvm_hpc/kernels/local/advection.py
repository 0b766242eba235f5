"""The kernel of local streaming.

A strip of columns goes through the rank's block in batches of planes. Each batch is shifted twice from the
same start: to the middle of the pass, only for its moments, and to the end. Where the strip's two vectors are
treated alike, they are handled as the real and imaginary parts of one complex vector. Planes that the strip's
particles cannot reach are skipped.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.occupancy import Occupancy, is_empty, share_of_strips
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.sums import KINETIC, MOMENTS, PARTICLES, TOTALS

from ..momentum import Velocity, node_count, velocity
from ..simd.lanes import Pointer, Vector
from ..simd.memory import CACHE_LINE_NUMBERS
from ..simd.numbers import LANES, STRIP
from ..simd.operations import (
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
from .batch import (
    CELLS,
    FIRST_TAP,
    STRENGTH,
    TAPS,
    TO_END,
    TO_MIDDLE,
    VX,
    Scratch,
    flux_form,
    limited_along_x,
    shift_across,
    shift_along_x,
    window_of,
)
from .fluxes import find_flux_form
from .ghosts import fill_ghosts, hold_open_ends
from .ring import (
    Surroundings,
    fill_ring,
    open_ring,
    plane_at,
    planes_in_batch,
    strip_at,
)
from .row_moments import END, MIDDLE, SAMPLES, add_row_moments
from .runs import clear_copy, last_occupied, next_run, open_search, reached_along_y
from .shift import Window, find_weights, missing_dissipation
from .wall_fluxes import redo_at_walls
from .walls import (
    ShiftAlongX,
    Walls,
    clear_outgoing,
    finish_at_walls,
    total_outgoing,
)

# The shape of what follows the totals in `sums`: what has left by (the middle or the end, wall, Σf or ΣKf).
CROSSINGS = (2, 2, 2)


class LocalWork(NamedTuple):
    box: np.ndarray  # of momentum
    inverse_c2: float
    inverse_spacing: np.ndarray  # of space, along three axes; 0 where there is nothing to shift
    lengths: np.ndarray  # the times to the middle and to the end
    ahead: float  # how long the momenta are ahead of the positions, which the ghosts allow for
    # One number ω, which may be set after binding. Over a time h, every column gets at least the dissipation
    # of a shift by ω h/2 cells, or by one cell if that is less.
    frequency: np.ndarray
    scales: np.ndarray  # from `lagrange_scales`
    dissipation: np.ndarray  # from `dissipation_weights`
    positive: bool  # whether to shift by clipped fluxes
    moments: np.ndarray  # (workers, rows, SAMPLES × MOMENTS), or no rows if they are not wanted
    sums: np.ndarray  # (workers, numbers): the totals of `kernels.sums`, and then the `CROSSINGS`
    whole_step: int  # the sample, START or MIDDLE, of which `sums` gets the totals
    occupancy: Occupancy  # only to share out the strips
    spans: np.ndarray  # as in `Search`


def bind_local(
    rows: Surroundings, walls: Walls, target: np.ndarray, work: LocalWork, scratch: Scratch, strips: range
) -> Callable[[], None]:
    """The call that streams these strips into `target`, which may be `rows.own` itself.

    If `target` has no tiles, only the moments are taken.
    """
    return _stream.bind(len(scratch.ring), rows, walls, target, work, scratch, (strips.start, strips.stop))


@part
def _find_shift(
    worker: int, work: LocalWork, scratch: Scratch, column: int, which: int, va: Velocity, vb: Velocity
) -> None:
    """Store the weights and the window along each axis, for the shift `TO_MIDDLE` or `TO_END`."""
    length, cells = work.lengths[which], pointer(scratch.strips[worker, CELLS])
    least = min(work.frequency[0] * abs(length) / 2, 1.0)  # cells
    strength = pointer(scratch.strips[worker, STRENGTH + which])
    for axis in range(3):
        window, weights = Window(0, 1), pointer(scratch.weights[worker, which, axis])
        if work.inverse_spacing[axis] == 0:
            store_complex(weights, 0, complex_of(1.0, 1.0))
        else:
            for half, v in ((0, va[axis]), (LANES, vb[axis])):
                moved = v * (length * work.inverse_spacing[axis])
                moved = if_less(
                    lane_numbers() + (column + half), float(node_count(work.box)), moved, 0.0
                )  # not spare columns
                store(cells, half, moved)
                if axis == 0:
                    store(strength, half, missing_dissipation(moved, least))
            window = find_weights(weights, cells, least, work.scales, work.dissipation)
            if work.positive:
                form = pointer(scratch.flux_forms[worker, which, axis])
                window = find_flux_form(form, weights, window, cells, least)
        offsets = scratch.offsets[worker, which, axis]
        offsets[FIRST_TAP], offsets[TAPS] = window


@inline
def _prefetch_row(tiles: np.ndarray, strips: tuple[Pointer, Pointer], row: int) -> None:
    """Prefetch a row of the first of two `strips`. Rows past its last are those of the second."""
    _, count, width = tiles.shape
    start = advance(strips[0], row * width) if row < count else advance(strips[1], (row - count) * width)
    for index in range(0, STRIP, CACHE_LINE_NUMBERS):
        prefetch(start, index)


@inline
def _count_and_energy(sums: np.ndarray, count: int, energy: int, f: Vector, energies: Vector) -> None:
    """Add a strip's Σf to `sums[count]`, and its ΣKf to `sums[energy]`."""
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
    column, sampling = rows.first_column + strip * STRIP, work.moments.shape[1] > 0
    va, energy_a = velocity(column, work.box, work.inverse_c2)
    vb, energy_b = velocity(column + LANES, work.box, work.inverse_c2)
    first_shift = TO_MIDDLE if sampling else TO_END
    has_walls = len(walls.to_end_cell) > 0
    search = open_search(rows, walls, strip, work.spans)
    last = last_occupied(search)
    run, in_plane = next_run(search, last, 0), rows.own.shape[1] // search.own
    for which in range(first_shift, 2 if has_walls else 0):
        clear_outgoing(walls, which, column)
    if is_empty(run):
        clear_copy(rows, target, strip, 0)
        return
    for which in range(first_shift, 2):
        _find_shift(worker, work, scratch, column, which, va, vb)
    vx = pointer(scratch.strips[worker, VX])
    store_complex(vx, 0, complex_of(va[0], vb[0]))

    ring = open_ring(rows, strip, reached_along_y(search, run[0], last), pointer(scratch.ring[worker]))
    clear_copy(rows, target, strip, (run[1] - run[0]) * ring.ny * ring.nz)
    to_middle = pointer(scratch.shifted[worker, TO_MIDDLE])
    to_end = pointer(scratch.shifted[worker, TO_END])
    out, moments = strip_at(target, strip), pointer(work.moments[worker])
    sources = strip_at(rows.own, strip), strip_at(rows.own, strip + 1)
    lead = min((ring.above + ring.batch) * in_plane, rows.own.shape[1])  # rows, for prefetching
    total = complex_of(0.0, 0.0)
    x = filled = run[0]
    while x < ring.nx:
        planes = planes_in_batch(ring, x, run[1])
        needed = ring.below + x + planes + ring.above
        fill_ring(ring, rows, strip, filled, needed)
        if has_walls:
            outside, ahead = strip_at(rows.outside, strip), work.ahead * work.inverse_spacing[0]
            fill_ghosts(ring, walls, outside, rows.own.shape[2], vx, ahead, filled, needed)
        if work.positive and work.inverse_spacing[0] != 0:
            limited_along_x(worker, scratch, ring, x, planes, first_shift, x == run[0])
        else:
            shift_along_x(worker, scratch, ring, x, planes, first_shift)
        for which in range(first_shift, 2):
            if has_walls:
                along_x = ShiftAlongX(
                    number=which,
                    column=column,
                    weights=pointer(scratch.weights[worker, which, 0]),
                    window=window_of(scratch.offsets[worker, which, 0]),
                    strength=pointer(scratch.strips[worker, STRENGTH + which]),
                    dissipation=work.dissipation,
                    result=pointer(scratch.shifted[worker, which]),
                )
                if work.positive:
                    redo_at_walls(ring, walls, along_x, flux_form(worker, scratch, which, 0), x, planes)
                else:
                    finish_at_walls(ring, walls, along_x, x, planes)
                hold_open_ends(ring, walls, along_x, vx, x, planes)
            shift_across(worker, scratch, ring, planes, which, work.positive)

        unshifted = advance(plane_at(ring, ring.below + x), ring.corner)
        at_whole_step = to_middle if work.whole_step == MIDDLE else unshifted
        in_batch = complex_of(0.0, 0.0)  # summed apart, so that tiny values are not rounded away
        for plane in range(planes):
            row = (x + plane) * in_plane + ring.first_y * ring.nz
            for y in range(ring.ny):
                for z in range(ring.nz):
                    at = ((plane * ring.wide_ny + y) * ring.wide_nz + z) * STRIP
                    samples = advance(unshifted, at), advance(to_middle, at), advance(to_end, at)
                    if sampling:
                        add_row_moments(advance(moments, row * SAMPLES * MOMENTS), samples, va, vb)
                        in_batch += load_complex(at_whole_step, at)
                    if len(target):
                        store_complex(out, row * target.shape[2], load_complex(samples[END], 0))
                    _prefetch_row(rows.own, sources, row + lead)
                    row += 1
        total += in_batch
        x, filled = x + planes, needed
        if x == run[1]:
            run = next_run(search, last, x)
            x = filled = run[0]

    if sampling:
        sums, energies = work.sums[worker], complex_of(energy_a, energy_b)
        _count_and_energy(sums, PARTICLES, KINETIC, total, energies)
        if has_walls:
            for which in range(2):
                for side in range(2):
                    place, outgoing = (
                        TOTALS + 2 * (2 * which + side),
                        total_outgoing(walls, which, side, column),
                    )
                    _count_and_energy(sums, place, place + 1, outgoing, energies)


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
    first, end = share_of_strips(worker, workers, work.occupancy, rows.first_column, strips, STRIP)
    for strip in range(first, end):
        _stream_strip(worker, rows, walls, target, work, scratch, strip)
