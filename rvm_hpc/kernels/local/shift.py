"""Shifting a strip of columns along one axis of space, each column by its own v h.

A shift is a weighted sum of *taps*: the values at consecutive nodes around the one that is wanted. The strip
shares one *window* of taps, in which a column's weights are zero outside its own stencil of 2m = degree + 1
nodes.

Interpolation damps the shortest waves in proportion to the shift, so slow columns would hardly be damped at
all. A column that moves by fewer than `least` cells is therefore given the dissipation that it lacks.
"""

from math import comb, prod
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline, part

from ..simd.lanes import Pointer, Vector
from ..simd.numbers import LANES, STRIP
from ..simd.operations import absolute, advance, floor, if_less, load, splat, store

TOGETHER = 4  # positions that `shift` takes at once, so it may read and write three past the last


class Window(NamedTuple):
    first: int  # the first tap, in nodes from the one that is wanted
    taps: int  # how many


def lagrange_scales(degree: int) -> np.ndarray:
    """The denominators, inverted, of Lagrange's weights for the nodes 1 − m to m."""
    nodes = range((1 - degree) // 2, (degree + 3) // 2)
    return np.array([1 / prod(node - other for other in nodes if other != node) for node in nodes])


def dissipation_weights(degree: int) -> np.ndarray:
    """The dissipation of a small shift for each cell that it moves, as weights on the nodes −m to m.

    It is (−1)^(m+1) δ^(2m) / (m C(2m, m)), where δ² is the second difference.
    """
    m = (degree + 1) // 2
    return np.array(
        [(-1) ** (abs(j) + 1) * comb(2 * m, m + j) / (m * comb(2 * m, m)) for j in range(-m, m + 1)]
    )


@inline
def _rounded(weight: Vector) -> Vector:
    """The nearest multiple of 2 ε, so that weights add up to exactly 1 and particles are conserved."""
    return (weight + 2.0) - 2.0


@inline
def missing_dissipation(cells: Vector, least: float) -> Vector:
    """By how many cells a shift falls short of `least`, or 0."""
    lacking = least - absolute(cells)
    return if_less(0.0, lacking, lacking, 0.0)


@inline
def _add(weights: Pointer, index: int, amount: Vector) -> None:
    store(weights, index, load(weights, index) + amount)


@part
def find_weights(
    weights: Pointer, cells: Pointer, least: float, scales: np.ndarray, dissipation: np.ndarray
) -> Window:
    """Store the `weights`, a strip for each tap, that move the columns by `cells`. Returns their window.

    `scales` are from `lagrange_scales`, and `dissipation` from `dissipation_weights`.
    """
    m = len(scales) // 2
    smallest, largest, slowest = cells[0], cells[0], abs(cells[0])
    for column in range(STRIP):
        smallest, largest = min(smallest, cells[column]), max(largest, cells[column])
        slowest = min(slowest, abs(cells[column]))
    lowest, highest = int(np.floor(-largest)), int(np.floor(-smallest))  # nodes just below a foot
    first, last = lowest - m + 1, highest + m
    if slowest < least:
        first, last = min(first, -m), max(last, m)
    for index in range(0, (last - first + 1) * STRIP, LANES):
        store(weights, index, splat(0.0))

    for half in range(0, STRIP, LANES):
        centre, foot = advance(weights, half - first * STRIP), -load(cells, half)
        below = floor(foot)
        fraction, rest = foot - below, splat(1.0)
        for k in range(2 * m - 1, -1, -1):
            # From −1 down, then from m down to node 0, whose weight is what the others leave of 1.
            node = k if k <= m else k - 2 * m
            weight = splat(scales[node + m - 1])
            for other in range(1 - m, m + 1):
                if other != node:
                    weight *= fraction - other
            weight = _rounded(weight) if node else rest
            rest -= weight
            for whole in range(lowest, highest + 1):  # each lane's weight goes to the tap of its own stencil
                _add(centre, (whole + node) * STRIP, if_less(absolute(below - whole), 0.5, weight, 0.0))
        if slowest < least:
            strength = missing_dissipation(foot, least)
            for node in range(1, m + 1):
                weight = _rounded(strength * dissipation[m + node])
                _add(centre, node * STRIP, weight)
                _add(centre, -node * STRIP, weight)
                _add(centre, 0, weight * -2.0)
    return Window(first, last - first + 1)


@part
def shift(
    source: Pointer, target: Pointer, positions: int, weights: Pointer, offsets: np.ndarray, taps: int
) -> None:
    """Fill consecutive `positions` of `target`. With positions and weights as whole strips, it equals

        for i in range(positions):
            target[i] = sum(weights[tap] * source[i + offsets[tap] // STRIP] for tap in range(taps))

    Each weight is loaded once for `TOGETHER` positions.
    """
    for start in range(0, positions * STRIP, TOGETHER * STRIP):
        for at in range(start, start + STRIP, LANES):
            a = b = c = d = splat(0.0)
            for tap in range(taps):
                weight = load(weights, tap * STRIP + at - start)
                values = advance(source, offsets[np.uint64(tap)] + at)  # unsigned, so not tested for < 0
                a += weight * load(values, 0)
                b += weight * load(values, STRIP)
                c += weight * load(values, 2 * STRIP)
                d += weight * load(values, 3 * STRIP)
            store(target, at, a)
            store(target, at + STRIP, b)
            store(target, at + 2 * STRIP, c)
            store(target, at + 3 * STRIP, d)
