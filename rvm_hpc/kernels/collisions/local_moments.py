"""The moments of f at one point of space, from which collisions take their flow and temperature."""

import numpy as np

from rvm_hpc.kernels.collisions.lines import (
    Lines,
    last_axis,
    prefetch_f,
    read_f,
    reciprocal,
    share_of,
    vectors_in_line,
)
from rvm_hpc.kernels.runtime.compile import LANES, inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.operations import absolute, lane_sum, load, pointer, splat

# First the sums over nodes that collisions keep: of f, of p f along three axes, and of K f.
COUNT, MOMENTUM, ENERGY, INVARIANTS = 0, 1, 4, 5
# Then means: ⟨v⟩ along three axes, ⟨|v − ⟨v⟩|²⟩, and ⟨∇p·v⟩, which is 0 at a point that is to be left alone.
FLOW, SPREAD, DIVERGENCE, LOCAL_MOMENTS = 5, 8, 9, 10

_EMPTY = 1e-100
_LEAST_NET = 0.5  # of Σ|f|: with less, a point holds only the ringing of its neighbours


@inline
def _sum_row(lines: Lines, row: int, moments: np.ndarray, relativistic: bool) -> float:
    """Fill `moments` with sums, that of v² f for the spread. Returns Σ|f|."""
    n = gross = pa = pb = pc = energy = va = vb = vc = v2 = divergence = splat(0.0)
    vector = 0
    for i in range(lines.points[0]):
        # Added one by one, a tail of tiny values would be rounded away at every step.
        plane = plane_energy = splat(0.0)
        for j in range(lines.points[1]):
            a, b = lines.p[0, i], lines.p[1, j]
            line = line_energy = slowed_line = splat(0.0)
            for k in range(vectors_in_line(lines)):
                prefetch_f(lines, row, vector)
                f, c = read_f(lines, row, vector), last_axis(lines, lines.p, k)
                line += f
                gross += absolute(f)
                pc += f * c
                if relativistic:
                    kinetic = load(pointer(lines.kinetic), vector * LANES)
                    inverse_gamma = reciprocal(1.0 + kinetic * lines.inverse_c2)
                    slowed = f * inverse_gamma
                    twice_slowed = slowed * inverse_gamma
                    line_energy += f * kinetic
                    slowed_line += slowed
                    vc += slowed * c
                    v2 += (slowed + twice_slowed) * kinetic
                    divergence += twice_slowed * inverse_gamma
                else:
                    line_energy += f * c * c
                vector += 1
            plane += line
            pa += line * a
            pb += line * b
            if relativistic:
                va += slowed_line * a
                vb += slowed_line * b
                divergence += slowed_line * (lines.dims - 1.0)
            else:
                line_energy = 0.5 * (line_energy + line * (a * a + b * b))
            plane_energy += line_energy
        n, energy = n + plane, energy + plane_energy
    if not relativistic:
        v2, va, vb, vc, divergence = 2.0 * energy, pa, pb, pc, n * float(lines.dims)
    for index, total in enumerate((n, pa, pb, pc, energy, va, vb, vc, v2, divergence)):
        moments[index] = lane_sum(total)
    return lane_sum(gross)


@part
def measure(lines: Lines, row: int, moments: np.ndarray) -> bool:
    """Fill a row's `moments`. Returns whether it holds a plasma with a temperature."""
    gross = _sum_row(lines, row, moments, True) if lines.inverse_c2 else _sum_row(lines, row, moments, False)
    if moments[COUNT] > max(_LEAST_NET * gross, _EMPTY):
        for index in range(FLOW, LOCAL_MOMENTS):
            moments[index] /= moments[COUNT]
        # No positive f on the grid is narrower than half a cell at every drift.
        least = 1e-12 * abs(moments[SPREAD])
        for axis in range(3):
            moments[SPREAD] -= moments[FLOW + axis] ** 2
            least += ((lines.p[axis, 1] - lines.p[axis, 0]) * moments[DIVERGENCE] / (2 * lines.dims)) ** 2
        if moments[SPREAD] > least and moments[DIVERGENCE] > 0:
            return True
    for index in range(FLOW, LOCAL_MOMENTS):
        moments[index] = 0.0
    return False


@WorkerKernel
def measure_rows(worker: int, workers: int, lines: Lines, moments: np.ndarray) -> None:
    first, end = share_of(worker, workers, len(moments))
    for row in range(first, end):
        measure(lines, row, moments[row])
