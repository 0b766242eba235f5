"""Which part of a block a strip has to be streamed through: that which its particles can reach.

A *run* is consecutive planes with anything but zeros in or near them. Runs are found by looking at f, its
halos and what enters through the walls. The search leaps ahead within a run, so a full strip costs few loads.
"""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.occupancy import Span
from rvm_hpc.kernels.runtime.compile import inline, part

from ..layout import holds_any
from ..simd.numbers import STRIP
from ..simd.operations import complex_of, store_complex
from .ring import ABOVE, BELOW, Places, Surroundings, place_of, places_of, strip_at
from .walls import Walls

_LEAP = 48  # planes at least. A narrower gap does not end a run


class Search(NamedTuple):
    """For one strip. Planes are numbered from the lowest of the halo."""

    rows: Surroundings
    walls: Walls
    places: Places
    column: int
    spans: np.ndarray  # those of `Occupancy`, which spare a look at f. It has no rows if they may be outdated
    halos: int  # planes of both
    own: int  # planes of the block


@inline
def open_search(rows: Surroundings, walls: Walls, strip: int, spans: np.ndarray) -> Search:
    halos, column = rows.reach[0, BELOW] + rows.reach[0, ABOVE], rows.first_column + strip * STRIP
    return Search(rows, walls, places_of(rows, strip), column, spans, halos, len(rows.numbers) - halos)


@inline
def _is_occupied_at(search: Search, plane: int, first_y: int, end_y: int) -> bool:
    """Those two count from the lowest of the halo too."""
    rows, walls, spans, column = search.rows, search.walls, search.spans, search.column
    (_, wide_ny, wide_nz), numbers = rows.numbers.shape, rows.numbers.flat
    for position in range(first_y * wide_nz, end_y * wide_nz):
        row = numbers[plane * wide_ny * wide_nz + position]
        is_ruled_out = 0 <= row < len(spans) and not spans[row, 0] - STRIP < column < spans[row, 1]
        if not is_ruled_out and holds_any(place_of(search.places, row), 0):
            return True
    if len(walls.to_end_cell) and walls.to_end_cell[plane]:  # a ghost is 0 if its end cell and its inflow are
        inflow = walls.inflow[plane if plane < rows.reach[0, BELOW] else plane - search.own]
        for position in range(first_y * wide_nz, end_y * wide_nz):
            if inflow[position] > 0 and holds_any(place_of(search.places, -1 - inflow[position]), 0):
                return True
    return False


@inline
def _is_occupied(search: Search, plane: int) -> bool:
    return _is_occupied_at(search, plane, 0, search.rows.numbers.shape[1])


@part
def last_occupied(search: Search) -> int:
    """Of the planes, or −1. Ask before the strip is overwritten: the halo above may be its first planes."""
    last = search.halos + search.own - 1
    while last >= 0 and not _is_occupied(search, last):
        last -= 1
    return last


@part
def next_run(search: Search, last: int, after: int) -> Span:
    """The run that follows one that ended at `after`, or the first for 0. It is empty if there is none.

    It counts the block's own planes, and reads none that earlier runs have overwritten.
    """
    leap = max(_LEAP, 2 * search.halos)
    first = after + leap if after else 0
    # The first plane of the halo above reaches all that the others do, so those need no second look.
    last = min(last, search.rows.reach[0, BELOW] + search.own)
    if after == search.own or first > last:
        return search.own, search.own
    while first < last and not _is_occupied(search, first):
        first += 1
    found, probe = first, min(first + leap, last)
    while probe > found:
        if probe == last or _is_occupied(search, probe):
            found, probe = probe, min(probe + leap, last)
        else:
            probe -= 1
    return max(first - search.halos, 0), min(found + 1, search.own)


@part
def reached_along_y(search: Search, first_plane: int, last_plane: int) -> Span:
    """The block's own y that the particles in these planes can reach. Ask before the strip is overwritten."""
    wide_ny, halos = search.rows.numbers.shape[1], search.rows.reach[1, BELOW] + search.rows.reach[1, ABOVE]
    lowest, highest = wide_ny - 1, 0  # of the occupied y
    for plane in range(first_plane, last_plane + 1):
        if lowest <= halos and highest >= wide_ny - halos - 1:
            break
        y = 0
        while y < lowest and not _is_occupied_at(search, plane, y, y + 1):
            y += 1
        lowest, y = y, wide_ny - 1
        while y > highest and not _is_occupied_at(search, plane, y, y + 1):
            y -= 1
        highest = y
    return max(lowest - halos, 0), min(highest + 1, wide_ny - halos)


@inline
def clear_copy(rows: Surroundings, target: np.ndarray, strip: int, filled_rows: int) -> None:
    """Zero the strip in `target`, unless that is f itself, or so many rows will fill it all."""
    if len(target) and target.ctypes.data != rows.own.ctypes.data and filled_rows < target.shape[1]:
        start = strip_at(target, strip)
        for row in range(target.shape[1]):
            store_complex(start, row * target.shape[2], complex_of(0.0, 0.0))
