"""Counting particles in shells of |p|.

Counting whole nodes would show the lattice, as noise of tens of percent. So each cell's particles are spread
over the range of |p| that the cell covers.
"""

import math

import numpy as np

from rvm_hpc.kernels.momentum import FIRST_NODE, POINTS, SPACING
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.kernel import Kernel


@Kernel
def sharpen(values: np.ndarray) -> None:
    """Take δ²/24 from `values` along its middle axis, which undoes the broadening of a spread over cells.

    The sum is kept. No node gives a neighbour more than half of itself, so none turns negative.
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
    """Of the sum of two uniform distributions of these widths, centred on 0."""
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
    """Add to `counts` what some lines of `values`, along the last axis, have between consecutive `radii`."""
    last, edge = dims - 1, 0
    length, spacing = int(box[POINTS, last]), box[SPACING, last]
    cell = 0.0
    for axis in range(dims):
        cell += box[SPACING, axis] ** 2
    for line in range(lines[0], lines[1]):
        across = across_widths = across_widest = 0.0
        rest = line
        for axis in range(last - 1, -1, -1):
            rest, index = divmod(rest, int(box[POINTS, axis]))
            p = box[FIRST_NODE, axis] + index * box[SPACING, axis]
            width = (p * box[SPACING, axis]) ** 2
            across, across_widths, across_widest = (
                across + p * p,
                across_widths + width,
                max(across_widest, width),
            )
        for index in range(length):
            p = box[FIRST_NODE, last] + index * spacing
            square, width = across + p * p, (p * spacing) ** 2
            # The squares of the cell's widths along p: the largest of its sides', and the sum of all.
            widest, widths = spacing * spacing, spacing * spacing
            if square > 1e-20 * cell:
                inverse = 1 / square
                widest, widths = max(across_widest, width) * inverse, (across_widths + width) * inverse
            wide, narrow = math.sqrt(widest), math.sqrt(widths - widest)
            # The shell curves within the cell.
            middle = math.sqrt(square + max(cell - widths, 0.0) * (1 / 12))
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
                if upper > 0:
                    counts[upper - 1] += value * (share - counted)
                counted, upper = share, upper + 1
