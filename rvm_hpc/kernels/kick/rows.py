"""What both kinds of kick do with rows of f: share them among workers, and give each its density again."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.kick.limiter import Limiter, limit
from rvm_hpc.kernels.occupancy import Occupancy, Span, note_written, share_of_work
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.sums import EMPTIED, HELD, NEGATIVE, RESTORED, SQUARES

from ..layout import share_of_columns, tile_at
from ..momentum import node_count
from ..simd.memory import CACHE_LINE_NUMBERS, kept_apart
from ..simd.numbers import IS_SINGLE, LANES
from ..simd.operations import absolute, lane_sum, load, splat, store

# The phases of a row's kick, as bits: read it into scratch, write it back to f, and restore its Σf.
READ, WRITE, RESTORE = 1, 2, 4
OLD, NEW, NEW_ABSOLUTE = range(3)  # a part of a row's *densities*: Σf before and after, and Σ|f| after
# Of what a row has lost: scaling less than this up again could overflow.
_NOTHING_LEFT = 1e-30 if IS_SINGLE else 1e-200


class KickWork(NamedTuple):
    f: np.ndarray  # (tiles, rows, columns of a tile)
    box: np.ndarray  # of momentum
    inverse_c2: float
    pushes: np.ndarray  # (rows, PUSH_SIZE)
    scratch: np.ndarray  # from `kick_scratch`
    sums: np.ndarray  # (workers, numbers), laid out as in `kernels.sums`
    occupancy: Occupancy


Limiters = tuple[Limiter, ...]  # one or none, so that a kernel knows which when it is compiled


class Share(NamedTuple):
    """What one call of a kernel does."""

    phases: int
    first_row: int
    rows: int
    parts: int  # of each row: 1, or one for each worker


def densities_for(workers: int) -> np.ndarray:
    """Room for the densities, as (row in hand, part of it, a cache line)."""
    return kept_apart(workers, workers, CACHE_LINE_NUMBERS, dtype=np.float64)


def share_rows(rows: int, workers: int) -> list[Share]:
    """The calls that kick all rows. Workers take whole rows, with the same work in them.

    The few that would be left over on a full grid are cut into a part for each worker. They need a call for
    each phase, since a phase waits for all parts of the one before.
    """
    whole = rows - rows % workers
    shares = [Share(READ | WRITE | RESTORE, first_row=0, rows=whole, parts=1)]
    if whole < rows:
        for phase in (READ, WRITE, RESTORE):
            shares.append(Share(phase, first_row=whole, rows=rows - whole, parts=workers))
    return shares


@inline
def own_rows(share: Share, occupancy: Occupancy, worker: int, workers: int) -> tuple[int, int, int]:
    """A worker's first row, the end of its rows, and which part of each is its own."""
    if share.parts > 1:
        return share.first_row, share.first_row + share.rows, worker
    rows = share.first_row, share.first_row + share.rows
    first, end = share_of_work(worker, workers, occupancy.before_row, rows)
    return first, end, 0


@inline
def own_columns(box: np.ndarray, own_part: int, parts: int) -> tuple[int, int, int]:
    """The first column of a part of a row, the one after its last, and the number of nodes in the whole row.

    Parts are whole strips, as streaming reads them, so the last one takes in some spare columns.
    """
    nodes = node_count(box)
    start, end = share_of_columns(own_part, parts, nodes)
    return start, end, nodes


@inline
def _add_fraction(f: np.ndarray, row: int, start: int, end: int, fraction: float) -> tuple[float, float]:
    """Add `fraction` times |f| to some columns. Returns their Σf², and their Σ|f| where f < 0."""
    squares = twice_negative = splat(0.0)
    while start < end:
        target, count = tile_at(f, row, start, end)
        for j in range(0, count, LANES):
            values = load(target, j)
            values += fraction * absolute(values)
            store(target, j, values)
            squares += values * values
            twice_negative += absolute(values) - values
        start += count
    return lane_sum(squares), lane_sum(twice_negative) / 2


@inline
def _add_up(densities: np.ndarray) -> tuple[float, float, float]:
    """From those of a row's parts: its Σf before the kick, what it has lost, and its Σ|f| now."""
    held = missing = present = 0.0
    for other in range(len(densities)):
        held += densities[other, OLD]
        missing += densities[other, OLD] - densities[other, NEW]
        present += densities[other, NEW_ABSOLUTE]
    return held, missing, present


@part
def _restore_signed(
    f: np.ndarray, row: int, start: int, end: int, densities: np.ndarray, sums: np.ndarray, is_first: bool
) -> None:
    """Put back what a row has lost, in proportion to |f|, in the columns from `start` up to `end`.

    `densities` are those of all the row's parts. Only the part that `is_first` adds the row's totals to
    `sums`.
    """
    held, missing, present = _add_up(densities)
    if is_first:
        sums[HELD] += abs(held)
    if present <= _NOTHING_LEFT * abs(missing):
        sums[EMPTIED] += abs(missing) if is_first else 0.0
        return
    squares, negative = _add_fraction(f, row, start, end, missing / present)
    sums[SQUARES] += squares
    sums[NEGATIVE] += negative
    sums[RESTORED] += abs(missing) if is_first else 0.0


@part
def _restore_positive(
    work: KickWork, row: int, span: Span, limiter: Limiter, slot: int, densities: np.ndarray, sums: np.ndarray
) -> None:
    """As `_restore_signed` for a row's `span`, also clipping it to the ceilings of the worker `slot`."""
    f, (held, missing, _) = work.f, _add_up(densities)
    note_written(work.occupancy, row, span)
    if not held > 0:  # then no positive f has its density
        _restore_signed(f, row, span[0], span[1], densities, sums, True)
        return
    squares = limit(f, row, span, limiter, slot, held, missing / abs(held - missing), True)
    sums[HELD] += held
    sums[SQUARES] += squares
    sums[RESTORED] += abs(missing) if squares else 0.0
    sums[EMPTIED] += 0.0 if squares else held


@inline
def restore(
    work: KickWork,
    limiters: Limiters,
    row: int,
    own: Span,
    reached: Span,
    slot: int,
    own_part: int,
    densities: np.ndarray,
    worker: int,
) -> None:
    """The last phase of a row's kick, for the worker whose `own` columns are its part number `own_part`.

    The limiter needs all the columns that particles have `reached`, so the first part does it alone.
    """
    if len(limiters):
        if own_part == 0:
            _restore_positive(work, row, reached, limiters[0], slot, densities, work.sums[worker])
    else:
        _restore_signed(work.f, row, own[0], own[1], densities, work.sums[worker], own_part == 0)
