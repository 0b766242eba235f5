"""Streaming at px/γ, where γ varies along x with the potential.

As in `local/`, a strip of columns is shifted twice from the same start: to the middle of the pass, only for
its moments, and to the end. Slow columns get the same floor under their dissipation, here as a flux. Face i
lies below the block's row i.
"""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.canonical.crossing import crossing, within
from rvm_hpc.kernels.canonical.particles import Model, inverse_gamma_at, particles_at, velocity_and_energy
from rvm_hpc.kernels.local.ghosts import fill_ghosts
from rvm_hpc.kernels.local.ring import ABOVE, BELOW, Ring, Surroundings, gather, strip_at
from rvm_hpc.kernels.local.row_moments import MIDDLE, SAMPLES, add_row_moments
from rvm_hpc.kernels.local.runs import clear_copy, last_occupied, next_run, open_search
from rvm_hpc.kernels.local.shift import missing_dissipation
from rvm_hpc.kernels.local.walls import LEFT, RIGHT, Walls, clear_outgoing, outgoing_at
from rvm_hpc.kernels.occupancy import Occupancy, Span, is_empty, overlap, share_of_strips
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
from rvm_hpc.kernels.sums import KINETIC, MOMENTS, PARTICLES, TOTALS

_TO_MIDDLE, _TO_END, _LINE = range(3)  # a worker's scratch: the fluxes of the two shifts, and a copy of f
_HIGHEST_FLOOR = 0.5  # cells. With more, the room that the limiter leaves for it would hold particles back
_INSIDE = 1 - 1e-12  # of a cell


class StreamWork(NamedTuple):
    model: Model
    at_rows: np.ndarray  # the potential in the middle of the pass
    at_faces: np.ndarray
    cells: np.ndarray  # the times to the middle and to the end, over Δx
    lengths: np.ndarray  # those times themselves
    frequency: np.ndarray  # this and the rest are as in `local.advection.LocalWork`
    moments: np.ndarray
    sums: np.ndarray
    whole_step: int
    occupancy: Occupancy
    spans: np.ndarray


class _Line(NamedTuple):
    """A strip's copy, whose rows count from the first of the block."""

    start: Pointer
    column: int
    lowest_foot: float  # that the halos allow, in cells above a face
    highest_foot: float
    first: int  # the rows between the walls that particles cross, however far off those are
    end: int


@inline
def _dissipation(line: _Line, face: int, half: int, stencil: tuple[float, ...]) -> Vector:
    """Its flux for a unit of strength. It sees the mirror image of f in a wall, so none goes through."""
    flux, first = splat(0.0), face - len(stencil) // 2
    for tap in range(len(stencil)):
        row = min(max(first + tap, 2 * line.first - 1 - first - tap), 2 * line.end - 1 - first - tap)
        flux += stencil[tap] * load(line.start, row * STRIP + half)
    return flux


@inline
def _find_feet(work: StreamWork, line: _Line, face: int, half: int, out: Pointer, gap: int) -> None:
    """Store at `out` a face's feet for the shift to the middle, and `gap` later those for the end."""
    inverse_c2, one = work.model.inverse_c2, particles_at(work.model, line.column + half, work.at_faces, face)
    inverse = inverse_gamma_at(one.px, one, inverse_c2)
    v = one.px * inverse
    slope = v * one.pull * (inverse * inverse * inverse_c2)  # ∂v/∂x
    for which in range(2):
        foot = v * (slope * (work.lengths[which] / 2) - 1.0) * work.cells[which]
        store(out, which * gap, within(foot, splat(line.lowest_foot), splat(line.highest_foot)))


@part
def _find_fluxes(
    work: StreamWork,
    line: _Line,
    faces: tuple[int, int],
    first_shift: int,
    frequency: float,
    out: Pointer,
    gap: int,
) -> None:
    """Through the first of the `faces` and up to the second. They take the places of their feet."""
    model = work.model
    for face in range(faces[0], faces[1]):  # two short loops hide more latency than a long one
        for half in range(0, STRIP, LANES):
            _find_feet(work, line, face, half, advance(out, (face - faces[0]) * STRIP + half), gap)
    for face in range(faces[0], faces[1]):
        for half in range(0, STRIP, LANES):
            above, place = (
                advance(line.start, face * STRIP + half),
                advance(out, (face - faces[0]) * STRIP + half),
            )
            added = splat(0.0)
            if any_less(absolute(load(place, gap)), frequency * work.lengths[_TO_END] / 2):
                added = _dissipation(line, face, half, model.stencil)
                if model.positive:
                    added = within(added, load(above, 0) * -0.25, load(above, -STRIP) * 0.25)
            for which in range(first_shift, 2):
                foot, least = (
                    load(place, which * gap),
                    min(frequency * work.lengths[which] / 2, _HIGHEST_FLOOR),
                )
                most = 1.0 - 0.5 * missing_dissipation(
                    foot, 2 * least
                )  # which leaves room for the dissipation
                flux = crossing(above, STRIP, foot, model.stencil, model.positive, most)
                store(place, which * gap, flux + added * missing_dissipation(foot, least))


