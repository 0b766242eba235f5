"""The planes of a strip that a shift along x needs, a plane being all points of one x with their halos.

They wait in a ring, so that f can be overwritten behind them. Plane 0 is the lowest of the halo.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.local.shift import TOGETHER
from rvm_hpc.kernels.runtime.compile import LANES, STRIP, inline, part
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.operations import advance, load, load_complex, pointer, store, store_complex

BELOW, ABOVE = range(2)
_BATCH = 64  # positions shifted at a time, where planes are smaller than that
_RING = 512  # positions at least, so that batches seldom meet the ring's end


class Surroundings(NamedTuple):
    """Some tiles of a block of f, and all that surrounds it."""

    own: np.ndarray  # (tiles, rows, columns of a tile)
    halo: np.ndarray  # (rows, columns of a tile): from other ranks, and only for a single tile
    outside: np.ndarray  # like `own`: what lies beyond the walls
    # The row at each point of the block with its halos: counting on through `halo`, or from −1 for `outside`.
    numbers: np.ndarray
    reach: np.ndarray  # (3, BELOW or ABOVE): how wide the halos are
    first_column: int


class Ring(NamedTuple):
    start: Pointer
    slots: int
    batch: int  # planes that are shifted together, at most
    below: int
    above: int
    nx: int  # of the block itself
    ny: int
    nz: int
    py: int  # with the halos
    pz: int
    corner: int  # where a plane's first own position is, in numbers from its start


@inline
def _batch_and_slots(positions: int, halos: int) -> tuple[int, int]:
    return max(1, _BATCH // positions), halos + max(1, _RING // positions)


def ring_sizes(block: tuple[int, ...], reach: np.ndarray) -> tuple[int, int]:
    """The most numbers that a ring takes, and that a batch of its planes takes."""
    positions = prod(n + int(widths.sum()) for n, widths in zip(block[1:], reach[1:], strict=False))
    planes = int(reach[0].sum() + reach[0, ABOVE])
    return (
        STRIP * (planes * positions + max(positions, _RING) + TOGETHER),
        STRIP * (max(positions, _BATCH) + TOGETHER),
    )


@inline
def address(tiles: np.ndarray, strip: int) -> Pointer:
    """Of a strip's first row."""
    _, rows, width = tiles.shape
    tile, offset = divmod(strip * STRIP, width)
    return advance(pointer(tiles), tile * rows * width + offset)


@inline
def plane_size(ring: Ring) -> int:
    return ring.py * ring.pz * STRIP


@inline
def plane_at(ring: Ring, plane: int) -> Pointer:
    return advance(ring.start, plane % ring.slots * plane_size(ring))


@inline
def _last_planes(ring: Ring) -> Pointer:
    return advance(ring.start, ring.slots * plane_size(ring) + TOGETHER * STRIP)


@part
def _gather(rows: Surroundings, strip: int, first: int, planes: int, target: Pointer) -> None:
    (_, count, width), numbers = rows.own.shape, rows.numbers.flat
    own, outside = address(rows.own, strip), advance(address(rows.outside, strip), -width)
    halo = advance(pointer(rows.halo), strip * STRIP - count * width)
    positions = rows.numbers.shape[1] * rows.numbers.shape[2]
    for position in range(planes * positions):
        number = numbers[first * positions + position]
        source = outside if number < 0 else own if number < count else halo
        store_complex(target, position * STRIP, load_complex(source, abs(number) * width))


@inline
def open_ring(rows: Surroundings, strip: int, start: Pointer) -> Ring:
    (px, py, pz), reach = rows.numbers.shape, rows.reach
    below, above = reach[0, BELOW], reach[0, ABOVE]
    ny, nz = py - reach[1, BELOW] - reach[1, ABOVE], pz - reach[2, BELOW] - reach[2, ABOVE]
    batch, slots = _batch_and_slots(py * pz, below + above)
    corner = (reach[1, BELOW] * pz + reach[2, BELOW]) * STRIP
    ring = Ring(start, slots, batch, below, above, px - below - above, ny, nz, py, pz, corner)
    # The halo above may be made of the block's own planes, which will have been overwritten by their turn.
    _gather(rows, strip, px - above, above, _last_planes(ring))
    return ring


@inline
def fill_ring(ring: Ring, rows: Surroundings, strip: int, first: int, end: int) -> None:
    """Bring in the planes from `first` up to `end`."""
    own_end = ring.below + ring.nx
    while first < end:
        planes, target = min(end - first, ring.slots - first % ring.slots), plane_at(ring, first)
        if first < own_end:
            planes = min(planes, own_end - first)
            _gather(rows, strip, first, planes, target)
        else:
            saved = advance(_last_planes(ring), (first - own_end) * plane_size(ring))
            for index in range(0, planes * plane_size(ring), LANES):
                store(target, index, load(saved, index))
        first += planes


@inline
def planes_in_batch(ring: Ring, x: int) -> int:
    """How many of the block's planes from x on have all their taps in order, short of the ring's end."""
    return max(1, min(ring.batch, ring.nx - x, ring.slots - x % ring.slots - ring.below - ring.above))
