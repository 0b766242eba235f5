"""Which columns of each row of f hold anything, and how workers share that work evenly.

Only zeros count as empty, so skipping them changes nothing. The limiter turns faint values to zeros.
A *span* is the first of some consecutive items, and the one after the last. Strips here are those of
double precision, whatever f is stored in.
"""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.layout import holds_any, share_of, tile_at
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.numbers import STRIP

Span = tuple[int, int]

_SEARCHES = 20  # strips of a row that can be skipped in the time that it takes to stream one


class Occupancy(NamedTuple):
    """It is found afresh from f before each kick, so nothing else has to keep it up to date.

    The kick widens the spans to what it has written, and only the streaming that directly follows relies on
    them. The running totals only share out work.
    """

    spans: np.ndarray  # (rows, 2): of the columns, in whole strips, outside which a row is empty
    before_row: np.ndarray  # (rows + 1): the kick's work on all earlier rows
    before_strip: np.ndarray  # (strips + 1): streaming's work on all earlier strips


def full_occupancy(rows: int, columns: int) -> Occupancy:
    strips = -(-columns // STRIP)
    spans = np.tile(np.array([0, strips * STRIP], np.int64), (rows, 1))
    return Occupancy(spans, np.arange(rows + 1, dtype=np.int64), np.arange(strips + 1, dtype=np.int64))


@inline
def _first_occupied(f: np.ndarray, row: int, end: int) -> int:
    column = 0
    while column < end:
        tile, count = tile_at(f, row, column, end)
        for index in range(0, count, STRIP):
            if holds_any(tile, index):
                return column + index
        column += count
    return end


@inline
def _end_of_occupied(f: np.ndarray, row: int, end: int) -> int:
    while end > 0:
        column = (end - 1) // f.shape[2] * f.shape[2]
        tile, count = tile_at(f, row, column, end)
        for index in range(count - STRIP, -1, -STRIP):
            if holds_any(tile, index):
                return column + index + STRIP
        end = column
    return 0


@WorkerKernel
def survey_rows(worker: int, workers: int, f: np.ndarray, occupancy: Occupancy) -> None:
    """Find the spans. Each row is searched from both ends, so a full one costs two loads."""
    columns = (len(occupancy.before_strip) - 1) * STRIP
    first_row, end_row = share_of(worker, workers, f.shape[1])
    for row in range(first_row, end_row):
        occupancy.spans[row, 0] = first = _first_occupied(f, row, columns)
        occupancy.spans[row, 1] = _end_of_occupied(f, row, columns) if first < columns else first


@Kernel
def add_up_work(occupancy: Occupancy) -> None:
    """Find the running totals from the spans."""
    spans, before_row, before_strip = occupancy
    for strip in range(len(before_strip)):
        before_strip[strip] = 0
    for row in range(len(spans)):
        first, end = spans[row, 0] // STRIP, spans[row, 1] // STRIP
        before_row[row + 1] = before_row[row] + end - first
        before_strip[first] += 1  # for now, by how many more rows a strip is occupied than the one before
        before_strip[end] -= 1
    total = occupied_rows = 0
    for strip in range(len(before_strip)):
        occupied_rows += before_strip[strip]
        before_strip[strip] = total
        total += len(spans) + (_SEARCHES - 1) * occupied_rows


@inline
def _cut(part: int, parts: int, before: np.ndarray, items: Span) -> int:
    """The item at which a part of their work begins."""
    low, high = items
    if part == 0 or part == parts:
        return high if part else low
    wanted = before[low] + (before[high] - before[low]) * part / parts
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if before[middle] < wanted else (low, middle)
    return low if wanted - before[low] <= before[high] - wanted else high


@inline
def share_of_work(worker: int, workers: int, before: np.ndarray, items: Span) -> Span:
    """A worker's consecutive part of the `items`, given the work that comes `before` each."""
    return _cut(worker, workers, before, items), _cut(worker + 1, workers, before, items)


@inline
def share_of_strips(
    worker: int, workers: int, occupancy: Occupancy, first_column: int, strips: Span, width: int
) -> Span:
    """A worker's part of some `strips`, which are `width` columns each and count from `first_column`."""
    before, first, each = occupancy.before_strip, first_column // STRIP, width // STRIP
    items = first + strips[0] * each, min(first + strips[1] * each, len(before) - 1)
    start, end = share_of_work(worker, workers, before, items)
    return -(-(start - first) // each), -(-(end - first) // each)


@inline
def occupied_columns(occupancy: Occupancy, row: int) -> Span:
    return occupancy.spans[row, 0], occupancy.spans[row, 1]


@inline
def note_written(occupancy: Occupancy, row: int, columns: Span) -> None:
    occupancy.spans[row, 0] = columns[0] // STRIP * STRIP
    occupancy.spans[row, 1] = -(-columns[1] // STRIP) * STRIP


@inline
def is_empty(span: Span) -> bool:
    return span[0] >= span[1]


@inline
def overlap(one: Span, other: Span) -> Span:
    return max(one[0], other[0]), min(one[1], other[1])


@inline
def widened(occupancy: Occupancy, columns: Span, by: int) -> Span:
    """By at least so many columns on each side, in whole strips, but no further than a row goes."""
    by = -(-by // STRIP) * STRIP
    return overlap((columns[0] - by, columns[1] + by), (0, (len(occupancy.before_strip) - 1) * STRIP))
