"""Where the passes keep a row of f, and the copies between its tiles and there.

A line runs along the last axis, and is stored in whole registers. A group is the lines that a pass takes
at once. A slab is what can be taken through every pass but the first: a plane in three dimensions, and
a group in two.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.kick.cascade import WIDE
from rvm_hpc.kernels.kick.lagrange import margin_for
from rvm_hpc.kernels.kick.padding import tile_at
from rvm_hpc.kernels.runtime.compile import LANES, REGISTER, inline
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.kernels.simd.operations import absolute, advance, copy_first, lane_sum, load, splat, store

_GROUP = 384  # points, about: their feet and values stay in the first-level cache


class Slabs(NamedTuple):
    count: int  # type: ignore[assignment]
    lines: int  # of a slab
    all_lines: int
    group: int  # lines
    length: int  # of a line
    pitch: int  # the same in whole registers
    margin: int
    padded_pitch: int  # of the lines that the last axis' pass reads
    stride: int  # of the first axis, in `row`
    # Places in a worker's scratch, which starts with three times `room` for the feet.
    room: int
    padded: int
    plane: int
    row: int
    size: int


def _round_up(number: int, unit: int) -> int:
    return -(-number // unit) * unit


def plan_slabs(shape: tuple[int, ...], nodes: int) -> Slabs:
    pitch, margin, planar = _round_up(shape[-1], REGISTER), margin_for(nodes), len(shape) == 3
    groups = -(-shape[-2] // max(1, _GROUP // pitch))
    group = -(-shape[-2] // groups)
    room, gap = _round_up(group * pitch, 2 * WIDE) + LANES, _round_up(margin + REGISTER, 8)
    stride = shape[1] * pitch if planar else pitch
    stride += 8 * (stride % 64 == 0)  # or a stencil's nodes would fight over the same few cache sets
    parts = [
        3 * room,
        gap + group * (pitch + gap),
        planar * (shape[1] + 2 * margin) * pitch,
        (shape[0] + 2 * margin) * stride,
    ]
    padded, plane, row, size = accumulate(_round_up(part, 8) for part in parts)
    return Slabs(
        count=shape[0] if planar else -(-shape[0] // group),
        lines=shape[1] if planar else group,
        all_lines=shape[0] * shape[1] if planar else shape[0],
        group=group,
        length=shape[-1],
        pitch=pitch,
        margin=margin,
        padded_pitch=pitch + gap,
        stride=stride,
        room=room,
        padded=padded + gap,
        plane=plane + margin * pitch,
        row=row + margin * stride,
        size=size,
    )


def group_indices(slabs: Slabs) -> np.ndarray:
    """The line of each point of a group, and its place in that line. Then the same in single precision."""
    indices = aligned_zeros((4, slabs.room))
    indices[:2] = indices[2:].view(np.float32)[:, : slabs.room] = np.divmod(
        np.arange(slabs.room), slabs.pitch
    )
    return indices


@inline
def copy_lines(
    f: np.ndarray, row: int, first: int, lines: int, length: int, buffer: Pointer, pitch: int, to_f: bool
) -> tuple[float, float]:
    """Copy lines from f to a buffer, or back. Returns their sum, and that of their absolute values."""
    start, end, position = first * length, (first + lines) * length, 0
    if pitch == length:
        length = pitch = end - start
    total = total_absolute = splat(0.0)
    while start < end:
        tile, left = tile_at(f, row, start, end)
        start += left
        while left:
            count = min(left, length - position)
            source, target = (advance(buffer, position), tile) if to_f else (tile, advance(buffer, position))
            whole = count - count % LANES
            for j in range(0, whole, LANES):
                values = load(source, j)
                store(target, j, values)
                total, total_absolute = total + values, total_absolute + absolute(values)
            if whole < count:
                values = copy_first(advance(target, whole), advance(source, whole), count - whole)
                total, total_absolute = total + values, total_absolute + absolute(values)
            tile, left, position = advance(tile, count), left - count, position + count
            if position == length:
                buffer, position = advance(buffer, pitch), 0
    return lane_sum(total), lane_sum(total_absolute)