@inline
def _occupied(line: _Line, below: int, reached: Span, above: int, faint: float) -> Span:
    """The part of the `reached` rows outside which the strip is faint, before and after the shift."""
    first, end = reached[0] - below, reached[1] + above
    while first < end and not _is_seen(line, first, faint):
        first += 1
    while first < end and not _is_seen(line, end - 1, faint):
        end -= 1
    return overlap((first - above, end + below), reached) if first < end else (0, 0)


@inline
def _is_seen(line: _Line, row: int, faint: float) -> bool:
    f = load_complex(line.start, row * STRIP)
    return any_less(faint, absolute(f.real) + absolute(f.imag))


@part
def _finish_at_wall(
    worker: int,
    work: StreamWork,
    walls: Walls,
    line: _Line,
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
        _find_fluxes(work, line, (beside, beside + 1), first_shift, 0.0, onward, gap)
        for which in range(first_shift, 2):
            for half in range(0, STRIP, LANES):
                at, px = which * gap + half, load(pointer(work.model.momenta), line.column + half)
                store(fluxes, at, if_less(px * outwards, 0.0, load(onward, at), load(fluxes, at)))
    for which in range(first_shift, 2):
        outgoing, _ = outgoing_at(walls, which, side, line.column)
        for half in range(0, STRIP, LANES):
            leaving = load(fluxes, which * gap + half) * outwards
            store(outgoing, half, leaving)
            if first_shift == _TO_MIDDLE:
                one, place = (
                    particles_at(work.model, line.column + half, work.at_faces, face),
                    2 * which + side,
                )
                _, energy = velocity_and_energy(one, work.model.inverse_c2)
                work.sums[worker, TOTALS + 2 * place] += lane_sum(leaving)
                work.sums[worker, TOTALS + 2 * place + 1] += lane_sum(leaving * energy)


@inline
def _copy_strip(
    rows: Surroundings,
    walls: Walls,
    work: StreamWork,
    strip: int,
    reached: Span,
    copy: Pointer,
    spare: Pointer,
) -> _Line:
    """The `reached` rows, with their halos and ghosts."""
    planes, below, above = len(rows.numbers), rows.reach[0, BELOW], rows.reach[0, ABOVE]
    count, column, half_stencil = (
        planes - below - above,
        rows.first_column + strip * STRIP,
        len(work.model.stencil) // 2,
    )
    first, end = reached[0], reached[1] + below + above
    ring = Ring(copy, planes, 1, below, above, count, 1, 1, 1, 1, 0, 0)
    gather(rows, strip, ring, first, end - first, advance(copy, first * STRIP))
    if len(walls.to_end_cell):
        for half in range(0, STRIP, LANES):  # A is 0 on a conductor
            one = particles_at(
                work.model, column + half, work.at_faces, 0 if walls.gaps[LEFT] == 0 else count
            )
            store(spare, half, one.px * inverse_gamma_at(one.px, one, work.model.inverse_c2))
        outside = strip_at(rows.outside, strip)
        fill_ghosts(ring, walls, outside, rows.own.shape[2], spare, work.cells[_TO_MIDDLE], first, end)
    return _Line(
        start=advance(copy, below * STRIP),
        column=column,
        lowest_foot=half_stencil - 1.0 - below,
        highest_foot=above - half_stencil + _INSIDE,
        first=-walls.gaps[LEFT],
        end=count + walls.gaps[RIGHT],
    )


@inline
def _shifted(line: _Line, fluxes: Pointer, row: int, is_positive: bool) -> Vector:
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
    to_middle = advance(pointer(scratch[worker, _TO_MIDDLE]), 2 * STRIP)  # with room for `_finish_at_wall`
    to_end, first_shift = advance(to_middle, gap), _TO_MIDDLE if work.moments.shape[1] else _TO_END
    search = open_search(rows, walls, strip, work.spans)
    last = last_occupied(search)
    reached = next_run(search, last, 0)[0], min(last + 1, count)  # all runs, with their gaps
    clear_copy(rows, target, strip, reached[1] - reached[0])
    for which in range(first_shift, 2 if len(walls.to_end_cell) else 0):
        clear_outgoing(walls, which, rows.first_column + strip * STRIP)
    if is_empty(reached):
        return
    line = _copy_strip(rows, walls, work, strip, reached, pointer(scratch[worker, _LINE]), to_middle)
    first, end = _occupied(line, rows.reach[0, BELOW], reached, rows.reach[0, ABOVE], model.faint[0])
    _find_fluxes(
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
            if first_shift == _TO_MIDDLE:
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
    if first_shift == _TO_MIDDLE:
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
