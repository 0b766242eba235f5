"""What both kinds of kick do with rows of f: share them among workers, and give each its density again."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.kick.padding import tile_at
from rvm_hpc.kernels.kick.pushes import Push, read_push
from rvm_hpc.kernels.momentum import POINTS
from rvm_hpc.kernels.runtime.compile import LANES, STRIP, inline, part
from rvm_hpc.kernels.simd.operations import absolute, lane_sum, load, splat, store
from rvm_hpc.kernels.sums import EMPTIED, HELD, NEGATIVE, RESTORED, SQUARES

READ, WRITE, RESTORE = 1, 2, 4  # the phases of a row: into scratch, back into f, and its density
OLD, NEW, NEW_ABSOLUTE = range(3)  # the sums over a part of a row
_NOTHING_LEFT = 1e-200  # of a row: scaling less than this up again could overflow

Share = tuple[int, int, int, int]  # of a call: its phases, first row, rows, and the parts of each row


class KickWork(NamedTuple):
    f: np.ndarray  # (tiles, rows, columns of a tile)
    box: np.ndarray
    inverse_c2: float
    pushes: np.ndarray  # of each row, as in `pushes`
    scratch: np.ndarray  # from `kick_scratch`
    sums: np.ndarray  # (workers, …), indexed by `kernels.sums`


def share_rows(rows: int, workers: int) -> list[Share]:
    """Workers take whole rows as far as those go round.

    The rest are cut into a part for each worker, and need a call for each phase, since a phase waits for
    all parts of the one before.
    """
    whole = rows - rows % workers
    shares = [(READ | WRITE | RESTORE, 0, whole, 1)]
    if whole < rows:
        shares += [(phase, whole, rows - whole, workers) for phase in (READ, WRITE, RESTORE)]
    return shares


@inline
def own_rows(share: Share, worker: int, workers: int) -> tuple[int, int, int]:
    """A worker's first row, the end of its rows, and which part of each is its own."""
    _, first, rows, parts = share
    if parts > 1:
        return first, first + rows, worker
    return first + worker * (rows // workers), first + (worker + 1) * (rows // workers), 0


@inline
def own_columns(box: np.ndarray, own_part: int, parts: int) -> tuple[int, int, int]:
    """The start and end of a part, in the whole strips that advection reads, and the columns of a row."""
    columns = int(box[POINTS, 0] * box[POINTS, 1] * box[POINTS, 2])
    strips = -(-columns // STRIP)
    return strips * own_part // parts * STRIP, strips * (own_part + 1) // parts * STRIP, columns


@inline
def push_of(work: KickWork, row: int) -> Push:
    return read_push(work.pushes, row)


@inline
def _add_share(f: np.ndarray, row: int, start: int, end: int, share: float) -> tuple[float, float]:
    """Add `share` times |f|, and return the sums of f² and of the negative part of f."""
    squares = twice_negative = splat(0.0)
    while start < end:
        target, count = tile_at(f, row, start, end)
        for j in range(0, count, LANES):
            values = load(target, j)
            values += share * absolute(values)
            store(target, j, values)
            squares += values * values
            twice_negative += absolute(values) - values
        start += count
    return lane_sum(squares), lane_sum(twice_negative) / 2


@part
def restore(
    f: np.ndarray, row: int, start: int, end: int, densities: np.ndarray, sums: np.ndarray, is_first: bool
) -> None:
    """Put back in some columns their share of what a row has lost, given the `densities` of its parts."""
    held = missing = present = 0.0
    for other in range(len(densities)):
        held += densities[other, OLD]
        missing += densities[other, OLD] - densities[other, NEW]
        present += densities[other, NEW_ABSOLUTE]
    if is_first:
        sums[HELD] += abs(held)
    if present <= _NOTHING_LEFT * abs(missing):
        sums[EMPTIED] += abs(missing) if is_first else 0.0
        return
    squares, negative = _add_share(f, row, start, end, missing / present)
    sums[SQUARES] += squares
    sums[NEGATIVE] += negative
    sums[RESTORED] += abs(missing) if is_first else 0.0
