"""Momenta worked out from column numbers, so that no table of a row's size is read or kept."""

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.simd.lanes import Vector
from rvm_hpc.kernels.simd.operations import floor, if_less, inverse_sqrt, lane_numbers, splat

FIRST_NODE, SPACING, POINTS = range(3)
Velocity = tuple[Vector, Vector, Vector]


def describe_box(axes: list[np.ndarray], spacing: tuple[float, ...]) -> np.ndarray:
    """A momentum grid as kernels take it: its first node, spacing and points along three axes."""
    box = np.array([[0.0] * 3, [1.0] * 3, [1.0] * 3])
    box[:, : len(axes)] = [[axis[0] for axis in axes], spacing, [len(axis) for axis in axes]]
    return box


@inline
def node_indices(columns: Vector, ny: float, nz: float, dims: int) -> tuple[Vector, Vector, Vector]:
    """The indices along three axes of the given columns."""
    rest, iy, iz = columns, splat(0.0), splat(0.0)
    if dims > 2:
        whole = floor(rest * (1 / nz) + 0.5 / nz)
        iz, rest = rest - whole * nz, whole
    if dims > 1:
        whole = floor(rest * (1 / ny) + 0.5 / ny)
        iy, rest = rest - whole * ny, whole
    return rest, iy, iz


@inline
def largest_momentum(box: np.ndarray, axis: int) -> float:
    first = box[FIRST_NODE, axis]
    return max(abs(first), abs(first + (box[POINTS, axis] - 1) * box[SPACING, axis]))


@inline
def inverse_gamma(p_squared: Vector, inverse_c2: float) -> Vector:
    return inverse_sqrt(1.0 + p_squared * inverse_c2)


@part
def velocity(column: int, box: np.ndarray, inverse_c2: float) -> tuple[Velocity, Vector]:
    """v of a vector of columns, and their kinetic energy for unit mass."""
    ix, iy, iz = node_indices(lane_numbers() + column, box[POINTS, 1], box[POINTS, 2], 3)
    px = if_less(ix, box[POINTS, 0], ix, 0.0) * box[SPACING, 0] + box[FIRST_NODE, 0]
    py = iy * box[SPACING, 1] + box[FIRST_NODE, 1]
    pz = iz * box[SPACING, 2] + box[FIRST_NODE, 2]
    square = px * px + py * py + pz * pz
    scale = inverse_gamma(square, inverse_c2)
    return (px * scale, py * scale, pz * scale), square * scale / (1.0 + scale)
