"""The BGK operator: f goes exponentially to the equilibrium f_eq that has the right invariants.

f_eq is the *shape* exp(e·ψ) times a *factor* x·ψ, with ψ = (1, p, K) as in `invariants`. Newton's method
finds the *exponent* e, and its last step is taken as the factor, for which it is exact. Near equilibrium that
is the only step. The invariants of f_eq are then right as sums over the nodes, so nothing is left to restore.
"""

from math import expm1

import numpy as np

from rvm_hpc.kernels.collisions.arguments import (
    DURATION,
    CollisionWork,
    Half,
    mobility,
    target_own_equilibrium,
)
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
    read_f,
    vectors_in_line,
    write_f,
)
from rvm_hpc.kernels.collisions.local_moments import (
    COUNT,
    DIVERGENCE,
    ENERGY,
    FLOW,
    INVARIANTS,
    MOMENTUM,
    SPREAD,
    measure,
)
from rvm_hpc.kernels.collisions.vectors import power_of_two
from rvm_hpc.kernels.layout import share_of
from rvm_hpc.kernels.runtime.compile import LANES, inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.operations import advance, lane_sum, load, pointer, splat, store

_SMALL_STEP = 3e-3  # of Newton's method: one that may be taken as the factor
# After the system of `invariants`, a worker's scratch holds the means of ψ in f_eq, then e, then the shape.
_MEANS, _EXPONENT, _SHAPE = SYSTEM_SIZE, SYSTEM_SIZE + 8, SYSTEM_SIZE + 16


def scratch_size(lines: Lines) -> int:
    """The numbers that one worker needs."""
    return _SHAPE + (len(lines.kinetic) if lines.inverse_c2 else lines.p.size)


@inline
def _weigh_juttner(lines: Lines, scratch: Pointer) -> None:
    """Store the shape at every node, and fill the matrix with the shape as its weights."""
    means, exponent, shape = advance(scratch, _MEANS), advance(scratch, _EXPONENT), advance(scratch, _SHAPE)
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
    means, exponent, shape = advance(scratch, _MEANS), advance(scratch, _EXPONENT), advance(scratch, _SHAPE)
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


@inline
def _guess(lines: Lines, moments: np.ndarray, target: np.ndarray, share: float, scratch: Pointer) -> None:
    """Store the means that f_eq must have, and a first guess of its exponent (u/θ, −1/θ), exact for γ = 1.

    They are those with which f reaches the `target` when this `share` of it gives way to f_eq.
    """
    means, exponent = advance(scratch, _MEANS), advance(scratch, _EXPONENT)
    for index in range(INVARIANTS):
        means[index] = (moments[index] + (target[index] - moments[index]) / share) / moments[COUNT]
    heat = means[ENERGY] - moments[ENERGY] / moments[COUNT]  # the gain in ⟨K⟩, less the part in the flow
    for axis in range(3):
        added_momentum = means[MOMENTUM + axis] - moments[MOMENTUM + axis] / moments[COUNT]
        exponent[MOMENTUM + axis] = moments[FLOW + axis] + mobility(moments, lines.dims) * added_momentum
        heat -= (moments[FLOW + axis] + exponent[MOMENTUM + axis]) / 2 * added_momentum
    old_theta, hottest = moments[SPREAD] / moments[DIVERGENCE], 2 * abs(means[ENERGY]) / lines.dims
    theta = min(max(old_theta + 2 * heat / lines.dims, old_theta / 100), hottest)
    for axis in range(3):  # a shape that is narrower than a cell would give a singular matrix
        theta = max(theta, mobility(moments, lines.dims) * (lines.p[axis, 1] - lines.p[axis, 0]) ** 2 / 4)
    for axis in range(3):
        exponent[MOMENTUM + axis] /= theta
    exponent[ENERGY] = -1 / theta


@part
def _find_equilibrium(lines: Lines, scratch: Pointer) -> bool:
    """Store a shape, and the factor that gives it the means and Σf = 1. Returns whether Newton converged."""
    means, exponent, x = advance(scratch, _MEANS), advance(scratch, _EXPONENT), advance(scratch, SOLUTION)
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
        if not size > _SMALL_STEP or is_diverging(size, smallest):
            break
        smallest = min(smallest, size)
        for index in range(1, INVARIANTS):
            exponent[index] += x[index] * min(1.0, LARGEST_STEP / size)
    x[0] += 1.0
    for index in range(INVARIANTS):
        x[index] /= total
    return size <= _SMALL_STEP


@inline
def _blend(lines: Lines, row: int, kept: float, added: float, scratch: Pointer, relativistic: bool) -> None:
    """f ← kept · f + added · factor · shape."""
    x, shape, width = advance(scratch, SOLUTION), advance(scratch, _SHAPE), lines.p.shape[1]
    constant, along_a, along_b = added * x[0], added * x[1], added * x[2]
    along_c, along_k = added * x[3], added * x[ENERGY]
    vector = 0
    for i in range(lines.points[0]):
        for j in range(lines.points[1]):
            pa, pb = lines.p[0, i], lines.p[1, j]
            of_line, height = constant + along_a * pa + along_b * pb, 1.0
            if not relativistic:
                of_line, height = of_line + 0.5 * along_k * (pa * pa + pb * pb), shape[i] * shape[width + j]
            for k in range(vectors_in_line(lines)):
                pc = last_axis(lines, lines.p, k)
                if relativistic:
                    factor = of_line + along_c * pc + along_k * load(pointer(lines.kinetic), vector * LANES)
                    gain = factor * load(shape, vector * LANES)
                else:
                    factor = of_line + (along_c + 0.5 * along_k * pc) * pc
                    gain = factor * (height * load(shape, 2 * width + k * LANES))
                write_f(lines, row, vector, kept * read_f(lines, row, vector) + gain)
                vector += 1


@WorkerKernel
def collide(worker: int, workers: int, lines: Lines, work: CollisionWork, half: Half) -> None:
    """Relax every row for half a step."""
    first, end = share_of(worker, workers, len(work.rates))
    scratch = pointer(work.scratch[worker])
    for row in range(first, end):
        moments, target = work.moments[row], work.targets[row]
        if half.alone:
            if not (work.rates[row] > 0 and measure(lines, row, moments)):
                continue
            target_own_equilibrium(moments, target, work.rates[row] * half.length)
        share = -expm1(-target[DURATION])
        if share == 0:
            continue
        _guess(lines, moments, target, share, scratch)
        # Without a true f_eq a point is left alone, unless a partner counts on the exchange.
        if not _find_equilibrium(lines, scratch) and half.alone:
            continue
        if lines.inverse_c2:  # each way is compiled by itself
            _blend(lines, row, 1 - share, share * moments[COUNT], scratch, True)
        else:
            _blend(lines, row, 1 - share, share * moments[COUNT], scratch, False)
