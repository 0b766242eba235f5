"""The BGK operator: f goes exponentially to the f_eq of `equilibrium` that has the right invariants.

Those are right as sums over the nodes, so nothing is left to restore.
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
from rvm_hpc.kernels.collisions.equilibrium import EXPONENT, MEANS, SHAPE, find_equilibrium
from rvm_hpc.kernels.collisions.invariants import (
    SOLUTION,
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
from rvm_hpc.kernels.layout import share_of
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.lanes import Pointer
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import advance, load, pointer

_SMALL_STEP = 3e-3  # of Newton's method: one that may be taken as the factor


@inline
def _guess(lines: Lines, moments: np.ndarray, target: np.ndarray, share: float, scratch: Pointer) -> None:
    """Store the means that f_eq must have, and a first guess of its exponent (u/θ, −1/θ), exact for γ = 1.

    They are those with which f reaches the `target` when this `share` of it gives way to f_eq.
    """
    means, exponent = advance(scratch, MEANS), advance(scratch, EXPONENT)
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


@inline
def _blend(lines: Lines, row: int, kept: float, added: float, scratch: Pointer, relativistic: bool) -> None:
    """f ← kept · f + added · factor · shape."""
    x, shape, width = advance(scratch, SOLUTION), advance(scratch, SHAPE), lines.p.shape[1]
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
        if not find_equilibrium(lines, scratch, _SMALL_STEP) and half.alone:
            continue
        if lines.inverse_c2:  # each way is compiled by itself
            _blend(lines, row, 1 - share, share * moments[COUNT], scratch, True)
        else:
            _blend(lines, row, 1 - share, share * moments[COUNT], scratch, False)
