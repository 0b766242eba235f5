"""Streaming at px/γ, where γ varies along x with the potential.

As in `local/`, a strip of columns is shifted twice from the same start: to the middle of the pass, only for
its moments, and to the end.
"""

import numpy as np

from rvm_hpc.kernels.canonical.fluxes import Line, StreamWork, find_fluxes
from rvm_hpc.kernels.canonical.particles import inverse_gamma_at, particles_at, velocity_and_energy
from rvm_hpc.kernels.local.batch import TO_END, TO_MIDDLE
from rvm_hpc.kernels.local.ghosts import fill_ghosts
from rvm_hpc.kernels.local.ring import ABOVE, BELOW, Surroundings, gather, line_as_ring, strip_at
from rvm_hpc.kernels.local.row_moments import MIDDLE, SAMPLES, add_row_moments
from rvm_hpc.kernels.local.runs import clear_copy, last_occupied, next_run, open_search
from rvm_hpc.kernels.local.walls import LEFT, RIGHT, Walls, clear_outgoing, outgoing_at
from rvm_hpc.kernels.occupancy import Span, is_empty, overlap, share_of_strips
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.numbers import LANES, STRIP
from rvm_hpc.kernels.simd.operations import (
    absolute,
    advance,
    any_less,
    complex_of,
    if_less,
    lane_sum,
    load,
    load_complex,
    pointer,
    splat,
    store,
    store_complex,
)
from rvm_hpc.kernels.sums import KINETIC, MOMENTS, PARTICLES, crossed_at

_LINE = 2  # in a worker's scratch, a copy of f comes after the fluxes of the two shifts
_INSIDE = 1 - 1e-12  # of a cell


@inline
def _without_faint_ends(line: Line, below: int, reached: Span, above: int, faint: float) -> Span:
    """The part of the `reached` rows outside which the strip is faint, before and after the shift."""
    first, end = reached[0] - below, reached[1] + above
    while first < end and not _is_above_faint(line, first, faint):
        first += 1
    while first < end and not _is_above_faint(line, end - 1, faint):
        end -= 1
    return overlap((first - above, end + below), reached) if first < end else (0, 0)


@inline
def _is_above_faint(line: Line, row: int, faint: float) -> bool:
    f = load_complex(line.start, row * STRIP)
    return any_less(faint, absolute(f.real) + absolute(f.imag))


@part
def _finish_at_wall(
    worker: int,
    work: StreamWork,
    walls: Walls,
    line: Line,
    side: int,
    first_shift: int,
    fluxes: Pointer,
    gap: int,
) -> None:
    """Note what leaves through a wall of the block, given the `fluxes` through its face."""
    face, outwards = (line.first, -1) if side == LEFT else (line.end, 1)
    if walls.is_open[side]:
        # Beyond it f does not vary, so as much enters the end cell as streams on from it.
        onward, beside = advance(fluxes, -2 * STRIP if side == LEFT else 2 * STRIP), face - outwards
        find_fluxes(work, line, (beside, beside + 1), first_shift, 0.0, onward, gap)
        for which in range(first_shift, 2):
            for half in range(0, STRIP, LANES):
                at, px = which * gap + half, load(pointer(work.model.momenta), line.column + half)
                store(fluxes, at, if_less(px * outwards, 0.0, load(onward, at), load(fluxes, at)))
    for which in range(first_shift, 2):
        outgoing, _ = outgoing_at(walls, which, side, line.column)
        for half in range(0, STRIP, LANES):
            leaving = load(fluxes, which * gap + half) * outwards
            store(outgoing, half, leaving)
            if first_shift == TO_MIDDLE:
                one = particles_at(work.model, line.column + half, work.at_faces, face)
                _, energy = velocity_and_energy(one, work.model.inverse_c2)
                work.sums[worker, crossed_at(which, side)] += lane_sum(leaving)
                work.sums[worker, crossed_at(which, side) + 1] += lane_sum(leaving * energy)


@inline
def _copy_strip(
    rows: Surroundings,
    walls: Walls,
    work: StreamWork,
    strip: int,
    reached: Span,
    copy: Pointer,
    vx: Pointer,
) -> Line:
    """The `reached` rows, with their halos and ghosts. `vx` is room for a strip."""
    planes, below, above = len(rows.numbers), rows.reach[0, BELOW], rows.reach[0, ABOVE]
    count, column = planes - below - above, rows.first_column + strip * STRIP
    half_stencil = len(work.model.stencil) // 2
    first, end = reached[0], reached[1] + below + above
    ring = line_as_ring(copy, below, count, above)
    gather(rows, strip, ring, first, end - first, advance(copy, first * STRIP))
    if len(walls.to_end_cell):
        face = 0 if walls.gaps[LEFT] == 0 else count  # either wall will do, since A is 0 on both
        for half in range(0, STRIP, LANES):
            one = particles_at(work.model, column + half, work.at_faces, face)
            store(vx, half, one.px * inverse_gamma_at(one.px, one, work.model.inverse_c2))
        outside = strip_at(rows.outside, strip)
        fill_ghosts(ring, walls, outside, rows.own.shape[2], vx, work.ahead, first, end)
    return Line(
        start=advance(copy, below * STRIP),
        column=column,
        lowest_foot=half_stencil - 1.0 - below,
        highest_foot=above - half_stencil + _INSIDE,
        first=-walls.gaps[LEFT],
        end=count + walls.gaps[RIGHT],
    )


