"""The kick as a cascade of one-dimensional interpolations, from the last axis to the first.

Each slab of a row is read from f and taken through the passes that stay within it. The first axis' pass
follows as closely as its feet allow, and writes to f while that part of the row is still in cache.
"""

from collections.abc import Callable

import numpy as np

from rvm_hpc.kernels.kick.cascade import FIRST, LAST, MIDDLE, Cascade, find_feet, plan_cascade, usual_feet
from rvm_hpc.kernels.kick.feet import reach
from rvm_hpc.kernels.kick.lagrange import interpolate
from rvm_hpc.kernels.kick.padding import tile_at
from rvm_hpc.kernels.kick.rows import (
    NEW,
    NEW_ABSOLUTE,
    OLD,
    READ,
    RESTORE,
    WRITE,
    KickWork,
    Share,
    own_columns,
    own_rows,
    push_of,
    restore,
    share_rows,
)
from rvm_hpc.kernels.kick.slabs import Slabs, copy_lines, group_indices, plan_slabs
from rvm_hpc.kernels.runtime.compile import REGISTER, inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.kernels.simd.operations import advance, pointer

Unrolled = tuple[tuple[int, ...], tuple[int, ...]]  # the row's shape and a stencil's nodes, for their lengths
Places = tuple[Pointer, Pointer, Pointer]  # a group's indices, the worker's scratch, and the row in scratch


def bind_passes(
    work: KickWork, shape: tuple[int, ...], degree: int, left: np.ndarray
) -> list[Callable[[], None]]:
    """The calls that kick the rows that they can. They mark the rest in `left`."""
    workers, slabs = len(work.scratch), plan_slabs(shape, degree + 1)
    arrays = left, aligned_zeros((workers, workers, 8)), group_indices(slabs)
    return [
        _passes.bind(workers, work, *arrays, share, slabs, tuple(shape), tuple(range(degree + 1)))
        for share in share_rows(len(left), workers)
    ]


@inline
def _find_feet(
    cascade: Cascade,
    which: tuple[int, ...],
    slabs: Slabs,
    places: Places,
    group: tuple[int, int, int],
    shape: tuple[int, ...],
) -> None:
    (indices, scratch, _), (slab, line, lines), room = places, group, slabs.room
    tables = indices, advance(indices, room), advance(indices, 2 * room), advance(indices, 3 * room)
    feet = _feet_of(0, slabs, scratch)
    find_feet(
        cascade, which, shape, slab, line, lines * slabs.pitch, tables, feet, advance(scratch, 2 * room)
    )


@inline
def _feet_of(line: int, slabs: Slabs, scratch: Pointer) -> tuple[Pointer, Pointer]:
    return advance(scratch, line * slabs.pitch), advance(scratch, slabs.room + line * slabs.pitch)


@part
def _along_lines(
    target: tuple[Pointer, int],
    lines: int,
    upcoming: tuple[Pointer, int, int, int],
    usual: tuple[int, int],
    slabs: Slabs,
    scratch: Pointer,
    nodes: tuple[int, ...],
) -> None:
    """The last axis' pass over a group, to the `target` line and those that many further on.

    `upcoming` is the next group in f: its start, the columns left in that tile, a tile's width, and the gap
    to the next tile.
    """
    axis, (coming, in_tile, width, gap) = (1, 0, -slabs.margin - REGISTER, slabs.length), upcoming
    for line in range(lines):
        values, feet = (
            advance(scratch, slabs.padded + line * slabs.padded_pitch),
            _feet_of(line, slabs, scratch),
        )
        start = 0
        while start < slabs.pitch:
            end = min(slabs.pitch, (in_tile + REGISTER - 1) & -REGISTER)
            interpolate(
                advance(target[0], line * target[1]),
                values,
                feet,
                (start, end),
                axis,
                usual,
                (coming,),
                nodes,
            )
            if in_tile <= end:
                coming, in_tile = advance(coming, gap), in_tile + width
            start = end
        coming, in_tile = advance(coming, slabs.length), max(1, in_tile - slabs.length)


@part
def _across_lines(
    target: Pointer,
    values: Pointer,
    place: int,
    axis: tuple[int, int],
    feet: tuple[Pointer, Pointer],
    count: int,
    usual: tuple[int, int],
    margin: int,
    nodes: tuple[int, ...],
) -> None:
    """The pass over consecutive points from `place` on, along an `axis` of this stride and length."""
    stride, length = axis
    interpolate(
        target, values, feet, (0, count), (stride, place, -margin * stride, length * stride), usual, (), nodes
    )


