"""Momenta worked out from column numbers, so that no table of a row's size is read or kept.

Kernels know a momentum grid as its *box*: `box[FIRST_NODE or SPACING or POINTS, axis]`. It always has three
axes. Those that a species lacks come last, and have the one node p = 0. Momentum is for unit mass, p = γv.
"""

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline, part

from .simd.lanes import Vector
from .simd.operations import floor, if_less, inverse_sqrt, lane_numbers, splat

FIRST_NODE, SPACING, POINTS = range(3)
Velocity = tuple[Vector, Vector, Vector]


def describe_box(axes: list[np.ndarray], spacing: tuple[float, ...]) -> np.ndarray:
    """The box of a grid that has these nodes along each of its axes."""
    box = np.array([[0.0] * 3, [1.0] * 3, [1.0] * 3])
    box[:, : len(axes)] = [[axis[0] for axis in axes], spacing, [len(axis) for axis in axes]]
    return box


@inline
def node_count(box: np.ndarray) -> int:
    return int(box[POINTS, 0] * box[POINTS, 1] * box[POINTS, 2])


@inline
def node_indices(columns: Vector, ny: float, nz: float, dims: int) -> tuple[Vector, Vector, Vector]:
    """The indices along three axes of the given columns, if the last two axes have `ny` and `nz` nodes.

    The half that is added before each division keeps its rounding from crossing a whole number.
    """
    rest, iy, iz = columns, splat(0.0), splat(0.0)
    if dims > 2:
        quotient = floor(rest * (1 / nz) + 0.5 / nz)
        iz, rest = rest - quotient * nz, quotient
    if dims > 1:
        quotient = floor(rest * (1 / ny) + 0.5 / ny)
        iy, rest = rest - quotient * ny, quotient
    return rest, iy, iz


@inline
def largest_momentum(box: np.ndarray, axis: int) -> float:
    """The largest |p| of any node along one axis."""
    first = box[FIRST_NODE, axis]
    return max(abs(first), abs(first + (box[POINTS, axis] - 1) * box[SPACING, axis]))


@inline
def inverse_gamma(p_squared: Vector, inverse_c2: float) -> Vector:
    return inverse_sqrt(1.0 + p_squared * inverse_c2)


@inline
def _momentum(index: Vector, box: np.ndarray, axis: int) -> Vector:
    """Counted from the middle of the grid, so that rounding gives a symmetric plasma no current."""
    middle = (box[POINTS, axis] - 1) / 2
    return (index - middle) * box[SPACING, axis] + (box[FIRST_NODE, axis] + middle * box[SPACING, axis])


@part
def velocity(column: int, box: np.ndarray, inverse_c2: float) -> tuple[Velocity, Vector]:
    """v = p/γ and the kinetic energy K = p²/(γ + 1) of the `LANES` columns from `column` on."""
    ix, iy, iz = node_indices(lane_numbers() + column, box[POINTS, 1], box[POINTS, 2], 3)
    ix = if_less(ix, box[POINTS, 0], ix, 0.0)  # spare columns get a momentum within the box
    px, py, pz = _momentum(ix, box, 0), _momentum(iy, box, 1), _momentum(iz, box, 2)
    square = px * px + py * py + pz * pz
    inverse = inverse_gamma(square, inverse_c2)
    return (px * inverse, py * inverse, pz * inverse), square * inverse / (1.0 + inverse)
