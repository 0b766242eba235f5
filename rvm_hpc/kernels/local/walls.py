"""What local advection does at the ends of x: the ghost cells, and the count of what crosses each wall."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.local.ring import Ring, plane_at
from rvm_hpc.kernels.local.shift import Window
from rvm_hpc.kernels.runtime.compile import LANES, STRIP, inline, part
from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.operations import advance, if_less, load, splat, store

LEFT, RIGHT = range(2)
FAR = 2**40


class Walls(NamedTuple):
    incoming: np.ndarray  # for each plane, the sign of vx that it replaces by `inflow`, or 0
    inflow: np.ndarray  # (planes of both halos, positions): rows of what lies outside
    gaps: np.ndarray  # planes between the block and each wall that particles cross, or FAR


@part
def let_in(ring: Ring, walls: Walls, outside: Pointer, width: int, vx: Pointer, first: int, end: int) -> None:
    """Among the planes from `first` up to `end`, give the ghost cells their incoming particles."""
    for plane in range(first, end):
        if walls.incoming[plane] != 0:
            ghosts, rows = (
                plane_at(ring, plane),
                walls.inflow[plane if plane < ring.below else plane - ring.nx],
            )
            for half in range(0, STRIP, LANES):
                inwards = load(vx, half) * walls.incoming[plane]
                for position in range(len(rows)):
                    at, entering = position * STRIP + half, load(outside, rows[position] * width + half)
                    store(ghosts, at, if_less(0.0, inwards, entering, load(ghosts, at)))


@inline
def _own_sum(ring: Ring, plane: Pointer, half: int) -> Vector:
    total = splat(0.0)
    for y in range(ring.ny):
        for z in range(ring.nz):
            total += load(plane, ring.corner + (y * ring.pz + z) * STRIP + half)
    return total


@inline
def _add_flux(
    ring: Ring, plane: int, weights: Pointer, window: Window, sign: float, crossed: Pointer
) -> None:
    """Add `sign` times what the shift carries towards +x through the face below a plane."""
    for half in range(0, STRIP, LANES):
        flux = load(crossed, half)
        for direction, count in ((-1, -window.first), (1, window.first + window.taps - 1)):
            swept = splat(0.0)
            for step in range(1, count + 1):
                swept += _own_sum(ring, plane_at(ring, plane + (step - 1 if direction > 0 else -step)), half)
                tap = direction * step - window.first
                if 0 <= tap < window.taps:
                    flux -= (sign * direction) * load(weights, tap * STRIP + half) * swept
        store(crossed, half, flux)


@inline
def _mirror_dissipation(
    ring: Ring,
    plane: int,
    cells: int,
    outwards: int,
    strength: Pointer,
    dissipation: np.ndarray,
    shifted: Pointer,
    crossed: Pointer,
) -> None:
    """For a plane so many `cells` from a wall, let the added dissipation see f's image and not the ghosts."""
    m = len(dissipation) // 2
    for step in range(cells + 1, m + 1):
        ghost, image = (
            plane_at(ring, plane + outwards * step),
            plane_at(ring, plane + outwards * (2 * cells + 1 - step)),
        )
        for half in range(0, STRIP, LANES):
            weight = load(strength, half) * dissipation[m + step]
            for at in range(half, ring.py * ring.pz * STRIP, STRIP):
                store(shifted, at, load(shifted, at) + weight * (load(image, at) - load(ghost, at)))
            added = weight * (_own_sum(ring, image, half) - _own_sum(ring, ghost, half))
            store(crossed, half, load(crossed, half) - added)


@part
def finish_at_walls(
    ring: Ring,
    walls: Walls,
    x: int,
    planes: int,
    weights: Pointer,
    window: Window,
    strength: Pointer,
    dissipation: np.ndarray,
    shifted: Pointer,
    crossed: Pointer,
) -> None:
    """Complete a batch's shift along x, and add what leaves through each wall to its strip of `crossed`."""
    m, left, right = len(dissipation) // 2, crossed, advance(crossed, STRIP)
    if walls.gaps[LEFT] + x == 0:
        _add_flux(ring, ring.below, weights, window, -1.0, left)
    if walls.gaps[RIGHT] + ring.nx == x + planes:
        _add_flux(ring, ring.below + ring.nx, weights, window, 1.0, right)
    for side in range(2):
        nearest = walls.gaps[side] + (x if side == LEFT else ring.nx - x - planes)
        for cells in range(nearest, min(m, nearest + planes)):
            index = cells - nearest if side == LEFT else planes - 1 - (cells - nearest)
            result, tally = (
                advance(shifted, index * ring.py * ring.pz * STRIP),
                advance(crossed, side * STRIP),
            )
            _mirror_dissipation(
                ring, ring.below + x + index, cells, 2 * side - 1, strength, dissipation, result, tally
            )


@Kernel
def mirror_rows(
    own: np.ndarray, halo: np.ndarray, numbers: np.ndarray, places: np.ndarray, target: np.ndarray
) -> None:
    """Copy the rows of one tile with these `numbers` to consecutive rows, each column to its flat place."""
    for row in range(len(numbers)):
        source = own[numbers[row]] if numbers[row] < len(own) else halo[numbers[row] - len(own)]
        for column in range(len(places)):
            target[np.uint64(places[column] + row * len(source))] = source[column]
