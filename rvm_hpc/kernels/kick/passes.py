"""The kick as a cascade of one-dimensional interpolations, from the last axis to the first.

Each slab of a row is read from f and taken through the passes that stay within it. The first axis' pass
follows as closely as its feet allow, and writes to f while that part of the row is still in cache.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.occupancy import Span, is_empty, occupied_columns, overlap, widened
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel

from ..layout import clear_spare_columns, share_of, tile_at
from ..simd.lanes import Pointer
from ..simd.numbers import REGISTER
from ..simd.operations import advance, pointer
from .cascade import FIRST, LAST, MIDDLE, Cascade, plan_cascade, usual_feet
from .feet import reach
from .lagrange import Axis, Feet, UsualFeet, interpolate
from .pass_feet import Group, find_exact_feet, find_linear_feet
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
    restore_positive,
    share_rows,
)
from .series import Series, fit_series, plan_series, sum_series, terms_for
from .slabs import Slabs, copy_lines, index_tables, indices_in, plan_slabs
from .turning import Indices


class _Row(NamedTuple):
    """One row of f on its way through the passes."""

    f: np.ndarray
    number: int
    indices: Indices
    series: Series
    fitted: tuple[bool, bool, bool]  # whether the series holds, for each pass
    worker: int
    scratch: Pointer  # this worker's
    copy: Pointer  # the row's first node in scratch. That is another worker's, if they share the row
    # Tuples, because a tuple's length is known when compiling, so loops over it are unrolled.
    shape: tuple[int, ...]
    nodes: tuple[int, ...]  # of a stencil
    to_ceilings: tuple[int, ...]  # empty without a limiter. With one, scratch has a second half for them


class _Upcoming(NamedTuple):
    """Where the next group is in f, so that it can be prefetched."""

    start: Pointer
    in_tile: int  # columns from there to the end of the tile
    tile_width: int
    tile_gap: int  # numbers from the row's end in one tile to its start in the next


def bind_passes(
    work: KickWork, limiters: Limiters, shape: tuple[int, ...], degree: int, left: np.ndarray
) -> list[Callable[[], None]]:
    """The calls that kick each row whose turn is small enough. They mark the other rows in `left`."""
    workers, slabs, nodes = len(work.scratch), plan_slabs(shape, degree + 1), tuple(range(degree + 1))
    densities = densities_for(workers)
    indices = index_tables(*np.divmod(np.arange(slabs.group_size), slabs.pitch))
    series = plan_series(shape, slabs, terms_for(work.box, len(shape), work.inverse_c2), workers)
    to_ceilings = (slabs.size,) * len(limiters)
    return [
        _passes.bind(
            workers,
            work,
            limiters,
            left,
            densities,
            indices,
            series,
            share,
            slabs,
            tuple(shape),
            nodes,
            to_ceilings,
        )
        for share in share_rows(len(left), workers)
    ]


@inline
def _feet_of(line: int, slabs: Slabs, scratch: Pointer) -> Feet:
    """Those of a group, from one of its lines on."""
    return Feet(advance(scratch, line * slabs.pitch), advance(scratch, slabs.group_size + line * slabs.pitch))


@inline
def _group(row: _Row, slabs: Slabs, slab: int, start: int, lines: int) -> Group:
    """So many `lines` of a slab, from its line `start` on."""
    return Group(
        first_index=float(slab if len(row.shape) == 3 else slab * slabs.lines_in_slab),
        middle_index=start,
        points=lines * slabs.pitch,
        indices=row.indices,
        feet=_feet_of(0, slabs, row.scratch),
        unknown=advance(row.scratch, 2 * slabs.group_size),
    )


@inline
def _find_feet(row: _Row, cascade: Cascade, axis: int, group: Group, slabs: Slabs) -> None:
    """Fill `group.feet` for the pass along `axis`, in the cheapest way that is accurate."""
    if not cascade.inverse_c:
        find_linear_feet(cascade, axis, group, len(row.shape))
    elif row.fitted[axis]:
        sum_series(row.series, row.worker, axis, group, row.shape)
    else:
        find_exact_feet(cascade, axis, group, row.shape, 1.0)


@part
def _along_lines(
    target: Pointer,
    target_pitch: int,
    lines: int,
    upcoming: _Upcoming,
    usual: UsualFeet,
    slabs: Slabs,
    scratch: Pointer,
    to_ceilings: tuple[int, ...],
    nodes: tuple[int, ...],
) -> None:
    """The last axis' pass, from the group that has been read into scratch to the lines of `target`."""
    axis = Axis(stride=1, first_place=0, lowest=-slabs.margin - REGISTER, highest=slabs.length)
    coming, in_tile = upcoming.start, upcoming.in_tile
    for line in range(lines):
        values, result = (
            advance(scratch, slabs.group_at + line * slabs.read_pitch),
            advance(target, line * target_pitch),
        )
        feet, start = _feet_of(line, slabs, scratch), 0
        while start < slabs.pitch:  # in pieces, each of which prefetches from one tile
            end = min(slabs.pitch, (in_tile + REGISTER - 1) & -REGISTER)
            interpolate(result, values, feet, start, end, axis, usual, (coming,), to_ceilings, nodes)
            if in_tile <= end:
                coming, in_tile = advance(coming, upcoming.tile_gap), in_tile + upcoming.tile_width
            start = end
        coming, in_tile = advance(coming, slabs.length), max(1, in_tile - slabs.length)


