"""The moments of f at one point of space, from which collisions take their flow and temperature."""

import numpy as np

from rvm_hpc.kernels.collisions.lines import (
    Lines,
    last_axis,
    prefetch_f,
    read_f,
    vectors_in_line,
)
from rvm_hpc.kernels.collisions.vectors import reciprocal
from rvm_hpc.kernels.layout import share_of
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import absolute, lane_sum, load, pointer, splat

# The layout of a row's moments. First come its invariants, which are sums over nodes:
COUNT = 0  # Σf
MOMENTUM = 1  # Σp f, along three axes
ENERGY = 4  # ΣK f
INVARIANTS = 5
# Then come means over f. They give u = FLOW and θ = SPREAD/DIVERGENCE.
FLOW = 5  # ⟨v⟩, along three axes
SPREAD = 8  # ⟨|v − ⟨v⟩|²⟩
DIVERGENCE = 9  # ⟨∇ₚ·v⟩, or 0 at a point that is to be left alone
LOCAL_MOMENTS = 10

_EMPTY = 1e-100  # Σf
_LEAST_NET = 0.5  # Σf over Σ|f|: with less, a point holds only the ringing of its neighbours
_ROUNDING = 1e-12  # of ⟨v²⟩: a smaller spread is lost in taking ⟨v⟩² from it


@inline
def _sum_row(lines: Lines, row: int, moments: np.ndarray, relativistic: bool) -> float:
    """Fill all `moments` with sums over nodes, and SPREAD with Σv² f. Returns Σ|f|.

    With relativity, v² = K (1/γ + 1/γ²) and ∇ₚ·v = (dims − 1)/γ + 1/γ³.
    """
    n = total_absolute = pa = pb = pc = energy = va = vb = vc = v2 = divergence = splat(0.0)
    vector = 0
    for i in range(lines.points[0]):
        # Lines and planes are summed apart, or a tail of tiny values would be rounded away at every step.
        plane = plane_energy = splat(0.0)
        for j in range(lines.points[1]):
            a, b = lines.p[0, i], lines.p[1, j]
            line = line_energy = line_over_gamma = splat(0.0)
            for k in range(vectors_in_line(lines)):
                prefetch_f(lines, row, vector)
                f, c = read_f(lines, row, vector), last_axis(lines, lines.p, k)
                line += f
                total_absolute += absolute(f)
                pc += f * c
                if relativistic:
                    kinetic = load(pointer(lines.kinetic), vector * LANES)
                    inverse_gamma = reciprocal(1.0 + kinetic * lines.inverse_c2)
                    over_gamma = f * inverse_gamma
                    over_gamma_2 = over_gamma * inverse_gamma
                    line_energy += f * kinetic
                    line_over_gamma += over_gamma
                    vc += over_gamma * c
                    v2 += (over_gamma + over_gamma_2) * kinetic
                    divergence += over_gamma_2 * inverse_gamma
                else:
                    line_energy += f * c * c
                vector += 1
            plane += line
            pa += line * a
            pb += line * b
            if relativistic:
                va += line_over_gamma * a
                vb += line_over_gamma * b
                divergence += line_over_gamma * (lines.dims - 1.0)
            else:
                line_energy = 0.5 * (line_energy + line * (a * a + b * b))
            plane_energy += line_energy
        n, energy = n + plane, energy + plane_energy
    if not relativistic:
        v2, va, vb, vc, divergence = 2.0 * energy, pa, pb, pc, n * float(lines.dims)
    for index, total in enumerate((n, pa, pb, pc, energy, va, vb, vc, v2, divergence)):
        moments[index] = lane_sum(total)
    return lane_sum(total_absolute)


@part
def measure(lines: Lines, row: int, moments: np.ndarray) -> bool:
    """Fill a row's `moments`. Returns whether it holds a plasma with a temperature."""
    if lines.inverse_c2:  # each way is compiled by itself
        total_absolute = _sum_row(lines, row, moments, True)
    else:
        total_absolute = _sum_row(lines, row, moments, False)
    if moments[COUNT] > max(_LEAST_NET * total_absolute, _EMPTY):
        for index in range(FLOW, LOCAL_MOMENTS):
            moments[index] /= moments[COUNT]
        # The spread must exceed that of half a cell. No positive f on the grid is narrower at every drift.
        least = _ROUNDING * abs(moments[SPREAD])
        for axis in range(3):
            moments[SPREAD] -= moments[FLOW + axis] ** 2
            half_cell = (lines.p[axis, 1] - lines.p[axis, 0]) * moments[DIVERGENCE] / (2 * lines.dims)  # in v
            least += half_cell**2
        if moments[SPREAD] > least and moments[DIVERGENCE] > 0:
            return True
    for index in range(FLOW, LOCAL_MOMENTS):
        moments[index] = 0.0
    return False


@WorkerKernel
def measure_rows(worker: int, workers: int, lines: Lines, moments: np.ndarray) -> None:
    """Fill `moments` (rows, LOCAL_MOMENTS)."""
    first, end = share_of(worker, workers, len(moments))
    for row in range(first, end):
        measure(lines, row, moments[row])
