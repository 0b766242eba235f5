"""Giving a row the density, momentum and energy that it should have, by adding |f| x·ψ to it.

ψ = (1, pa, pb, pc, K) is what the five invariants are sums of. The coefficients x solve (Σ w ψψ) x = what is
missing, for weights w such as |f|. A *system* is the lower half of that matrix, and from `SOLUTION` on the
right-hand side, which becomes x. Each of its entries is a vector while it is summed, and then one number.
"""

import numpy as np

from rvm_hpc.kernels.collisions.lines import (
    Lines,
    kinetic_at,
    last_axis,
    read_f,
    vectors_in_line,
    write_f,
)
from rvm_hpc.kernels.collisions.local_moments import ENERGY, INVARIANTS, MOMENTUM
from rvm_hpc.kernels.collisions.vectors import power_of_two
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import absolute, advance, if_less, lane_sum, load, splat, store
from rvm_hpc.kernels.symmetric import eliminate, entry, substitute_back

SOLUTION = INVARIANTS * (INVARIANTS + 1) // 2
_ENTRIES = SOLUTION + INVARIANTS
SYSTEM_SIZE = _ENTRIES * LANES
LOG2_E = 1.4426950408889634
MOST_ITERATIONS = 60
LARGEST_STEP = 0.5  # of Newton's method, as the root mean square of x·ψ
_SMALL_STEP = 0.02  # one that may be made as the linear correction
_SINGULAR = 1e-13  # a pivot, over its entry of the diagonal
_LARGEST_GAIN = 3.0  # log₂ of a step's factor, or noise in the far tail would be raised to any height


@inline
def is_diverging(size: float, smallest: float) -> bool:
    """Whether a step of Newton's method is far larger than the `smallest` one before it.

    Where f rings, there may be no positive f with its invariants, and the matrix then becomes singular.
    """
    return size > 2 * max(smallest, LARGEST_STEP)


@inline
def clear(system: Pointer) -> None:
    for index in range(_ENTRIES):
        store(system, index * LANES, splat(0.0))


@inline
def _add(system: Pointer, first: int, terms: tuple[Vector, ...]) -> None:
    for index, term in enumerate(terms):
        store(system, (first + index) * LANES, load(system, (first + index) * LANES) + term)


@inline
def weigh(sums: tuple[Vector, ...], weight: Vector, pb: float, kinetic: Vector) -> tuple[Vector, ...]:
    """Add to the sums along the middle axis of w, w pb, w pb², w K, w K pb and w K²."""
    w, wb, wbb, wk, wkb, wkk = sums
    energy = weight * kinetic
    return (
        w + weight,
        wb + weight * pb,
        wbb + weight * (pb * pb),
        wk + energy,
        wkb + energy * pb,
        wkk + energy * kinetic,
    )


@inline
def add_to_matrix(system: Pointer, sums: tuple[Vector, ...], pa: float, pc: Vector) -> None:
    """Add Σ w ψψ over the middle axis, from the `sums` of `weigh`, at one pa and one vector of pc."""
    w, wb, wbb, wk, wkb, wkk = sums
    wa, wc = w * pa, w * pc
    _add(system, 0, (w, wa, wa * pa, wb, wb * pa, wbb, wc, wc * pa, wb * pc, wc * pc))
    _add(system, entry(ENERGY, 0), (wk, wk * pa, wkb, wk * pc, wkk))


@inline
def add_up_lanes(system: Pointer) -> None:
    """Turn each entry from a vector into one number."""
    for index in range(_ENTRIES):
        system[index] = lane_sum(load(system, index * LANES))


@part
def solve(system: Pointer) -> float:
    """Solve a system in place, by LDLᵀ. Returns the root mean square of x·ψ, with the weights w.

    An unknown that the weights cannot tell from those before it, as on a missing axis, is 0.
    """
    x, total = advance(system, SOLUTION), system[0]
    square = 0.0
    for i in range(INVARIANTS):
        pivot, diagonal = eliminate(system, x, i), system[entry(i, i)]
        system[entry(i, i)] = 1 / pivot if pivot > _SINGULAR * diagonal else 0.0
        square += x[i] * system[entry(i, i)] * (x[i] / total)
    substitute_back(system, x, INVARIANTS)
    return np.sqrt(square)


