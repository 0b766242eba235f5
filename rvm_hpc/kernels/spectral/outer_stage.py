"""Moving a strip between f and the residue classes in scratch, through the outer stage of the transform.

A *level*, which is each column's value in the first row, is kept out of the transform. In a nearly uniform
plasma the transform's rounding is then a share of the perturbation, and not of f.
"""

from typing import NamedTuple

from rvm_hpc.kernels.runtime.compile import inline

from ..simd.lanes import Pointer, Vector
from ..simd.memory import CACHE_LINE_NUMBERS
from ..simd.numbers import STRIP
from ..simd.operations import advance, load_complex, prefetch, store_complex
from .fft import backward, forward
from .two_stage import StreamPlan


class Strip(NamedTuple):
    """Where a strip of f is. This rank's rows are in one array, and those of other ranks in a second."""

    own: Pointer  # the strip in this rank's first row
    others: Pointer  # the strip in row 0 of the second array, which has room for all rows
    first_row: int
    own_rows: int
    width: int  # numbers from one row to the next, in both


class Room(NamedTuple):
    """The parts of a worker's scratch."""

    classes: Pointer
    line: Pointer  # the entries of one outer transform
    spare: Pointer  # for the transforms' own use
    phases: Pointer  # the tables of `phases`


@inline
def prefetch_entry(entry: Pointer) -> None:
    for index in range(0, STRIP, CACHE_LINE_NUMBERS):
        prefetch(entry, index)


@inline
def _row_of(strip: Strip, row: int) -> Pointer:
    if 0 <= row - strip.first_row < strip.own_rows:
        return advance(strip.own, (row - strip.first_row) * strip.width)
    return advance(strip.others, row * strip.width)


@inline
def level_of(strip: Strip) -> Vector:
    return load_complex(_row_of(strip, 0), 0)


@inline
def into_classes(strip: Strip, level: Vector, plan: StreamPlan, room: Room) -> None:
    outer_rows, inner_rows, line = plan.outer.rows, plan.inner.rows, room.line
    class_size = len(inner_rows) + 1
    if len(outer_rows) == 1:
        for row in range(len(inner_rows)):
            store_complex(room.classes, row * STRIP, load_complex(_row_of(strip, row), 0) - level)
        return
    for i in range(len(inner_rows)):
        first_row, next_first_row = inner_rows[i], inner_rows[min(i + 1, len(inner_rows) - 1)]
        for p in range(len(outer_rows)):
            store_complex(line, p * STRIP, load_complex(_row_of(strip, first_row + outer_rows[p]), 0) - level)
            prefetch_entry(advance(room.classes, (plan.class_of[p] * class_size + i) * STRIP))
        forward(plan.outer.transform, line, room.spare)
        for p in range(len(outer_rows)):
            value = load_complex(line, p * STRIP)
            if len(plan.twiddles):
                value = value * plan.twiddles[i, p]
            store_complex(room.classes, (plan.class_of[p] * class_size + i) * STRIP, value)
            prefetch_entry(_row_of(strip, next_first_row + outer_rows[p]))


@inline
def out_of_classes(strip: Strip, level: Vector, plan: StreamPlan, room: Room) -> None:
    outer_rows, inner_rows, line = plan.outer.rows, plan.inner.rows, room.line
    class_size = len(inner_rows) + 1
    if len(outer_rows) == 1:
        for row in range(len(inner_rows)):
            store_complex(_row_of(strip, row), 0, load_complex(room.classes, row * STRIP) + level)
        return
    for i in range(len(inner_rows)):
        first_row = inner_rows[i]
        for p in range(len(outer_rows)):
            value = load_complex(room.classes, (plan.class_of[p] * class_size + i) * STRIP)
            if len(plan.twiddles):
                value = value * plan.twiddles[i, p].conjugate()
            store_complex(line, p * STRIP, value)
            prefetch_entry(_row_of(strip, first_row + outer_rows[p]))
        backward(plan.outer.transform, line, room.spare)
        for p in range(len(outer_rows)):
            store_complex(_row_of(strip, first_row + outer_rows[p]), 0, load_complex(line, p * STRIP) + level)
            prefetch_entry(advance(room.classes, (plan.class_of[p] * class_size + i + 1) * STRIP))