@part
def _across_lines(
    target: Pointer,
    values: Pointer,
    feet: Feet,
    points: int,
    axis: Axis,
    usual: UsualFeet,
    to_ceilings: tuple[int, ...],
    nodes: tuple[int, ...],
) -> None:
    """The pass along an axis other than the last, for consecutive points."""
    interpolate(target, values, feet, 0, points, axis, usual, (), to_ceilings, nodes)


@inline
def _axis_across(stride: int, length: int, margin: int, first_place: int) -> Axis:
    return Axis(stride, first_place, lowest=-margin * stride, highest=length * stride)


@inline
def _read_slab(row: _Row, slab: int, cascade: Cascade, slabs: Slabs) -> float:
    """From f to the row's copy, through every pass but the first axis'. Returns the slab's Σf."""
    f, scratch, pitch, is_3d = row.f, row.scratch, slabs.pitch, len(row.shape) == 3
    as_read, plane = advance(scratch, slabs.group_at), advance(scratch, slabs.plane_at)
    first_line, (_, rows, width), total = slab * slabs.lines_in_slab, f.shape, 0.0
    for start in range(0, slabs.lines_in_slab, slabs.lines_in_group):
        line = first_line + start
        lines = min(slabs.lines_in_group, slabs.lines_in_slab - start, slabs.lines_in_row - line)
        total += copy_lines(f, row.number, line, lines, slabs.length, as_read, slabs.read_pitch, False)[0]
        _find_feet(row, cascade, LAST, _group(row, slabs, slab, start, lines), slabs)

        ends_row = line + lines == slabs.lines_in_row
        next_row, next_column = (
            (row.number + 1, 0) if ends_row else (row.number, (line + lines) * slabs.length)
        )
        coming, in_tile = tile_at(f, next_row, next_column, next_column + width)
        upcoming = _Upcoming(coming, in_tile, tile_width=width, tile_gap=(rows - 1) * width)
        if is_3d:
            target, target_pitch = advance(plane, start * pitch), pitch
        else:
            target, target_pitch = advance(row.copy, line * slabs.row_stride), slabs.row_stride
        usual = usual_feet(cascade, LAST, slabs.length)
        _along_lines(target, target_pitch, lines, upcoming, usual, slabs, scratch, row.to_ceilings, row.nodes)

    if is_3d:
        for start in range(0, slabs.lines_in_slab, slabs.lines_in_group):
            group = _group(row, slabs, slab, start, min(slabs.lines_in_group, slabs.lines_in_slab - start))
            _find_feet(row, cascade, MIDDLE, group, slabs)
            target = advance(row.copy, slab * slabs.row_stride + start * pitch)
            axis = _axis_across(pitch, slabs.lines_in_slab, slabs.margin, start * pitch)
            usual = usual_feet(cascade, MIDDLE, slabs.length)
            _across_lines(target, plane, group.feet, group.points, axis, usual, row.to_ceilings, row.nodes)
    return total


@inline
def _blank_slab(row: _Row, slab: int, slabs: Slabs) -> None:
    """What `_read_slab` would do with an empty one."""
    nodes = 1 if len(row.shape) == 3 else slabs.lines_in_slab  # along the first axis
    start, end = slab * nodes * slabs.row_stride, min((slab + 1) * nodes, row.shape[0]) * slabs.row_stride
    for half in range(1 + len(row.to_ceilings)):
        copy = advance(row.copy, half * slabs.size)
        for place in range(start, end):
            copy[place] = 0.0


@inline
def _slabs_with(columns: Span, slabs: Slabs) -> Span:
    size = slabs.lines_in_slab * slabs.length
    return columns[0] // size, -(-columns[1] // size)