@inline
def _sum_system(lines: Lines, row: int, system: Pointer) -> None:
    """Fill the matrix for the weights |f|, and put the invariants of f in place of the right-hand side."""
    clear(system)
    zero, count = splat(0.0), vectors_in_line(lines)
    for i in range(lines.points[0]):
        for k in range(count):
            pa, pc = lines.p[0, i], last_axis(lines, lines.p, k)
            sums = zero, zero, zero, zero, zero, zero
            n = momentum = energy = zero
            for j in range(lines.points[1]):
                vector, pb = (i * lines.points[1] + j) * count + k, lines.p[1, j]
                f, kinetic = read_f(lines, row, vector), kinetic_at(lines, vector, pa, pb, pc)
                sums = weigh(sums, absolute(f), pb, kinetic)
                n, momentum, energy = n + f, momentum + f * pb, energy + f * kinetic
            add_to_matrix(system, sums, pa, pc)
            _add(system, SOLUTION, (n, n * pa, momentum, n * pc, energy))
    add_up_lanes(system)


@inline
def _correct(lines: Lines, row: int, x: Pointer, share: float, linear: bool) -> None:
    """Add |f| x·ψ to f if `linear`. Otherwise multiply it, where it is positive, by exp(share x·ψ)."""
    constant, along_a, along_b, along_c, along_k = x[0], x[1], x[2], x[3], x[4]
    vector = 0
    for i in range(lines.points[0]):
        for j in range(lines.points[1]):
            pa, pb = lines.p[0, i], lines.p[1, j]
            of_line = constant + along_a * pa + along_b * pb
            for k in range(vectors_in_line(lines)):
                f, pc = read_f(lines, row, vector), last_axis(lines, lines.p, k)
                change = of_line + along_c * pc + along_k * kinetic_at(lines, vector, pa, pb, pc)
                if linear:
                    f += absolute(f) * change
                else:
                    change *= share * LOG2_E
                    change = if_less(change, _LARGEST_GAIN, change, _LARGEST_GAIN)
                    f *= power_of_two(if_less(0.0, f, change, 0.0))
                write_f(lines, row, vector, f)
                vector += 1


@inline
def _may_change_sign(lines: Lines, x: Pointer) -> bool:
    """Whether |x·ψ| may reach 1 anywhere in the box. K is at most p²/2."""
    bound = abs(x[0])
    for axis in range(3):
        farthest = max(-lines.p[axis, 0], lines.p[axis, lines.points[axis] - 1])
        bound += (abs(x[MOMENTUM + axis]) + abs(x[ENERGY]) * farthest / 2) * farthest
    return bound >= 1


@part
def restore(
    lines: Lines, row: int, wanted: np.ndarray, system: Pointer, missing: np.ndarray, strict: bool
) -> None:
    """Give a row the `wanted` invariants, and note how much of each was `missing`.

    A large correction is made as a factor exp(x·ψ), by Newton's method, which keeps f positive. If
    `strict`, so is a small one that might turn the far tail negative.
    """
    x, smallest = advance(system, SOLUTION), np.inf
    for iteration in range(MOST_ITERATIONS):
        _sum_system(lines, row, system)
        for index in range(INVARIANTS):
            x[index] = wanted[index] - x[index]
            if iteration == 0:
                missing[index] = x[index]
        size = solve(system)
        is_small = not size > _SMALL_STEP  # or NaN
        is_small &= not (strict and _may_change_sign(lines, x))
        if is_small or is_diverging(size, smallest) or iteration == MOST_ITERATIONS - 1:
            break
        smallest = min(smallest, size)
        _correct(lines, row, x, min(1.0, LARGEST_STEP / size), linear=False)
    _correct(lines, row, x, 1.0, linear=True)
