"""Which planes of a block a strip has to be streamed through: those that its particles can reach.

A *run* is consecutive planes with anything but zeros in or near them. Runs are found by looking at f, its
halos and what enters through the walls. The search leaps ahead within a run, so a full strip costs few loads.
"""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.occupancy import Span
from rvm_hpc.kernels.runtime.compile import inline, part

from ..layout import holds_any
from ..simd.operations import complex_of, store_complex
from .ring import ABOVE, BELOW, Places, Surroundings, place_of, places_of, strip_at
from .walls import Walls

_LEAP = 48  # planes at least. A narrower gap does not end a run


class Search(NamedTuple):
    """Planes are numbered from the lowest of the halo."""

    places: Places
    halos: int  # planes of both
    own: int  # planes of the block
    last: int  # the last occupied plane, or −1


@inline
def _is_occupied(rows: Surroundings, walls: Walls, search: Search, plane: int) -> bool:
    numbers, positions = rows.numbers.flat, rows.numbers.shape[1] * rows.numbers.shape[2]
    for position in range(plane * positions, (plane + 1) * positions):
        if holds_any(place_of(search.places, numbers[position]), 0):
            return True
    if len(walls.to_end_cell) and walls.to_end_cell[plane]:  # a ghost is 0 if its end cell and its inflow are
        inflow = walls.inflow[plane if plane < rows.reach[0, BELOW] else plane - search.own]
        for position in range(positions):
            if inflow[position] > 0 and holds_any(place_of(search.places, -1 - inflow[position]), 0):
                return True
    return False


@part
def begin_search(rows: Surroundings, walls: Walls, strip: int) -> Search:
    """Call it before the strip is overwritten, since the halo above may be made of its first planes."""
    halos, last = rows.reach[0, BELOW] + rows.reach[0, ABOVE], len(rows.numbers) - 1
    search = Search(places_of(rows, strip), halos, len(rows.numbers) - halos, last)
    while last >= 0 and not _is_occupied(rows, walls, search, last):
        last -= 1
    # The first plane of that halo reaches all that the others do, so those need not be looked at again.
    return Search(search.places, halos, search.own, min(last, rows.reach[0, BELOW] + search.own))


@part
def next_run(rows: Surroundings, walls: Walls, search: Search, after: int) -> Span:
    """The run that follows one that ended at `after`, or the first for 0. It is empty if there is none.

    It counts the block's own planes, and reads none that earlier runs have overwritten.
    """
    leap = max(_LEAP, 2 * search.halos)
    first = after + leap if after else 0
    if after == search.own or first > search.last:
        return search.own, search.own
    while first < search.last and not _is_occupied(rows, walls, search, first):
        first += 1
    last, probe = first, min(first + leap, search.last)
    while probe > last:
        if probe == search.last or _is_occupied(rows, walls, search, probe):
            last, probe = probe, min(probe + leap, search.last)
        else:
            probe -= 1
    return max(first - search.halos, 0), min(last + 1, search.own)


@inline
def all_runs(rows: Surroundings, walls: Walls, strip: int) -> Span:
    """From the start of the first to the end of the last."""
    search = begin_search(rows, walls, strip)
    return next_run(rows, walls, search, 0)[0], min(search.last + 1, search.own)


@inline
def clear_copy(rows: Surroundings, target: np.ndarray, strip: int, run: Span) -> None:
    """Zero the strip in `target`, unless the `run` will fill it all, or it is f itself."""
    own_planes = len(rows.numbers) - rows.reach[0, BELOW] - rows.reach[0, ABOVE]
    if len(target) and target.ctypes.data != rows.own.ctypes.data and run != (0, own_planes):
        start = strip_at(target, strip)
        for row in range(target.shape[1]):
            store_complex(start, row * target.shape[2], complex_of(0.0, 0.0))
