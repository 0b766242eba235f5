"""The planes of a strip that a shift along x needs.

They are copied to a *ring*, whose slots are used again and again, so that they stay in cache and f can be
overwritten behind them. Planes are numbered from the lowest of the halo. Those that are shifted together are
a *batch*. A ring may take only a part of the block along y, as if that were all of it.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline, part

from ..simd.lanes import Pointer
from ..simd.numbers import LANES, STRIP
from ..simd.operations import advance, load, load_complex, pointer, store, store_complex
from .shift import TOGETHER

BELOW, ABOVE = range(2)
_BATCH = 64  # positions in a batch, unless one plane has more
_RING = 512  # positions at least, so that batches seldom meet the ring's end


class Surroundings(NamedTuple):
    """Some tiles of a block of f, and all that surrounds it."""

    own: np.ndarray  # (tiles, rows, columns of a tile)
    halo: np.ndarray  # (rows, columns of a tile): from other ranks, and only for a single tile
    outside: np.ndarray  # like `own`: what lies beyond the walls
    # (x, y, z) of the block with its halos: the row that each point is found in. Rows count through `own`
    # and on through `halo`. Those of `outside` count down from −1.
    numbers: np.ndarray
    reach: np.ndarray  # (3, BELOW or ABOVE): how wide the halos are along each axis
    first_column: int  # of `own`


class Places(NamedTuple):
    """Where a strip is in each part of its `Surroundings`, placed so that |number| counts the rows."""

    own: Pointer
    halo: Pointer
    outside: Pointer
    own_rows: int
    width: int


class Ring(NamedTuple):
    start: Pointer
    slots: int  # planes that it holds
    batch: int  # planes that are shifted together, at most
    below: int  # planes of the halo below the block
    above: int
    nx: int  # points of the block itself
    ny: int
    nz: int
    wide_ny: int  # points with the halos
    wide_nz: int
    corner: int  # where a plane's first own position is, in numbers from its start
    first_y: int  # of the block's, if the ring takes only a part of them


def ring_sizes(block: tuple[int, ...], reach: np.ndarray) -> tuple[int, int]:
    """The most numbers that a ring takes, and that a batch of its planes takes."""
    across = zip(block[1:], reach[1:], strict=False)
    positions = prod(n + int(widths.sum()) for n, widths in across)  # of a plane
    planes = int(reach[0].sum() + reach[0, ABOVE])  # the halos, and the copy that `open_ring` keeps
    return (
        STRIP * (planes * positions + max(positions, _RING) + TOGETHER),
        STRIP * (max(positions, _BATCH) + TOGETHER),
    )


@inline
def strip_at(tiles: np.ndarray, strip: int) -> Pointer:
    """The address of a strip in row 0 of some tiles."""
    _, rows, width = tiles.shape
    tile, offset = divmod(strip * STRIP, width)
    return advance(pointer(tiles), tile * rows * width + offset)


@inline
def plane_size(ring: Ring) -> int:
    """In numbers."""
    return ring.wide_ny * ring.wide_nz * STRIP


@inline
def plane_at(ring: Ring, plane: int) -> Pointer:
    return advance(ring.start, plane % ring.slots * plane_size(ring))


@inline
def _last_planes(ring: Ring) -> Pointer:
    """Where the halo above the block is kept, after the slots, until its turn comes."""
    return advance(ring.start, ring.slots * plane_size(ring) + TOGETHER * STRIP)


@inline
def places_of(rows: Surroundings, strip: int) -> Places:
    _, count, width = rows.own.shape
    own, outside = strip_at(rows.own, strip), advance(strip_at(rows.outside, strip), -width)
    return Places(own, advance(pointer(rows.halo), strip * STRIP - count * width), outside, count, width)


@inline
def place_of(places: Places, number: int) -> Pointer:
    """The address of the strip at a point, given its entry in `Surroundings.numbers`."""
    source = places.outside if number < 0 else places.own if number < places.own_rows else places.halo
    return advance(source, abs(number) * places.width)


@part
def gather(rows: Surroundings, strip: int, ring: Ring, first: int, planes: int, target: Pointer) -> None:
    """Copy the ring's part of consecutive planes to `target`, from wherever each of their points is."""
    places, numbers = places_of(rows, strip), rows.numbers.flat
    whole_plane, positions = rows.numbers.shape[1] * ring.wide_nz, ring.wide_ny * ring.wide_nz
    if positions == whole_plane:  # then they are one long plane
        planes, positions = 1, planes * positions
    for plane in range(planes):
        start = (first + plane) * whole_plane + ring.first_y * ring.wide_nz
        for position in range(positions):
            source = place_of(places, numbers[start + position])
            store_complex(target, (plane * positions + position) * STRIP, load_complex(source, 0))


@inline
def open_ring(rows: Surroundings, strip: int, along_y: tuple[int, int], start: Pointer) -> Ring:
    """A ring at `start` for one strip and a span of the block's y, with no plane in its slots yet."""
    (wide_nx, _, wide_nz), reach, ny = rows.numbers.shape, rows.reach, along_y[1] - along_y[0]
    below, above, wide_ny = reach[0, BELOW], reach[0, ABOVE], reach[1, BELOW] + ny + reach[1, ABOVE]
    ring = Ring(
        start=start,
        slots=below + above + max(1, _RING // (wide_ny * wide_nz)),
        batch=max(1, _BATCH // (wide_ny * wide_nz)),
        below=below,
        above=above,
        nx=wide_nx - below - above,
        ny=ny,
        nz=wide_nz - reach[2, BELOW] - reach[2, ABOVE],
        wide_ny=wide_ny,
        wide_nz=wide_nz,
        corner=(reach[1, BELOW] * wide_nz + reach[2, BELOW]) * STRIP,
        first_y=along_y[0],
    )
    # The halo above may be made of the block's own planes, which will have been overwritten by their turn.
    gather(rows, strip, ring, wide_nx - above, above, _last_planes(ring))
    return ring


@inline
def line_as_ring(start: Pointer, below: int, nx: int, above: int) -> Ring:
    """One that holds all of a block in one dimension, with its halos."""
    return Ring(
        start, below + nx + above, 1, below, above, nx, ny=1, nz=1, wide_ny=1, wide_nz=1, corner=0, first_y=0
    )


@inline
def fill_ring(ring: Ring, rows: Surroundings, strip: int, first: int, end: int) -> None:
    """Bring in the planes from `first` up to `end`."""
    own_end = ring.below + ring.nx
    while first < end:
        planes, target = min(end - first, ring.slots - first % ring.slots), plane_at(ring, first)
        if first < own_end:
            planes = min(planes, own_end - first)
            gather(rows, strip, ring, first, planes, target)
        else:
            saved = advance(_last_planes(ring), (first - own_end) * plane_size(ring))
            for index in range(0, planes * plane_size(ring), LANES):
                store(target, index, load(saved, index))
        first += planes


@inline
def planes_in_batch(ring: Ring, x: int, end: int) -> int:
    """How many of the block's planes from x up to `end` can be shifted together.

    Several can only if their taps are consecutive in memory, and do not wrap around the end of the ring.
    """
    before_the_end = ring.slots - x % ring.slots - ring.below - ring.above
    return max(1, min(ring.batch, end - x, before_the_end))
