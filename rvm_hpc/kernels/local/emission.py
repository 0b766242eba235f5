"""Adds to the cells beside a wall the particles that have entered through it at a steady rate in one pass.

A column's `amount` (points of the wall, columns) is spread evenly over the `depth` that it streams, in cells.
`places` has, for each row near the wall, its number, its cells from the wall, and its point of the wall.
"""

import numpy as np

from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.kernels.sums import KINETIC, MOMENTS, PARTICLES, crossed_at

from .row_moments import END, MIDDLE


@Kernel
def deposit(
    tiles: np.ndarray, first_column: int, places: np.ndarray, amount: np.ndarray, depth: np.ndarray
) -> None:
    """Into `tiles` of f, which begin at `first_column`."""
    width = tiles.shape[2]
    for place in range(len(places)):
        row, cell, point = places[place, 0], places[place, 1], places[place, 2]
        for tile in range(len(tiles)):
            first = first_column + tile * width
            for column in range(first, min(first + width, len(depth))):
                if depth[column] > cell:
                    share = min(depth[column] - cell, 1.0) / depth[column]
                    tiles[tile, row, column - first] += share * amount[point, column]


@Kernel
def add_deposit_to_moments(
    places: np.ndarray,
    amounts: np.ndarray,
    depths: np.ndarray,
    weights: np.ndarray,
    charge: float,
    side: int,
    sources: np.ndarray,
    whole_step: np.ndarray,
    before_kick: np.ndarray,
    sums: np.ndarray,
    species: int,
    sample: int,
) -> None:
    """Mend what `collect_moments` and the pass have summed, for deposits by its middle and by its end.

    `weights` (columns, 4) are vx, vy, vz and the kinetic energy. `sample` is that of the whole step.
    """
    for which in range(2):
        when, crossed = END if which else MIDDLE, crossed_at(which, side)
        for place in range(len(places)):
            row, cell, point = places[place, 0], places[place, 1], places[place, 2]
            count = vx = vy = vz = energy = 0.0
            for column in range(len(weights)):
                depth = depths[which, column]
                if depth > cell:
                    f = min(depth - cell, 1.0) / depth * amounts[which, point, column]
                    count += f
                    vx += f * weights[column, 0]
                    vy += f * weights[column, 1]
                    vz += f * weights[column, 2]
                    energy += f * weights[column, 3]
            moments = (count, vx, vy, vz)
            for moment in range(MOMENTS):
                sources[row, when * MOMENTS + moment] += charge * moments[moment]
                if when == sample:
                    whole_step[row, species, moment] += moments[moment]
                if when == END:
                    before_kick[row, species, moment] += moments[moment]
            sums[crossed] -= count
            sums[crossed + 1] -= energy
            if when == sample:
                sums[PARTICLES] += count
                sums[KINETIC] += energy
