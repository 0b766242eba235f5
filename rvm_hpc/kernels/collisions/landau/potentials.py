"""What the partner's deviation adds to D and a: D = ∇∇G and a = ∇H, for its Rosenbluth potentials G and H.

The deviation is projected on a few modes along each axis. Each Gaussian of the kernel takes those to modes of
the potentials, whose derivatives are then expanded at the corners. All of it is products of small matrices.
"""

import numpy as np

from rvm_hpc.kernels.collisions.landau.arguments import (
    CHECKERBOARD,
    DIFFUSION,
    DRAG,
    FIRST_RATE,
    HEIGHT,
    OLD_F,
    REFERENCE,
    SHARE,
    THETA,
    LandauWork,
    Side,
    row_of,
)
from rvm_hpc.kernels.collisions.local_moments import COUNT
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import advance, load, pointer, splat, store

_DEVIATION, _SMOOTHED, _G, _H = range(4)  # the cores
# How often each row of D and a is differentiated along each axis.
_ORDERS = ((2, 0, 0), (0, 2, 0), (0, 0, 2), (1, 1, 0), (1, 0, 1), (0, 1, 1), (1, 0, 0), (0, 1, 0), (0, 0, 1))


@part
def _multiply(
    out: Pointer, left: Pointer, stride: int, right: Pointer, rows: int, inner: int, width: int
) -> None:
    """In NumPy, `out[:rows, :width] = left[:rows, :inner] @ right`. Rows of `left` are `stride` apart."""
    in_fours = rows - rows % 4  # so many sums at once keep the CPU busy
    for column in range(0, width, LANES):
        for row in range(0, in_fours, 4):
            first = second = third = fourth = splat(0.0)
            for k in range(inner):
                values, at = load(right, k * width + column), row * stride + k
                first += left[at] * values
                second += left[at + stride] * values
                third += left[at + 2 * stride] * values
                fourth += left[at + 3 * stride] * values
            for offset, total in enumerate((first, second, third, fourth)):
                store(out, (row + offset) * width + column, total)
        for row in range(in_fours, rows):
            total = splat(0.0)
            for k in range(inner):
                total += left[row * stride + k] * load(right, k * width + column)
            store(out, row * width + column, total)


@part
def _transform(
    out: Pointer, values: Pointer, a: np.ndarray, b: np.ndarray, c: np.ndarray, spare: tuple[Pointer, Pointer]
) -> None:
    """Apply one matrix along each axis."""
    (to_a, from_a), (to_b, from_b), (from_c, to_c) = a.shape, b.shape, c.shape
    line = (from_c + LANES - 1) // LANES * LANES
    _multiply(spare[0], pointer(a), from_a, values, to_a, from_a, from_b * line)
    for i in range(to_a):
        plane = advance(spare[0], i * from_b * line)
        _multiply(advance(spare[1], i * to_b * line), pointer(b), from_b, plane, to_b, from_b, line)
    _multiply(out, spare[1], line, pointer(c), to_a * to_b, from_c, to_c)


@inline
def _spare_rows(side: Side, worker: int) -> tuple[Pointer, Pointer]:
    return row_of(side.room, worker, CHECKERBOARD), row_of(side.room, worker, FIRST_RATE)


@part
def find_potentials(side: Side, partner: Side, work: LandauWork, worker: int, row: int) -> None:
    """Fill the modes of G and H for one particle of the partner. This overwrites its D.

    Along an absent axis w has the variance θ + θ′. Averaging over that only changes each Gaussian's weight,
    but for one new term: diffusion across the absent axes, where f is Maxwellian, is a drag along the others.
    """
    (project, couple, _, cores), notes = side.potentials, partner.room.notes[worker]
    old_f, reference = row_of(partner.room, worker, OLD_F), row_of(partner.room, worker, REFERENCE)
    deviation, height = row_of(partner.room, worker, DIFFUSION), notes[SHARE] * notes[HEIGHT]
    for at in range(0, partner.corners.size, LANES):
        store(deviation, at, load(old_f, at) - height * load(reference, at))
    modes, smoothed = pointer(cores[worker, _DEVIATION]), pointer(cores[worker, _SMOOTHED])
    g, h, spare = pointer(cores[worker, _G]), pointer(cores[worker, _H]), _spare_rows(partner, worker)
    _transform(modes, deviation, project.a, project.b, project.c, spare)

    absent, variance = 3 - side.lines.dims, side.room.notes[worker, THETA] + notes[THETA]
    for term in range(len(work.exponents)):
        _transform(smoothed, modes, couple.a[term], couple.b[term], couple.c[term], spare)
        narrowing = 1 / (1 + 2 * work.exponents[term] * variance)
        weight = narrowing ** (absent / 2) / partner.moments[row, COUNT]
        across = 2 * absent * work.exponents[term] * narrowing * work.diffusion[term]
        of_g, of_h = (
            -weight * work.diffusion[term],
            weight * (side.mass / partner.mass * work.drag[term] + across),
        )
        for at in range(0, cores.shape[2], LANES):
            store(g, at, of_g * load(smoothed, at) + (load(g, at) if term else splat(0.0)))
            store(h, at, of_h * load(smoothed, at) + (load(h, at) if term else splat(0.0)))


@part
def expand_potentials(side: Side, worker: int) -> None:
    """Fill the rows of D and a with the deviation's part."""
    (_, _, expand, cores), strides = side.potentials, side.corners.strides
    for which in range(len(_ORDERS)):
        (a, b, c), out = _ORDERS[which], row_of(side.room, worker, which)
        if (a and not strides[0]) or (b and not strides[1]) or (c and not strides[2]):
            for at in range(0, side.corners.size, LANES):
                store(out, at, splat(0.0))
        else:
            modes = pointer(cores[worker, _G if which < DRAG else _H])
            _transform(out, modes, expand.a[a], expand.b[b], expand.c[c], _spare_rows(side, worker))
