"""Taking one slab of a row through the passes: from f to the row's copy in scratch, and from there back."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline, part

from ..layout import tile_at
from ..simd.lanes import Pointer
from ..simd.numbers import REGISTER
from ..simd.operations import advance
from .cascade import FIRST, LAST, MIDDLE, Cascade, usual_feet
from .lagrange import UsualFeet, interpolate
from .pass_feet import Group, find_exact_feet, find_linear_feet
from .rows import (
    Limiters,
)
from .series import Series, sum_series
from .slabs import Slabs, copy_lines
from .stored_feet import Feet
from .turning import Indices
from .window import Axis


class Row(NamedTuple):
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


@inline
def _feet_of(line: int, slabs: Slabs, scratch: Pointer) -> Feet:
    """Those of a group, from one of its lines on."""
    return Feet(advance(scratch, line * slabs.pitch), advance(scratch, slabs.group_size + line * slabs.pitch))


@inline
def _group(row: Row, slabs: Slabs, slab: int, start: int, lines: int) -> Group:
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
def _find_feet(row: Row, cascade: Cascade, axis: int, group: Group, slabs: Slabs) -> None:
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
def read_slab(row: Row, slab: int, cascade: Cascade, slabs: Slabs) -> float:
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
def blank_slab(row: Row, slab: int, slabs: Slabs) -> None:
    """What `read_slab` would do with an empty one."""
    nodes = 1 if len(row.shape) == 3 else slabs.lines_in_slab  # along the first axis
    start, end = slab * nodes * slabs.row_stride, min((slab + 1) * nodes, row.shape[0]) * slabs.row_stride
    for half in range(1 + len(row.to_ceilings)):
        copy = advance(row.copy, half * slabs.size)
        for place in range(start, end):
            copy[place] = 0.0


@inline
def write_slab(
    row: Row, slab: int, cascade: Cascade, slabs: Slabs, limiters: Limiters, slot: int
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
