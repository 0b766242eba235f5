"""Local streaming at the ends of x: the f that crosses each wall."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline, part

from ..simd.lanes import Pointer, Vector
from ..simd.numbers import LANES, STRIP
from ..simd.operations import (
    advance,
    complex_of,
    load,
    load_complex,
    pointer,
    splat,
    store,
    store_complex,
)
from .ring import Ring, plane_at, plane_size
from .shift import Window

LEFT, RIGHT = range(2)
FAR = 2**40  # planes
COPIED = -1  # in the place of a row of inflow: the particles that enter are those of the end cell


class Walls(NamedTuple):
    """The ends of x, as one block of one species meets them. In a periodic box `to_end_cell` is empty."""

    # For each plane of the block and its halos: how many planes higher its wall's end cell is. It is 0 unless
    # the plane is a ghost of a wall that particles cross.
    to_end_cell: np.ndarray
    deepest: int  # how many planes behind an end cell every rank that has its ghosts also has
    is_open: np.ndarray  # for each wall
    order: np.ndarray  # one number, which may change after binding. At 1, a ghost is a copy of its base
    inflow: np.ndarray  # (planes of both halos, positions): which row of `Surroundings.outside` enters
    gaps: np.ndarray  # the planes between the block and each wall, or FAR if no particle crosses that wall
    # Output, as (to the middle or the end of the pass, wall, the block's points on it, columns): the net f
    # that has left, summed over cells along x. With only one point, it gets the sum over the wall.
    outgoing: np.ndarray


class ShiftAlongX(NamedTuple):
    """One of a strip's two shifts along x, and its result for the batch of planes in hand."""

    number: int  # 0 to the middle of the pass, and 1 to its end
    column: int  # the strip's first
    weights: Pointer
    window: Window
    strength: Pointer  # a strip: the cells' worth of dissipation that has been added to the weights
    dissipation: np.ndarray  # from `dissipation_weights`
    result: Pointer


@inline
def outgoing_at(walls: Walls, shift: int, side: int, column: int) -> tuple[Pointer, int]:
    """Where a strip's outgoing f starts, and how far apart its points are: 0 if they are summed."""
    _, sides, points, columns = walls.outgoing.shape
    start = advance(pointer(walls.outgoing), (shift * sides + side) * points * columns + column)
    return start, columns if points > 1 else 0


@inline
def outgoing_in(ring: Ring, walls: Walls, shift: ShiftAlongX, side: int) -> tuple[Pointer, int]:
    """The same from the first point that the ring takes."""
    start, stride = outgoing_at(walls, shift.number, side, shift.column)
    return advance(start, ring.first_y * ring.nz * stride), stride


@inline
def clear_outgoing(walls: Walls, first_shift: int, column: int) -> None:
    """That of a strip, for the shifts from `first_shift` on."""
    for shift in range(first_shift, 2):
        for side in range(walls.outgoing.shape[1]):
            start, stride = outgoing_at(walls, shift, side, column)
            for point in range(walls.outgoing.shape[2]):
                store_complex(start, point * stride, complex_of(0.0, 0.0))


@inline
def total_outgoing(walls: Walls, shift: int, side: int, column: int) -> Vector:
    """A strip's outgoing f, summed over the wall, with its two halves as real and imaginary parts."""
    start, stride = outgoing_at(walls, shift, side, column)
    total = complex_of(0.0, 0.0)
    for point in range(walls.outgoing.shape[2]):
        total += load_complex(start, point * stride)
    return total


@inline
def own_position(ring: Ring, point: int) -> int:
    """Where one of the block's own points is in a plane that also has the halos in y and z."""
    y, z = divmod(point, ring.nz)
    return ring.corner + (y * ring.wide_nz + z) * STRIP


@inline
def _flux(ring: Ring, plane: int, at: int, weights: Pointer, window: Window) -> Vector:
    """What a shift carries towards +x through the face below `plane`, for the vector at `at` in each plane.

    A tap that lies n cells away along x brings through the face all that the n cells on that side of it hold.
    """
    flux = splat(0.0)
    for direction, farthest in ((-1, -window.first), (1, window.first + window.taps - 1)):
        swept = splat(0.0)
        for distance in range(1, farthest + 1):
            swept += load(plane_at(ring, plane + (distance - 1 if direction > 0 else -distance)), at)
            tap = direction * distance - window.first
            if 0 <= tap < window.taps:
                flux -= float(direction) * load(weights, tap * STRIP) * swept
    return flux


@inline
def add_outflow(ring: Ring, walls: Walls, shift: ShiftAlongX, side: int) -> None:
    """Add to `walls.outgoing` what the shift carries out through the block's face on one side."""
    outgoing, stride = outgoing_in(ring, walls, shift, side)
    face, outwards = (ring.below, -1.0) if side == LEFT else (ring.below + ring.nx, 1.0)
    for point in range(ring.ny * ring.nz):
        for half in range(0, STRIP, LANES):
            at, place = own_position(ring, point) + half, point * stride + half
            flux = _flux(ring, face, at, advance(shift.weights, half), shift.window)
            store(outgoing, place, load(outgoing, place) + outwards * flux)


@inline
def _mirror_dissipation(
    ring: Ring, walls: Walls, shift: ShiftAlongX, side: int, plane: int, cells: int, result: Pointer
) -> None:
    """Mend the `result` of a `plane` that is so many `cells` from a wall.

    The dissipation that the shift has added saw the ghost cells. It is to see the mirror image of f instead,
    so that it carries nothing through the wall.
    """
    outgoing, stride = outgoing_in(ring, walls, shift, side)
    half_stencil, outwards = len(shift.dissipation) // 2, -1 if side == LEFT else 1
    for distance in range(cells + 1, half_stencil + 1):
        ghost = plane_at(ring, plane + outwards * distance)
        image = plane_at(ring, plane + outwards * (2 * cells + 1 - distance))
        for half in range(0, STRIP, LANES):
            weight = load(shift.strength, half) * shift.dissipation[half_stencil + distance]
            for at in range(half, plane_size(ring), STRIP):
                store(result, at, load(result, at) + weight * (load(image, at) - load(ghost, at)))
            for point in range(ring.ny * ring.nz):
                at, place = own_position(ring, point) + half, point * stride + half
                kept_back = weight * (load(image, at) - load(ghost, at))
                store(outgoing, place, load(outgoing, place) - kept_back)


@part
def finish_at_walls(ring: Ring, walls: Walls, shift: ShiftAlongX, x: int, planes: int) -> None:
    """Complete the shift of the block's `planes` from `x` on, and add what leaves to `walls.outgoing`."""
    half_stencil = len(shift.dissipation) // 2
    for side in range(2):
        nearest = walls.gaps[side] + (x if side == LEFT else ring.nx - x - planes)  # cells from the wall
        if nearest == 0:
            add_outflow(ring, walls, shift, side)
        for cells in range(nearest, min(half_stencil, nearest + planes)):
            index = cells - nearest if side == LEFT else planes - 1 - (cells - nearest)  # in the batch
            result = advance(shift.result, index * plane_size(ring))
            _mirror_dissipation(ring, walls, shift, side, ring.below + x + index, cells, result)
