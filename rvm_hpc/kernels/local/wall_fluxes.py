"""The limited fluxes of `fluxes.py` beside a wall that particles cross.

The added dissipation is to see the mirror image of f, and not the ghost cells. That changes the sharpening
within half a stencil of the wall before it is clipped, so the cells there are shifted afresh.
"""

from rvm_hpc.kernels.runtime.compile import inline, part

from ..simd.lanes import Pointer, Vector
from ..simd.numbers import LANES, STRIP
from ..simd.operations import advance, if_less, load, splat, store
from .fluxes import FluxForm, clipped, flux_between, fraction_of_cell
from .ring import Ring, plane_at, plane_size
from .walls import LEFT, RIGHT, ShiftAlongX, Walls, add_outflow, outgoing_in


@inline
def _cells_to_wall(ring: Ring, walls: Walls, side: int, plane: int) -> int:
    """Those between a plane and a wall. It is −1 for the first ghost."""
    return walls.gaps[side] + (plane - ring.below if side == LEFT else ring.below + ring.nx - 1 - plane)


@inline
def _weighted(ring: Ring, first_plane: int, at: int, weights: Pointer, count: int) -> Vector:
    """For the vector at `at` in each of `count` planes."""
    total, slot = splat(0.0), first_plane % ring.slots
    for tap in range(count):
        total += load(weights, tap * STRIP + at % STRIP) * load(ring.start, slot * plane_size(ring) + at)
        slot = slot + 1 if slot + 1 < ring.slots else 0
    return total


@inline
def _whole(ring: Ring, shift: ShiftAlongX, form: FluxForm, plane: int, at: int) -> Vector:
    weights = advance(form.of_whole, form.first_whole * STRIP)
    return _weighted(ring, plane + shift.window.first + form.first_whole, at, weights, form.wholes)


@inline
def _sharpening(ring: Ring, walls: Walls, shift: ShiftAlongX, form: FluxForm, plane: int, at: int) -> Vector:
    """A before it is clipped."""
    weights, m = advance(form.of_sharpening, STRIP), len(shift.dissipation) // 2
    change = splat(0.0)
    for side in range(2):
        cells, outwards = _cells_to_wall(ring, walls, side, plane), -1 if side == LEFT else 1
        weight = slope = 0.0
        for distance in range(m - 1, cells, -1):
            slope -= shift.dissipation[m + distance + 1]
            weight += slope
            ghost = plane_at(ring, plane + outwards * distance)
            image = plane_at(ring, plane + outwards * (2 * cells + 1 - distance))
            change += (load(image, at) - load(ghost, at)) * weight
    with_ghosts = _weighted(ring, plane + shift.window.first + 1, at, weights, form.taps - 2)
    return with_ghosts + change * load(shift.strength, at % STRIP)


@inline
def _inflow(s: Vector, limited: Vector, unlimited: Vector, ghost: Vector) -> Vector:
    """The flux through a wall, with all signs counted inwards. No dissipation crosses against the shift.

    Any inflow keeps f positive, and only a linear one is right on average where f jumps beside the wall.
    Limited, it would put the potential of a floating wall 2% out.
    """
    flux = if_less(0.0, s, if_less(ghost, unlimited, ghost, unlimited), limited)
    return if_less(0.0, flux * s, flux, 0.0)


@inline
def _redo(
    ring: Ring,
    walls: Walls,
    shift: ShiftAlongX,
    form: FluxForm,
    planes: tuple[int, int],
    lowest: int,
    at: int,
) -> tuple[Vector, Vector]:
    """Shift one vector of some `planes` of the batch that starts at the `lowest`.

    Returns the fluxes through their first and their last face.
    """
    factors = advance(form.factors, at % STRIP)
    g, above = _whole(ring, shift, form, planes[0] - 2, at), _whole(ring, shift, form, planes[0] - 1, at)
    first = flux = sharpening = unclipped = splat(0.0)
    for plane in range(planes[0] - 2, planes[1]):
        beyond = _whole(ring, shift, form, plane + 2, at)
        wanted = _sharpening(ring, walls, shift, form, plane + 1, at)
        following = clipped(factors, wanted, g, above, beyond)
        below, flux = flux, flux_between(factors, (g, above), (sharpening, following))
        at_left = _cells_to_wall(ring, walls, LEFT, plane) == -1
        if at_left or _cells_to_wall(ring, walls, RIGHT, plane) == 0:
            unlimited = flux_between(factors, (g, above), (unclipped, wanted))
            if walls.to_end_cell[plane if at_left else plane + 1] == 0:  # a mirror must return what it takes
                unlimited = flux
            inwards, ghost = (1.0, g) if at_left else (-1.0, above)
            flux = (
                _inflow(fraction_of_cell(factors) * inwards, flux * inwards, unlimited * inwards, ghost)
                * inwards
            )
        if plane < planes[0]:
            first = flux
        else:
            store(shift.result, (plane - lowest) * plane_size(ring) + at, (g - flux) + below)
        g, above, sharpening, unclipped = above, beyond, following, wanted
    return first, flux


@part
def redo_at_walls(ring: Ring, walls: Walls, shift: ShiftAlongX, form: FluxForm, x: int, planes: int) -> None:
    """Complete the shift of the block's `planes` from `x` on, and add what leaves to `walls.outgoing`."""
    lowest, m = ring.below + x, len(shift.dissipation) // 2
    for side in range(2):
        nearest = _cells_to_wall(ring, walls, side, lowest if side == LEFT else lowest + planes - 1)
        if nearest >= m:
            continue
        if nearest == 0:
            add_outflow(ring, walls, _by_whole_cells(shift, form), side)
        count = min(m - nearest, planes)
        first = lowest if side == LEFT else lowest + planes - count
        outgoing, stride = outgoing_in(ring, walls, shift, side)
        for position in range(ring.wide_ny * ring.wide_nz):
            y, z = divmod(position - ring.corner // STRIP, ring.wide_nz)
            for half in range(0, STRIP, LANES):
                fluxes = _redo(
                    ring, walls, shift, form, (first, first + count), lowest, position * STRIP + half
                )
                if nearest == 0 and 0 <= y < ring.ny and z < ring.nz:  # the block's own point of the wall
                    place = (y * ring.nz + z) * stride + half
                    store(
                        outgoing, place, load(outgoing, place) + (-fluxes[0] if side == LEFT else fluxes[1])
                    )


@inline
def _by_whole_cells(shift: ShiftAlongX, form: FluxForm) -> ShiftAlongX:
    number, column, _, window, strength, dissipation, result = shift
    return ShiftAlongX(number, column, form.of_whole, window, strength, dissipation, result)
