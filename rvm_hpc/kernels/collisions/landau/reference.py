"""A row's reference: the equilibrium that has its invariants."""

from math import erfc, sqrt

import numpy as np

from rvm_hpc.kernels.collisions.equilibrium import EXPONENT, MEANS, find_equilibrium
from rvm_hpc.kernels.collisions.invariants import LOG2_E, SOLUTION
from rvm_hpc.kernels.collisions.landau.arguments import (
    AT_NODES,
    CENTRE,
    DRIFT,
    FLOOR,
    HEIGHT,
    OFFSET,
    OLD_F,
    REFERENCE,
    SHARE,
    SLOPES,
    THETA,
    Side,
    row_of,
)
from rvm_hpc.kernels.collisions.lines import kinetic_at, last_axis, read_f, vectors_in_line
from rvm_hpc.kernels.collisions.local_moments import (
    COUNT,
    DIVERGENCE,
    ENERGY,
    FLOW,
    INVARIANTS,
    MOMENTUM,
    SPREAD,
)
from rvm_hpc.kernels.collisions.vectors import lane_max, larger, power_of_two
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import advance, lane_sum, load, pointer, splat, store

_SMALL_STEP = 1e-5  # of Newton's method. It is still taken, which leaves its square
_MOST_WIDENING = 2.0  # of θ by the fit. More means that the box cuts f off, and no Maxwellian is like it
_MOST_OUTSIDE = 0.01  # of a partner's particles, that its reference may place beyond its box


@inline
def juttner_at(notes: Pointer, pa: float, pb: float, pc: Vector, kinetic: Vector) -> Vector:
    """The reference, without its HEIGHT."""
    of_line = notes[OFFSET] + notes[SLOPES] * pa + notes[SLOPES + 1] * pb
    return power_of_two(LOG2_E * (of_line + notes[SLOPES + 2] * pc + notes[SLOPES + 3] * kinetic))


@inline
def maxwellian_at(factors: Pointer, width: int, i: int, j: int, k: int) -> Vector:
    """The same for γ = 1, from the `factors` at nodes or at corners."""
    return (factors[i] * factors[width + j]) * load(factors, 2 * width + k * LANES)


@inline
def _tabulate_maxwellian(side: Side, worker: int, notes: Pointer) -> None:
    for where, p in enumerate((side.lines.p, side.corners.p)):
        for axis in range(3):
            for at in range(0, side.lines.points[axis], LANES):
                offset = load(pointer(p[axis]), at) - notes[DRIFT + axis]
                factor = power_of_two((LOG2_E * notes[SLOPES + 3] / 2) * offset * offset)
                store(pointer(side.room.factors[worker, where, axis]), at, factor)


@inline
def _fit(side: Side, moments: np.ndarray, scratch: Pointer, notes: Pointer) -> None:
    """The row's own u and θ are right but for the grid. Newton's method allows for that."""
    means, exponent = advance(scratch, MEANS), advance(scratch, EXPONENT)
    theta = moments[SPREAD] / moments[DIVERGENCE]
    for index in range(INVARIANTS):
        means[index] = moments[index] / moments[COUNT]
    for axis in range(3):
        exponent[MOMENTUM + axis] = notes[SLOPES + axis] = moments[FLOW + axis] / theta
    exponent[ENERGY] = notes[SLOPES + 3] = -1 / theta
    if find_equilibrium(side.lines, scratch, _SMALL_STEP) and exponent[ENERGY] * theta < -1 / _MOST_WIDENING:
        factor = advance(scratch, SOLUTION)
        for index in range(MOMENTUM, INVARIANTS):
            notes[OFFSET + index] = exponent[index] + factor[index] / factor[0]
    notes[OFFSET], notes[THETA] = 0.0, -1 / notes[SLOPES + 3]
    for index in range(MOMENTUM, INVARIANTS):  # the shape is 1 at the means, so it cannot overflow
        notes[OFFSET] -= notes[OFFSET + index] * means[index]
    for axis in range(3):
        notes[DRIFT + axis] = notes[SLOPES + axis] * notes[THETA]
        notes[CENTRE + axis] = means[MOMENTUM + axis] if side.lines.inverse_c2 else notes[DRIFT + axis]


@inline
def _share(side: Side, notes: Pointer, coarsest: float) -> float:
    """The closed forms count a Maxwellian's particles beyond the box too. If those are many, use less of it.

    That is needless where it is a mere point on the grid of the species that feels it.
    """
    width, outside = sqrt(2 * notes[THETA]), 0.0
    for axis in range(3):
        spacing, first = side.corners.spacing[axis], side.lines.p[axis, 0]
        if spacing:
            below = notes[CENTRE + axis] - first + spacing / 2
            outside += (erfc(below / width) + erfc((spacing * side.lines.points[axis] - below) / width)) / 2
    return _MOST_OUTSIDE / outside if outside > _MOST_OUTSIDE and 2 * width > coarsest else 1.0


@part
def find_reference(side: Side, worker: int, row: int, coarsest: float) -> None:
    """Fill the notes on it and the rows OLD_F and REFERENCE. The partner's cells are `coarsest` wide."""
    lines, notes = side.lines, pointer(side.room.notes[worker])
    _fit(side, side.moments[row], pointer(side.room.scratch[worker]), notes)
    old_f, reference = row_of(side.room, worker, OLD_F), row_of(side.room, worker, REFERENCE)
    _tabulate_maxwellian(side, worker, notes)
    factors, total, deepest, vector = pointer(side.room.factors[worker, AT_NODES]), splat(0.0), splat(0.0), 0
    for i in range(lines.points[0]):
        for j in range(lines.points[1]):
            for k in range(vectors_in_line(lines)):
                if lines.inverse_c2:
                    pa, pb, pc = lines.p[0, i], lines.p[1, j], last_axis(lines, lines.p, k)
                    shape = juttner_at(notes, pa, pb, pc, kinetic_at(lines, vector, pa, pb, pc))
                else:
                    shape = maxwellian_at(factors, lines.p.shape[1], i, j, k)
                f, shape = read_f(lines, row, vector), shape * last_axis(lines, lines.inside, k)
                store(reference, vector * LANES, shape)
                store(old_f, vector * LANES, f)
                total, deepest = total + shape, larger(deepest, -f)
                vector += 1
    notes[FLOOR] = 0.0 - lane_max(deepest)
    notes[HEIGHT], notes[SHARE] = side.moments[row, COUNT] / lane_sum(total), _share(side, notes, coarsest)
