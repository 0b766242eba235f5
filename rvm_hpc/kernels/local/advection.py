"""The kernel of local streaming.

A strip of columns goes through the rank's block in batches of planes. Each batch is shifted twice from the
same start: to the middle of the pass, only for its moments, and to the end. Where the strip's two vectors are
treated alike, they are handled as the real and imaginary parts of one complex vector. Planes that the strip's
particles cannot reach are skipped.
"""

from collections.abc import Callable

import numpy as np

from rvm_hpc.kernels.occupancy import is_empty, share_of_strips
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.sums import KINETIC, MOMENTS, PARTICLES, crossed_at

from ..momentum import velocity
from ..simd.lanes import Pointer, Vector
from ..simd.memory import CACHE_LINE_NUMBERS
from ..simd.numbers import LANES, STRIP
from ..simd.operations import (
    advance,
    complex_of,
    lane_sum,
    load_complex,
    pointer,
    prefetch,
    store_complex,
)
from .batch import (
    STRENGTH,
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
from .ghosts import fill_ghosts, hold_open_ends
from .ring import (
    Ring,
    Surroundings,
    fill_ring,
    open_ring,
    plane_at,
    planes_in_batch,
    strip_at,
)
from .row_moments import END, MIDDLE, SAMPLES, add_row_moments
from .runs import clear_copy, last_occupied, next_run, open_search, reached_along_y
from .wall_fluxes import redo_at_walls
from .walls import (
    ShiftAlongX,
    Walls,
    clear_outgoing,
    finish_at_walls,
    total_outgoing,
)
from .work import LocalWork, find_shift


def bind_local(
    rows: Surroundings, walls: Walls, target: np.ndarray, work: LocalWork, scratch: Scratch, strips: range
) -> Callable[[], None]:
    """The call that streams these strips into `target`, which may be `rows.own` itself.

    If `target` has no tiles, only the moments are taken.
    """
    return _stream.bind(len(scratch.ring), rows, walls, target, work, scratch, (strips.start, strips.stop))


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


@inline
def _add_totals(sums: np.ndarray, walls: Walls, column: int, total: Vector, energies: Vector) -> None:
    """Those of a strip, from its `total` over the block, and of what has left it through the walls."""
    _count_and_energy(sums, PARTICLES, KINETIC, total, energies)
    if len(walls.to_end_cell):
        for which in range(2):
            for side in range(2):
                place, outgoing = crossed_at(which, side), total_outgoing(walls, which, side, column)
                _count_and_energy(sums, place, place + 1, outgoing, energies)


@inline
def _complete_at_walls(
    worker: int,
    work: LocalWork,
    scratch: Scratch,
    ring: Ring,
    walls: Walls,
    which: int,
    column: int,
    x: int,
    planes: int,
) -> None:
    """Mend one shift along x of the `planes` from `x` on, where they are near a wall."""
    shift = ShiftAlongX(
        number=which,
        column=column,
        weights=pointer(scratch.weights[worker, which, 0]),
        window=window_of(scratch.offsets[worker, which, 0]),
        strength=pointer(scratch.strips[worker, STRENGTH + which]),
        dissipation=work.dissipation,
        result=pointer(scratch.shifted[worker, which]),
    )
    if work.positive:
        redo_at_walls(ring, walls, shift, flux_form(worker, scratch, which, 0), x, planes)
    else:
        finish_at_walls(ring, walls, shift, x, planes)
    hold_open_ends(ring, walls, shift, pointer(scratch.strips[worker, VX]), x, planes)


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
    clear_outgoing(walls, first_shift, column)
    if is_empty(run):
        clear_copy(rows, target, strip, 0)
        return
    for which in range(first_shift, 2):
        find_shift(worker, work, scratch, column, which, va, vb)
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
                _complete_at_walls(worker, work, scratch, ring, walls, which, column, x, planes)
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
        _add_totals(work.sums[worker], walls, column, total, complex_of(energy_a, energy_b))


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
