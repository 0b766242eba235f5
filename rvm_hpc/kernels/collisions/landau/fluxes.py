"""Differences of f at corners, and the divergence of the fluxes there.

The eight nodes about a corner give eight *modes*: their sum, three differences that make the gradient, and
four checkerboards. The divergence is the transpose of that, so diffusion is symmetric and can only damp. The
gradient of p² is exact, so diffusion along a sphere moves no energy, and leaks across it only at order Δp⁴.
"""

from typing import NamedTuple

from rvm_hpc.kernels.collisions.landau.arguments import CHECKERBOARD, DIFFUSION, DRAG, HANDED_ON, Side, row_of
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.operations import advance, load, pointer, store

Triple = tuple[Vector, Vector, Vector]  # along a, b and c
Tensor = tuple[Vector, ...]  # aa, bb, cc, ab, ac and bc
Modes = tuple[Vector, ...]  # the sum, then differences along a, b, c, ab, ac, bc and abc


class Stencil(NamedTuple):
    """What the inner loops need, as plain numbers."""

    a: int  # the strides of the three axes
    b: int
    c: int
    coefficients: Pointer
    row_stride: int
    planes: Pointer
    plane_stride: int


@inline
def stencil_of(side: Side, worker: int) -> Stencil:
    strides, room = side.corners.strides, side.room
    plane_stride = room.planes.shape[2]
    planes = advance(pointer(room.planes[worker]), plane_stride - side.corners.plane)
    coefficients = row_of(room, worker, DIFFUSION)
    return Stencil(strides[0], strides[1], strides[2], coefficients, room.row_stride, planes, plane_stride)


@inline
def _coefficient(stencil: Stencil, which: int, at: int) -> Vector:
    return load(stencil.coefficients, which * stencil.row_stride + at)


@inline
def coefficients_at(stencil: Stencil, at: int) -> tuple[Tensor, Triple]:
    """D and a."""
    s = stencil
    diagonal = _coefficient(s, 0, at), _coefficient(s, 1, at), _coefficient(s, 2, at)
    mixed = _coefficient(s, 3, at), _coefficient(s, 4, at), _coefficient(s, 5, at)
    drag = _coefficient(s, DRAG, at), _coefficient(s, DRAG + 1, at), _coefficient(s, DRAG + 2, at)
    return (*diagonal, *mixed), drag


@inline
def store_coefficients(stencil: Stencil, at: int, values: tuple[Vector, ...]) -> None:
    for which, value in enumerate(values):
        store(stencil.coefficients, which * stencil.row_stride + at, value)


@inline
def flux(d: Tensor, drag: Triple, gradient: Triple, f: Vector) -> Triple:
    """D ∇f − a f."""
    a, b, c = gradient
    return (
        d[0] * a + d[3] * b + d[4] * c - drag[0] * f,
        d[3] * a + d[1] * b + d[5] * c - drag[1] * f,
        d[4] * a + d[5] * b + d[2] * c - drag[2] * f,
    )


@inline
def _modes_in_plane(stencil: Stencil, f: Pointer, at: int) -> Modes:
    """The sum, and the differences along b, c and bc."""
    f00, f01 = load(f, at), load(f, at + stencil.c)
    f10, f11 = load(f, at + stencil.b), load(f, at + stencil.b + stencil.c)
    sum0, sum1, rise0, rise1 = f01 + f00, f11 + f10, f01 - f00, f11 - f10
    return sum1 + sum0, sum1 - sum0, rise1 + rise0, rise1 - rise0


@inline
def modes_at(stencil: Stencil, f: Pointer, at: int) -> Modes:
    s0, b0, c0, bc0 = _modes_in_plane(stencil, f, at)
    s1, b1, c1, bc1 = _modes_in_plane(stencil, f, at + stencil.a)
    return s1 + s0, s1 - s0, b1 + b0, c1 + c0, b1 - b0, c1 - c0, bc1 + bc0, bc1 - bc0


@inline
def fluxes_of(stencil: Stencil, modes: Modes, at: int) -> Modes:
    """D ∇f − a f along each axis, and the damping of the four checkerboards."""
    total, a, b, c, ab, ac, bc, abc = modes
    (d, drag), damping = coefficients_at(stencil, at), _coefficient(stencil, CHECKERBOARD, at)
    return (*flux(d, drag, (a, b, c), total), damping * ab, damping * ac, damping * bc, damping * abc)


@inline
def _exchange(stencil: Stencil, which: int, at: int, even: Vector, odd: Vector) -> Vector:
    """Hand a mode on to the next plane. Returns this plane's part, with what the last one handed on."""
    if not stencil.a:
        return even + even
    place = (HANDED_ON + which) * stencil.plane_stride + at
    handed = load(stencil.planes, place)
    store(stencil.planes, place, even + odd)
    return handed + (even - odd)


@inline
def scatter(stencil: Stencil, fluxes: Modes, at: int) -> None:
    """Share out the fluxes of the corners that are `at` this place in their plane. Planes must come in order.

    The last plane has no fluxes, so it leaves nothing for the next sweep.
    """
    a, b, c, ab, ac, bc, abc = fluxes
    level = _exchange(stencil, 0, at, a * 0.0, a)
    b, c, bc = (
        _exchange(stencil, 1, at, b, ab),
        _exchange(stencil, 2, at, c, ac),
        _exchange(stencil, 3, at, bc, abc),
    )
    lower, upper, lower_rise, upper_rise = level - b, level + b, c - bc, c + bc
    for which, part in enumerate(
        (lower - lower_rise, lower + lower_rise, upper - upper_rise, upper + upper_rise)
    ):
        store(stencil.planes, which * stencil.plane_stride + at, part)


@inline
def divergence_at(stencil: Stencil, at: int) -> Vector:
    """At the nodes of the plane whose fluxes have just been scattered."""
    planes, stride = stencil.planes, stencil.plane_stride
    lower = load(planes, at) + load(planes, stride + at - stencil.c)
    upper = load(planes, 2 * stride + at - stencil.b) + load(planes, 3 * stride + at - stencil.b - stencil.c)
    return -(lower + upper)