@inline
def _shifted(line: Line, fluxes: Pointer, row: int, is_positive: bool) -> Vector:
    """A row's new f. It also takes the place of the flux through the row's lower face."""
    at = row * STRIP
    f = load_complex(line.start, at) + (load_complex(fluxes, at) - load_complex(fluxes, at + STRIP))
    if is_positive:  # against rounding
        f = complex_of(if_less(f.real, 0.0, 0.0, f.real), if_less(f.imag, 0.0, 0.0, f.imag))
    store_complex(fluxes, at, f)
    return f


@part
def _stream_strip(
    worker: int,
    rows: Surroundings,
    walls: Walls,
    target: np.ndarray,
    work: StreamWork,
    scratch: np.ndarray,
    strip: int,
) -> None:
    model, count, gap = work.model, rows.own.shape[1], scratch.shape[2]
    to_middle = advance(pointer(scratch[worker, TO_MIDDLE]), 2 * STRIP)  # with room for `_finish_at_wall`
    to_end, first_shift = advance(to_middle, gap), TO_MIDDLE if work.moments.shape[1] else TO_END
    search = open_search(rows, walls, strip, work.spans)
    last = last_occupied(search)
    reached = next_run(search, last, 0)[0], min(last + 1, count)  # all runs, with their gaps
    clear_copy(rows, target, strip, reached[1] - reached[0])
    clear_outgoing(walls, first_shift, rows.first_column + strip * STRIP)
    if is_empty(reached):
        return
    line = _copy_strip(rows, walls, work, strip, reached, pointer(scratch[worker, _LINE]), to_middle)
    first, end = _without_faint_ends(
        line, rows.reach[0, BELOW], reached, rows.reach[0, ABOVE], model.faint[0]
    )
    find_fluxes(
        work, line, (first, end + 1), first_shift, work.frequency[0], advance(to_middle, first * STRIP), gap
    )
    for side in range(2 if len(walls.to_end_cell) else 0):
        face = 0 if side == LEFT else count
        if walls.gaps[side] == 0 and first <= face <= end and first < end:
            _finish_at_wall(
                worker, work, walls, line, side, first_shift, advance(to_middle, face * STRIP), gap
            )

    out, moments = strip_at(target, strip), pointer(work.moments[worker])
    particles = kinetic = splat(0.0)
    for row in range(reached[0], reached[1]):
        f = complex_of(0.0, 0.0)
        if first <= row < end:
            f = _shifted(line, to_end, row, model.positive)
            if first_shift == TO_MIDDLE:
                _shifted(line, to_middle, row, model.positive)
                va, ka = velocity_and_energy(
                    particles_at(model, line.column, work.at_rows, row), model.inverse_c2
                )
                vb, kb = velocity_and_energy(
                    particles_at(model, line.column + LANES, work.at_rows, row), model.inverse_c2
                )
                at = row * STRIP
                samples = advance(line.start, at), advance(to_middle, at), advance(to_end, at)
                add_row_moments(advance(moments, row * SAMPLES * MOMENTS), samples, va, vb)
                whole = load_complex(to_middle if work.whole_step == MIDDLE else line.start, at)
                particles += whole.real + whole.imag
                kinetic += whole.real * ka + whole.imag * kb
        if len(target):
            store_complex(out, row * target.shape[2], f)
    if first_shift == TO_MIDDLE:
        work.sums[worker, PARTICLES] += lane_sum(particles)
        work.sums[worker, KINETIC] += lane_sum(kinetic)


@WorkerKernel
def stream_strips(
    worker: int,
    workers: int,
    rows: Surroundings,
    walls: Walls,
    target: np.ndarray,
    work: StreamWork,
    scratch: np.ndarray,
    strips: tuple[int, int],
) -> None:
    """Stream these strips into `target`, which may be `rows.own`. If it has no tiles, only take moments."""
    first, end = share_of_strips(worker, workers, work.occupancy, rows.first_column, strips, STRIP)
    for strip in range(first, end):
        _stream_strip(worker, rows, walls, target, work, scratch, strip)
