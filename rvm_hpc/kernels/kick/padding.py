"""A row of f, copied out of its tiles into a margin of zeros.

The margin is as wide as the stencil. Along each axis there is one between any two lines, which ends the one
and starts the next.
"""

from math import prod

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline

from ..layout import tile_at
from ..momentum import POINTS
from ..simd.lanes import Pointer
from ..simd.numbers import LANES
from ..simd.operations import advance, copy_first, lane_sum, load, splat, store


def padded_strides(shape: tuple[int, ...], margin: int) -> tuple[int, ...]:
    """The numbers from node to node along each axis of the copy."""
    return tuple(prod(n + margin for n in shape[axis + 1 :]) for axis in range(len(shape)))


def padded_size(shape: tuple[int, ...], margin: int) -> int:
    """The numbers of the copy, with room for the loads that go past its last stencil."""
    strides = padded_strides(shape, margin)
    return (shape[0] + margin) * strides[0] + margin * sum(strides) + 2 * LANES


@inline
def pad(
    f: np.ndarray,
    box: np.ndarray,
    row: int,
    start: int,
    end: int,
    padded: Pointer,
    strides: tuple[int, ...],
    margin: int,
) -> float:
    """Copy a row's columns from `start` up to `end` to their places in `padded`, and return their Σf."""
    dims = len(strides)
    line_length, lines_in_plane = int(box[POINTS, dims - 1]), int(box[POINTS, 1])
    line, position = divmod(start, line_length)
    plane, line_in_plane = divmod(line, lines_in_plane)
    place = (line + margin * (plane if dims == 3 else 0)) * (line_length + margin) + position
    for stride in strides:
        place += margin * stride
    total = splat(0.0)
    while start < end:
        source, in_tile = tile_at(f, row, start, end)
        start += in_tile
        while in_tile:
            count = min(in_tile, line_length - position)
            whole = count - count % LANES
            for j in range(0, whole, LANES):
                values = load(source, j)
                store(padded, place + j, values)
                total += values
            if whole < count:
                total += copy_first(advance(padded, place + whole), advance(source, whole), count - whole)
            source, in_tile = advance(source, count), in_tile - count
            position, place = position + count, place + count
            if position == line_length:
                position, place, line_in_plane = 0, place + margin, line_in_plane + 1
                if dims == 3 and line_in_plane == lines_in_plane:
                    line_in_plane, place = 0, place + margin * (line_length + margin)
    return lane_sum(total)
