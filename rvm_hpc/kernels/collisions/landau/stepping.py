"""A Runge–Kutta–Legendre step of order 2. With s stages it is stable for decay rates up to about s²/2h.

It advances the change of f, not f, so that its rounding errors are as small as the change.
"""

from rvm_hpc.kernels.collisions.landau.arguments import FIRST_RATE, OLD_F, REFERENCE, Side, row_of
from rvm_hpc.kernels.collisions.landau.fluxes import divergence_at, fluxes_of, modes_at, scatter, stencil_of
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import load, pointer, store

_MOST_STAGES = 40
_MARGIN = 1.1  # at the very limit, the fastest mode would not decay
STIFFEST = (_MOST_STAGES**2 + _MOST_STAGES - 2) / (2 * _MARGIN)  # the highest decay rate times h


@inline
def _weight(stage: int) -> float:
    """The part of a stage's stability function that is a Legendre polynomial."""
    return (stage * stage + stage - 2) / (2 * stage * (stage + 1)) if stage > 2 else 1 / 3


@inline
def _sharpen(side: Side, change: Pointer, out: Pointer) -> None:
    """Take from the change a multiple of its second differences, which alters none of its invariants.

    A gradient at a corner is blurred by the nodes that it averages over, and so is the divergence. This
    undoes the second blur, as a mean over directions, and more than halves the error of a conductivity.
    """
    lines, inside, strides = side.lines, side.corners.inside, side.corners.strides
    a, b, c = strides[0], strides[1], strides[2]
    blur, at = 1 / 8 - 1 / (4 * (lines.dims + 2)), 0
    for i in range(lines.points[0]):
        below_a, above_a = a if i else 0, a if inside[0, i] else 0
        for j in range(lines.points[1]):
            below_b, above_b = b if j else 0, b if inside[1, j] else 0
            for k in range(0, lines.points[2], LANES):
                here = load(change, at)
                curvature = load(change, at - below_a) + load(change, at + above_a) - 4.0 * here
                curvature += load(change, at - below_b) + load(change, at + above_b)
                curvature += load(pointer(inside[2]), k) * (load(change, at + c) - here)
                curvature += load(pointer(inside[2]), k - 1) * (load(change, at - c) - here)
                store(out, at, here - blur * curvature)
                at += LANES


@part
def step(side: Side, worker: int, length: float, stiffness: float) -> Pointer:
    """Returns the change of f in this `length` of time. No mode decays faster than `stiffness`."""
    stages = 2
    while stages < _MOST_STAGES and stages * stages + stages - 2 < 2 * _MARGIN * stiffness * length:
        stages += 1
    stencil, plane, size = stencil_of(side, worker), side.corners.plane, side.corners.size
    first_rate, unit = row_of(side.room, worker, FIRST_RATE), 4 * length / (stages * stages + stages - 2)
    # Stage 0 is nothing and stage 1 a multiple of the first rate, so neither is stored.
    last, older, scale = first_rate, row_of(side.room, worker, OLD_F), unit / 3
    for stage in range(2, stages + 1):
        of_last = (2 * stage - 1) / stage * _weight(stage) / _weight(stage - 1)
        of_older = (1 - stage) / stage * _weight(stage) / _weight(stage - 2)
        of_first = unit * (of_last * _weight(stage - 1) + (of_older / 3 if stage == 3 else 0.0))
        for start in range(0, size, plane):
            for at in range(0, plane, LANES):
                scatter(stencil, fluxes_of(stencil, modes_at(stencil, last, start + at), start + at), at)
            for at in range(start, start + plane, LANES):
                new = (scale * of_last) * (load(last, at) + unit * divergence_at(stencil, at - start))
                new += of_first * load(first_rate, at)
                store(older, at, new + of_older * load(older, at) if stage > 3 else new)
        last, older, scale = older, last if stage > 2 else row_of(side.room, worker, REFERENCE), 1.0
    _sharpen(side, last, older)
    return older
