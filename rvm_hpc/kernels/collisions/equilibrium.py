"""The equilibrium f_eq whose sums over the nodes give the wanted invariants.

f_eq is the *shape* exp(e·ψ) times a *factor* x·ψ, with ψ = (1, p, K) as in `invariants`. Newton's method
finds the *exponent* e, and its last step is taken as the factor, for which it is exact. Near equilibrium that
is the only step.
"""

import numpy as np

from rvm_hpc.kernels.collisions.invariants import (
    LARGEST_STEP,
    LOG2_E,
    MOST_ITERATIONS,
    SOLUTION,
    SYSTEM_SIZE,
    add_to_matrix,
    add_up_lanes,
    clear,
    entry,
    is_diverging,
    solve,
    weigh,
)
from rvm_hpc.kernels.collisions.lines import (
    Lines,
    last_axis,
    vectors_in_line,
)
from rvm_hpc.kernels.collisions.local_moments import (
    ENERGY,
    INVARIANTS,
    MOMENTUM,
)
from rvm_hpc.kernels.collisions.vectors import power_of_two
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import advance, lane_sum, load, pointer, splat, store

# After the system of `invariants`, a worker's scratch holds the means of ψ in f_eq, then e, then the shape.
MEANS, EXPONENT, SHAPE = SYSTEM_SIZE, SYSTEM_SIZE + 8, SYSTEM_SIZE + 16


def scratch_size(lines: Lines) -> int:
    """The numbers that one worker needs."""
    return SHAPE + (len(lines.kinetic) if lines.inverse_c2 else lines.p.size)


@inline
def _weigh_juttner(lines: Lines, scratch: Pointer) -> None:
    """Store the shape at every node, and fill the matrix with the shape as its weights."""
    means, exponent, shape = advance(scratch, MEANS), advance(scratch, EXPONENT), advance(scratch, SHAPE)
    offset = 0.0  # which makes the shape 1 at the means, so that it cannot overflow
    for index in range(1, INVARIANTS):
        offset -= exponent[index] * means[index]
    clear(scratch)
    zero, count = splat(0.0), vectors_in_line(lines)
    along_b, along_k = LOG2_E * exponent[2], LOG2_E * exponent[ENERGY]
    for i in range(lines.points[0]):
        for k in range(count):
            pa, pc, inside = lines.p[0, i], last_axis(lines, lines.p, k), last_axis(lines, lines.inside, k)
            across = LOG2_E * (offset + exponent[1] * pa + exponent[3] * pc)
            sums = zero, zero, zero, zero, zero, zero
            for j in range(lines.points[1]):
                at, pb = ((i * lines.points[1] + j) * count + k) * LANES, lines.p[1, j]
                kinetic = load(pointer(lines.kinetic), at)
                weight = inside * power_of_two(across + along_b * pb + along_k * kinetic)
                store(shape, at, weight)
                sums = weigh(sums, weight, pb, kinetic)
            add_to_matrix(scratch, sums, pa, pc)
    add_up_lanes(scratch)


@inline
def _weigh_maxwellian(lines: Lines, scratch: Pointer) -> None:
    """Store the shape for γ = 1, where it is a product of one function for each axis, and fill the matrix.

    The axes are then independent, so the matrix follows from each function's sums m0 to m4 of 1, p, …, p⁴.
    """
    means, exponent, shape = advance(scratch, MEANS), advance(scratch, EXPONENT), advance(scratch, SHAPE)
    total, energy, variance = 1.0, 0.0, 0.0  # Σshape, and the mean and the variance of K
    for axis in range(3):
        start, own = axis * lines.p.shape[1], MOMENTUM + axis
        m0 = m1 = m2 = m3 = m4 = splat(0.0)
        for at in range(start, start + lines.points[axis], LANES):
            p = load(pointer(lines.p), at)
            power = (p - means[own]) * (exponent[own] + 0.5 * exponent[ENERGY] * (p + means[own]))
            weight = load(pointer(lines.inside), at) * power_of_two(LOG2_E * power)
            store(shape, at, weight)
            square = p * p
            m0, m1, m2 = m0 + weight, m1 + weight * p, m2 + weight * square
            m3, m4 = m3 + weight * square * p, m4 + weight * square * square
        scale = 1 / lane_sum(m0)
        mean, mean_square = lane_sum(m1) * scale, lane_sum(m2) * scale
        scratch[entry(own, 0)], scratch[entry(own, own)] = mean, mean_square
        for other in range(MOMENTUM, own):
            scratch[entry(own, other)] = mean * scratch[entry(other, 0)]
        scratch[entry(ENERGY, own)] = (lane_sum(m3) * scale - mean * mean_square) / 2
        total, energy = total * lane_sum(m0), energy + mean_square / 2
        variance += (lane_sum(m4) * scale - mean_square**2) / 4
    scratch[0], scratch[entry(ENERGY, 0)], scratch[entry(ENERGY, ENERGY)] = 1.0, energy, energy**2 + variance
    for own in range(MOMENTUM, ENERGY):
        scratch[entry(ENERGY, own)] += energy * scratch[entry(own, 0)]
    for index in range(SOLUTION):
        scratch[index] *= total


@part
def find_equilibrium(lines: Lines, scratch: Pointer, small_step: float) -> bool:
    """Store a shape, and the factor that gives it the means and Σf = 1.

    The scratch must hold the means and a guess of the exponent. Returns whether Newton's method came down to
    the `small_step`.
    """
    means, exponent, x = advance(scratch, MEANS), advance(scratch, EXPONENT), advance(scratch, SOLUTION)
    total = size = smallest = np.inf
    for _ in range(MOST_ITERATIONS):
        if lines.inverse_c2:
            _weigh_juttner(lines, scratch)
        else:
            _weigh_maxwellian(lines, scratch)
        total = scratch[0]
        for index in range(INVARIANTS):
            x[index] = total * means[index] - scratch[entry(index, 0)]
        size = solve(scratch)
        if not size > small_step or is_diverging(size, smallest):
            break
        smallest = min(smallest, size)
        for index in range(1, INVARIANTS):
            exponent[index] += x[index] * min(1.0, LARGEST_STEP / size)
    x[0] += 1.0
    for index in range(INVARIANTS):
        x[index] /= total
    return size <= small_step
