"""The ghost cells beyond a wall that particles cross.

Each column's ghosts lie on a parabola, through a *base* and two cells of the box.

- Particles that leave have the end cell as their base, and the next two cells.
- Particles that enter have the wall's f as their base. A kick has left their momenta half a step ahead of
  their positions, so that value belongs not at the wall but |v| h/2 outside it. The two cells are those that
  hold what had that same place one and two steps ago. Nearer ones would hand their own error back, amplified.

A ghost is kept between 0 and a large multiple of its base, so nothing enters from a wall whose f is 0.
"""

from typing import NamedTuple

from rvm_hpc.kernels.runtime.compile import inline, part

from ..simd.lanes import Pointer, Vector
from ..simd.numbers import LANES, STRIP
from ..simd.operations import absolute, advance, floor, if_less, load, splat, store
from .ring import Ring, plane_at, plane_size
from .walls import COPIED, LEFT, ShiftAlongX, Walls, outgoing_in

# By which a ghost may exceed its base, in bases. A step in f stays within it. That matters, since only linear
# ghosts let in the right total where f jumps in each column: with 1, a sheath draws 3% too many ions.
_MOST_RISE = 32.0


class _Parabola(NamedTuple):
    """ghost − base = near_weight (f[near] − base) + far_weight (f[far] − base). Cells count from the end."""

    near: Vector
    far: Vector
    near_weight: Vector
    far_weight: Vector


@inline
def _smaller(a: Vector, b: Vector) -> Vector:
    return if_less(a, b, a, b)


@inline
def _larger(a: Vector, b: Vector) -> Vector:
    return if_less(a, b, b, a)


@inline
def _parabola(inwards: Vector, distance: float, deepest: float) -> _Parabola:
    """For the ghost at this `distance` from the end cell, of columns that move `inwards` in half a step.

    All lengths are in cells. It is a line where the `deepest` cell that may be read is so near that a
    parabola would be unstable.
    """
    near = if_less(0.0, inwards, _smaller(floor(inwards), splat(deepest)), 1.0)
    far = _smaller(_larger(floor(3.0 * inwards), near + 1.0), splat(deepest))
    to_end_cell = if_less(0.0, inwards, inwards + 0.5, 0.0)  # these four are measured from the base
    to_ghost, to_near, to_far = to_end_cell - distance, to_end_cell + near, to_end_cell + far
    curved = to_ghost * (to_ghost - to_near) / (to_far * _larger(far - near, splat(1.0)))
    far_weight = if_less(_larger(near, inwards + 1.0), deepest, curved, 0.0)
    return _Parabola(near, far, (to_ghost - far_weight * to_far) / to_near, far_weight)


@part
def fill_ghosts(
    ring: Ring, walls: Walls, outside: Pointer, width: int, vx: Pointer, ahead: float, first: int, end: int
) -> None:
    """Fill the ghosts among the planes from `first` up to `end`.

    `outside` is the strip in the first row of `Surroundings.outside`, whose rows are `width` apart. `ahead`
    is h/2Δx.
    """
    for plane in range(first, end):
        to_end_cell = walls.to_end_cell[plane]
        if to_end_cell == 0:
            continue
        ghosts, direction = plane_at(ring, plane), 1 if to_end_cell > 0 else -1
        rows = walls.inflow[plane if plane < ring.below else plane - ring.nx, ring.first_y * ring.wide_nz :]
        end_slot = (plane + to_end_cell) % ring.slots
        for half in range(0, STRIP, LANES):
            inwards = load(vx, half) * (direction * ahead)
            parabola = _parabola(inwards, float(abs(to_end_cell)), float(walls.deepest))
            for position in range(ring.wide_ny * ring.wide_nz):
                at = position * STRIP + half
                base = near = far = load(ghosts, at)  # a copy of the end cell
                for cell in range(1, walls.deepest + 1):
                    slot = end_slot + direction * cell  # wrapped by hand, since a division is slow
                    slot += ring.slots if slot < 0 else -ring.slots if slot >= ring.slots else 0
                    value = load(ring.start, slot * plane_size(ring) + at)
                    near = if_less(parabola.near, float(cell), near, value)
                    far = if_less(parabola.far, float(cell), far, value)
                if rows[position] != COPIED:
                    base = if_less(0.0, inwards, load(outside, rows[position] * width + half), base)
                change = parabola.near_weight * (near - base) + parabola.far_weight * (far - base)
                if rows[position] == COPIED:
                    change = if_less(0.0, inwards, 0.0, change)
                size = absolute(base) if walls.order[0] > 1 else splat(0.0)
                store(ghosts, at, base + _larger(-size, _smaller(change, _MOST_RISE * size)))


@inline
def _only_dissipated(ring: Ring, shift: ShiftAlongX, plane: int, direction: int, at: int) -> Vector:
    """An end cell's f after only the added dissipation, without which wide cells are unstable there.

    That sees the mirror image of f, as it does at any wall. The box lies in the `direction` given.
    """
    half_stencil, change = len(shift.dissipation) // 2, splat(0.0)
    for node in range(-half_stencil, half_stencil + 1):
        value = load(plane_at(ring, plane + direction * max(node, -1 - node)), at)
        change += value * shift.dissipation[half_stencil + node]
    before = load(plane_at(ring, plane), at)
    return before + _larger(change * load(shift.strength, at % STRIP), -absolute(before))


@part
def hold_open_ends(ring: Ring, walls: Walls, shift: ShiftAlongX, vx: Pointer, x: int, planes: int) -> None:
    """Undo the shift of the particles that enter an open end's cell, if it is among the `planes` from `x` on.

    Beyond that end f does not vary, so streaming must not change them. A stencil also reads downstream, and
    would feed the box's waves back into what enters, which makes them grow. The difference counts as inflow.
    """
    for side in range(2 if walls.order[0] > 1 else 0):
        index, direction = (-x, 1) if side == LEFT else (ring.nx - 1 - x, -1)  # in the batch
        if not (walls.is_open[side] and walls.gaps[side] == 0 and 0 <= index < planes):
            continue
        result = advance(shift.result, index * plane_size(ring))
        outgoing, stride = outgoing_in(ring, walls, shift, side)
        for position in range(ring.wide_ny * ring.wide_nz):
            y, z = divmod(position - ring.corner // STRIP, ring.wide_nz)
            for half in range(0, STRIP, LANES):
                at, shifted = position * STRIP + half, load(result, position * STRIP + half)
                held = _only_dissipated(ring, shift, ring.below + x + index, direction, at)
                held = if_less(0.0, load(vx, half) * direction, held, shifted)
                store(result, at, held)
                if 0 <= y < ring.ny and z < ring.nz:  # the block's own point of the wall
                    place = (y * ring.nz + z) * stride + half
                    store(outgoing, place, load(outgoing, place) + (shifted - held))