@inline
def _read_slab(
    f: np.ndarray, row: int, slab: int, cascade: Cascade, slabs: Slabs, places: Places, unrolled: Unrolled
) -> float:
    """From f to the row in scratch, through every pass but the first axis'. Returns the slab's sum."""
    (shape, nodes), (_, scratch, kept), pitch, total = unrolled, places, slabs.pitch, 0.0
    padded, plane, planar = advance(scratch, slabs.padded), advance(scratch, slabs.plane), len(shape) == 3
    first, (_, rows, width) = slab * slabs.lines, f.shape
    for start in range(0, slabs.lines, slabs.group):
        lines = min(slabs.group, slabs.lines - start, slabs.all_lines - first - start)
        total += copy_lines(f, row, first + start, lines, slabs.length, padded, slabs.padded_pitch, False)[0]
        _find_feet(cascade, LAST, slabs, places, (slab, start if planar else first, lines), shape)
        column = (first + start + lines) * slabs.length if first + start + lines < slabs.all_lines else 0
        coming, in_tile = tile_at(f, row + (column == 0), column, column + width)
        target = (
            (advance(plane, start * pitch), pitch)
            if planar
            else (advance(kept, first * slabs.stride), slabs.stride)
        )
        _along_lines(
            target,
            lines,
            (coming, in_tile, width, (rows - 1) * width),
            usual_feet(cascade, 2, slabs.length),
            slabs,
            scratch,
            nodes,
        )
    if len(shape) == 3:
        for start in range(0, slabs.lines, slabs.group):
            lines = min(slabs.group, slabs.lines - start)
            _find_feet(cascade, MIDDLE, slabs, places, (slab, start, lines), shape)
            result, feet = advance(kept, slab * slabs.stride + start * pitch), _feet_of(0, slabs, scratch)
            axis, usual = (pitch, slabs.lines), usual_feet(cascade, 1, slabs.length)
            _across_lines(result, plane, start * pitch, axis, feet, lines * pitch, usual, slabs.margin, nodes)
    return total


@inline
def _write_slab(
    f: np.ndarray, row: int, slab: int, cascade: Cascade, slabs: Slabs, places: Places, unrolled: Unrolled
) -> tuple[float, float]:
    """Back to f, through the first axis' pass. Returns the slab's sum, and that of its absolute values."""
    (shape, nodes), (_, scratch, kept), pitch = unrolled, places, slabs.pitch
    first, planar, result = slab * slabs.lines, len(shape) == 3, advance(scratch, 2 * slabs.room)
    axis, usual = (slabs.stride, shape[0]), usual_feet(cascade, 0, slabs.length)
    total = total_absolute = 0.0
    for start in range(0, slabs.lines, slabs.group):
        lines = min(slabs.group, slabs.lines - start, slabs.all_lines - first - start)
        _find_feet(cascade, FIRST, slabs, places, (slab, start if planar else first, lines), shape)
        place = slab * slabs.stride + start * pitch if planar else first * slabs.stride
        together = lines if planar or slabs.stride == pitch else 1
        for line in range(0, lines, together):
            target, feet = advance(result, line * pitch), _feet_of(line, slabs, scratch)
            _across_lines(
                target,
                kept,
                place + line * slabs.stride,
                axis,
                feet,
                together * pitch,
                usual,
                slabs.margin,
                nodes,
            )
        signed, unsigned = copy_lines(f, row, first + start, lines, slabs.length, result, pitch, True)
        total, total_absolute = total + signed, total_absolute + unsigned
    return total, total_absolute


@WorkerKernel
def _passes(
    worker: int,
    workers: int,
    work: KickWork,
    left: np.ndarray,
    densities: np.ndarray,
    indices: np.ndarray,
    share: Share,
    slabs: Slabs,
    shape: tuple[int, ...],
    nodes: tuple[int, ...],
) -> None:
    (phases, _, _, parts), f = share, work.f
    first_row, end_row, own_part = own_rows(share, worker, workers)
    start, end, columns = own_columns(work.box, own_part, parts)
    first_slab, end_slab = slabs.count * own_part // parts, slabs.count * (own_part + 1) // parts
    for row in range(first_row, end_row):
        push = push_of(work, row)
        possible, cascade = plan_cascade(push, work.box, work.inverse_c2, len(shape), len(nodes) - 1)
        if own_part == 0:
            left[row] = not possible
        if not possible:
            continue
        slot = row - first_row if parts > 1 else worker
        places = (
            pointer(indices),
            pointer(work.scratch[worker]),
            advance(pointer(work.scratch[slot]), slabs.row),
        )
        lead = int(reach(push, work.box)) + len(nodes) // 2 + 1
        lead = min(lead if len(shape) == 3 else -(-lead // slabs.lines), end_slab - first_slab)
        old = new = new_absolute = 0.0
        for slab in range(first_slab, end_slab + lead):
            if phases & READ and slab < end_slab:
                old += _read_slab(f, row, slab, cascade, slabs, places, (shape, nodes))
            if phases & WRITE and slab - lead >= first_slab:
                signed, unsigned = _write_slab(f, row, slab - lead, cascade, slabs, places, (shape, nodes))
                new, new_absolute = new + signed, new_absolute + unsigned
        if phases & READ:
            densities[slot, own_part, OLD] = old
        if phases & WRITE:
            densities[slot, own_part, NEW], densities[slot, own_part, NEW_ABSOLUTE] = new, new_absolute
        if phases & RESTORE:
            if start <= columns < end:  # the tile's spare columns stay empty
                spare, count = tile_at(f, row, columns, end)
                for j in range(count):
                    spare[j] = 0.0
            restore(f, row, start, end, densities[slot, :parts], work.sums[worker], own_part == 0)
