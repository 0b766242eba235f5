"""Where the passes keep a row of f, and the copies between its tiles and there.

A *line* runs along the last axis, and is stored in whole registers. A *group* is the lines that a pass takes
at once. A *slab* is what can be taken through every pass but the first axis': a plane in three dimensions,
and a group in two.

A worker's scratch holds, in this order and with margins of zeros around the last three:

- three arrays of `group_size`: two for a group's feet, and one for Newton's unknown or a group's result;
- a group as it is read from f;
- in three dimensions, a plane after the last axis' pass;
- the whole row, before the first axis' pass.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline

from ..layout import tile_at
from ..simd.lanes import Pointer
from ..simd.memory import CACHE_LINE_NUMBERS, aligned_zeros
from ..simd.numbers import LANES, REGISTER
from ..simd.operations import absolute, advance, copy_first, lane_sum, load, pointer, splat, store
from .lagrange import margin_for
from .turning import WIDE, Indices

_GROUP_POINTS = 48 * CACHE_LINE_NUMBERS  # about: their feet and values stay in the first-level cache
# At a multiple of this stride, a stencil's nodes fight over the same few cache sets.
_SAME_SETS = 8 * CACHE_LINE_NUMBERS


class Slabs(NamedTuple):
    slabs_in_row: int
    lines_in_row: int
    lines_in_slab: int
    lines_in_group: int
    length: int  # nodes of a line
    pitch: int  # the length, rounded up to whole registers
    margin: int  # nodes of zeros beyond each end of an axis
    read_pitch: int  # from line to line of the group that is read from f, which has margins between them
    row_stride: int  # from node to node along the first axis of the row in scratch
    group_size: int
    # Where the first node of each part is in a worker's scratch, and the size of it all.
    group_at: int
    plane_at: int
    row_at: int
    size: int


def round_up(number: int, unit: int) -> int:
    return -(-number // unit) * unit


def plan_slabs(shape: tuple[int, ...], nodes: int) -> Slabs:
    """For rows of this shape, and a stencil of so many nodes."""
    pitch, margin, is_3d = round_up(shape[-1], REGISTER), margin_for(nodes), len(shape) == 3
    groups = -(-shape[-2] // max(1, _GROUP_POINTS // pitch))
    lines_in_group = -(-shape[-2] // groups)
    group_size = round_up(lines_in_group * pitch, 2 * WIDE) + LANES
    between_lines = round_up(margin + REGISTER, CACHE_LINE_NUMBERS)
    row_stride = shape[1] * pitch if is_3d else pitch
    if row_stride % _SAME_SETS == 0:
        row_stride += CACHE_LINE_NUMBERS
    parts = [
        3 * group_size,
        between_lines + lines_in_group * (pitch + between_lines),
        (shape[1] + 2 * margin) * pitch if is_3d else 0,
        (shape[0] + 2 * margin) * row_stride,
    ]
    group_start, plane_start, row_start, size = accumulate(
        round_up(part, CACHE_LINE_NUMBERS) for part in parts
    )
    return Slabs(
        slabs_in_row=shape[0] if is_3d else -(-shape[0] // lines_in_group),
        lines_in_row=shape[0] * shape[1] if is_3d else shape[0],
        lines_in_slab=shape[1] if is_3d else lines_in_group,
        lines_in_group=lines_in_group,
        length=shape[-1],
        pitch=pitch,
        margin=margin,
        read_pitch=pitch + between_lines,
        row_stride=row_stride,
        group_size=group_size,
        group_at=group_start + between_lines,
        plane_at=plane_start + margin * pitch,
        row_at=row_start + margin * row_stride,
        size=size,
    )


def index_tables(lines: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The four tables of `turning.Indices`, for points at these lines and places."""
    tables = aligned_zeros((4, len(lines)))
    tables[:2] = lines, places
    tables[2:].view(np.float32)[:, : len(lines)] = tables[:2]
    return tables


@inline
def indices_in(tables: np.ndarray) -> Indices:
    return Indices(pointer(tables[0]), pointer(tables[1]), pointer(tables[2]), pointer(tables[3]))


@inline
def copy_lines(
    f: np.ndarray, row: int, first: int, lines: int, length: int, buffer: Pointer, pitch: int, to_f: bool
) -> tuple[float, float]:
    """Copy lines of a row to a buffer in which they are `pitch` apart, or back. Returns their Σf and Σ|f|."""
    start, end, position = first * length, (first + lines) * length, 0
    if pitch == length:  # then they are one long line
        length = pitch = end - start
    total = total_absolute = splat(0.0)
    while start < end:
        tile, in_tile = tile_at(f, row, start, end)
        start += in_tile
        while in_tile:
            count = min(in_tile, length - position)
            source, target = (advance(buffer, position), tile) if to_f else (tile, advance(buffer, position))
            whole = count - count % LANES
            for j in range(0, whole, LANES):
                values = load(source, j)
                store(target, j, values)
                total, total_absolute = total + values, total_absolute + absolute(values)
            if whole < count:
                values = copy_first(advance(target, whole), advance(source, whole), count - whole)
                total, total_absolute = total + values, total_absolute + absolute(values)
            tile, in_tile, position = advance(tile, count), in_tile - count, position + count
            if position == length:
                buffer, position = advance(buffer, pitch), 0
    return lane_sum(total), lane_sum(total_absolute)