@inline
def _write_slab(
    row: _Row, slab: int, cascade: Cascade, slabs: Slabs, limiters: Limiters, slot: int
) -> tuple[float, float]:
    """From the row's copy back to f, through the first axis' pass. Returns the slab's Σf and Σ|f|."""
    pitch, stride, is_3d = slabs.pitch, slabs.row_stride, len(row.shape) == 3
    result, usual = advance(row.scratch, 2 * slabs.group_size), usual_feet(cascade, FIRST, slabs.length)
    total = total_absolute = 0.0
    for start in range(0, slabs.lines_in_slab, slabs.lines_in_group):
        line = slab * slabs.lines_in_slab + start
        lines = min(slabs.lines_in_group, slabs.lines_in_slab - start, slabs.lines_in_row - line)
        _find_feet(row, cascade, FIRST, _group(row, slabs, slab, start, lines), slabs)
        place = slab * stride + start * pitch if is_3d else line * stride
        together = lines if is_3d or stride == pitch else 1  # lines that have no gap between them
        for done in range(0, lines, together):
            axis = _axis_across(stride, row.shape[0], slabs.margin, place + done * stride)
            target, feet = advance(result, done * pitch), _feet_of(done, slabs, row.scratch)
            _across_lines(target, row.copy, feet, together * pitch, axis, usual, row.to_ceilings, row.nodes)
        signed, unsigned = copy_lines(row.f, row.number, line, lines, slabs.length, result, pitch, True)
        if len(limiters):
            ceilings = advance(result, slabs.size)
            copy_lines(limiters[0].ceilings, slot, line, lines, slabs.length, ceilings, pitch, True)
        total, total_absolute = total + signed, total_absolute + unsigned
    return total, total_absolute


@WorkerKernel
def _passes(
    worker: int,
    workers: int,
    work: KickWork,
    limiters: Limiters,
    left: np.ndarray,
    densities: np.ndarray,
    tables: np.ndarray,
    series: Series,
    share: Share,
    slabs: Slabs,
    shape: tuple[int, ...],
    nodes: tuple[int, ...],
    to_ceilings: tuple[int, ...],
) -> None:
    phases, parts = share.phases, share.parts
    first_row, end_row, own_part = own_rows(share, work.occupancy, worker, workers)
    start, end, columns = own_columns(work.box, own_part, parts)
    own_slabs = share_of(own_part, parts, slabs.slabs_in_row)
    indices, scratch = indices_in(tables), pointer(work.scratch[worker])
    for number in range(first_row, end_row):
        push, occupied = read_push(work.pushes, number), occupied_columns(work.occupancy, number)
        possible, cascade = plan_cascade(push, work.box, work.inverse_c2, len(shape), len(nodes) - 1)
        if own_part == 0:
            left[number] = not (possible or is_empty(occupied))
        if not possible or is_empty(occupied):
            continue
        slot = number - first_row if parts > 1 else worker  # whose scratch and densities the row uses
        copy = advance(pointer(work.scratch[slot]), slabs.row_at)
        fitted = fit_series(series, worker, cascade, shape)
        row = _Row(work.f, number, indices, series, fitted, worker, scratch, copy, shape, nodes, to_ceilings)

        # Reading leads writing by as many slabs as the stencils of the first axis' feet reach.
        cells = int(reach(push, work.box)) + len(nodes) // 2 + 1
        lead = min(cells if len(shape) == 3 else -(-cells // slabs.lines_in_slab), slabs.slabs_in_row)
        reached = widened(work.occupancy, occupied, cells * (columns // shape[0]))
        filled, changed = _slabs_with(occupied, slabs), _slabs_with(reached, slabs)
        read, written = (
            overlap(own_slabs, (changed[0] - lead, changed[1] + lead)),
            overlap(own_slabs, changed),
        )
        old = new = new_absolute = 0.0
        for slab in range(read[0], read[1] + lead):
            if phases & READ and slab < read[1]:
                if filled[0] <= slab < filled[1]:
                    old += _read_slab(row, slab, cascade, slabs)
                else:
                    _blank_slab(row, slab, slabs)
            if phases & WRITE and written[0] <= slab - lead < written[1]:
                signed, unsigned = _write_slab(row, slab - lead, cascade, slabs, limiters, slot)
                new, new_absolute = new + signed, new_absolute + unsigned
        if phases & READ:
            densities[slot, own_part, OLD] = old
        if phases & WRITE:
            densities[slot, own_part, NEW], densities[slot, own_part, NEW_ABSOLUTE] = new, new_absolute
        if phases & WRITE and start <= columns < end:
            spare, count = tile_at(work.f, number, columns, end)
            clear_spare_columns(spare, columns, count, columns)
        if len(limiters):
            if phases & RESTORE and own_part == 0:
                restore_positive(
                    work, number, reached, limiters[0], slot, densities[slot, :parts], work.sums[worker]
                )
        elif phases & RESTORE:
            restore(work.f, number, start, end, densities[slot, :parts], work.sums[worker], own_part == 0)
