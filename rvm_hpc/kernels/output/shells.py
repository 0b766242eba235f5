"""Counting particles in shells of |p|.

Counting whole nodes would show the lattice, as noise of tens of percent. So each cell's particles are spread
over the range of |p| that the cell covers. Seen along p, a cell is the sum of one uniform distribution for
each side. That is taken as the sum of two, a *wide* and a *narrow* one: one for the widest side, and one
for the others.
"""

import math

import numpy as np

from rvm_hpc.kernels.momentum import FIRST_NODE, POINTS, SPACING
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.kernel import Kernel

_AT_ORIGIN = 1e-20  # p² over the square of a cell's diagonal, below which p has no direction


@Kernel
def sharpen(values: np.ndarray) -> None:
    """Take 1/24 of the second difference from `values` (before, points, after), along their middle axis.

    That undoes the broadening which comes of spreading each node over its cell. The sum is kept. No node
    gives a neighbour more than half of itself, so none turns negative.
    """
    before, points, after = values.shape
    for i in range(before):
        for k in range(after):
            below, taken = values[i, 0, k], 0.0
            for j in range(1, points):
                above = values[i, j, k]
                given = min(max((above - below) * (1 / 24), -abs(above) / 2), abs(below) / 2)
                values[i, j - 1, k] = below + taken - given
                below, taken = above, given
            values[i, points - 1, k] = below + taken


@inline
def _share_below(offset: float, wide: float, narrow: float) -> float:
    """The chance that the sum of two uniform variables of these widths, centred on 0, is below `offset`."""
    inside = (wide + narrow) / 2 - abs(offset)
    if inside <= 0:
        tail = 0.0
    elif inside < narrow:
        tail = inside * inside / (2 * wide * narrow)
    else:
        tail = (inside - narrow / 2) / wide
    return tail if offset < 0 else 1 - tail


@Kernel
def count_in_shells(
    values: np.ndarray,
    box: np.ndarray,
    dims: int,
    lines: tuple[int, int],
    radii: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Add to `counts` the particles between consecutive `radii` of |p|.

    `values` are one row of f. Only its `lines` along the last axis, from the first up to the second, are
    counted.
    """
    last, edge = dims - 1, 0  # `edge` is the first of the radii above the cell's lowest |p|
    length, spacing = int(box[POINTS, last]), box[SPACING, last]
    diagonal_squared = 0.0
    for axis in range(dims):
        diagonal_squared += box[SPACING, axis] ** 2
    for line in range(lines[0], lines[1]):
        # Over the other axes: the sum of p², and the sum and the largest of (p Δp)².
        across = across_widths = across_widest = 0.0
        rest = line
        for axis in range(last - 1, -1, -1):
            rest, index = divmod(rest, int(box[POINTS, axis]))
            p = box[FIRST_NODE, axis] + index * box[SPACING, axis]
            width = (p * box[SPACING, axis]) ** 2
            across += p * p
            across_widths += width
            across_widest = max(across_widest, width)
        for index in range(length):
            p = box[FIRST_NODE, last] + index * spacing
            square, width = across + p * p, (p * spacing) ** 2
            # The squares of the widths along p of the cell's sides: the largest of them, and their sum.
            widest, widths = spacing * spacing, spacing * spacing
            if square > _AT_ORIGIN * diagonal_squared:
                inverse = 1 / square
                widest, widths = max(across_widest, width) * inverse, (across_widths + width) * inverse
            others = widths - widest  # with three axes, they may together be the wider
            wide, narrow = math.sqrt(max(widest, others)), math.sqrt(min(widest, others))
            # Shells curve, so the cell's extent across p raises its mean |p|.
            middle = math.sqrt(square + max(diagonal_squared - widths, 0.0) * (1 / 12))
            low, high = middle - (wide + narrow) / 2, middle + (wide + narrow) / 2
            while edge > 0 and radii[edge - 1] > low:
                edge -= 1
            while edge < len(radii) and radii[edge] <= low:
                edge += 1
            value, counted, upper = values[line * length + index], 0.0, edge
            while upper < len(radii) and counted < 1:
                share = 1.0
                if radii[upper] < high:
                    share = _share_below(radii[upper] - middle, wide, narrow)
                    if low < 0:  # what would lie below |p| = 0 is folded back
                        share -= _share_below(-radii[upper] - middle, wide, narrow)
                share = max(share, counted)  # whatever the rounding
                if upper > 0:
                    counts[upper - 1] += value * (share - counted)
                counted, upper = share, upper + 1
