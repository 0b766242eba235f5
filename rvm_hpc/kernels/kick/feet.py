"""The feet of the tensor product, which undo a push: shift back, turn back, shift back.

A node at p has its foot at a + m − early, where a = p − late, and m is what turning a back adds to it.
"""

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline

from ..momentum import (
    FIRST_NODE,
    POINTS,
    SPACING,
    inverse_gamma,
    largest_momentum,
    node_indices,
)
from ..simd.lanes import Pointer, Vector
from ..simd.numbers import LANES
from ..simd.operations import (
    floor,
    halvings_for,
    if_less,
    lane_numbers,
    load,
    sine_and_versine,
    splat,
    store,
)
from .pushes import Push
from .stencil import BATCH, store_corners


@inline
def reach(push: Push, box: np.ndarray) -> float:
    """A bound on how many cells along the first axis a foot lies from its node."""
    radius = 0.0
    for axis in range(3):
        radius += largest_momentum(box, axis) + abs(push.late[axis])
    return (abs(push.early[0] + push.late[0]) + push.angle * radius) / box[SPACING, 0]


@inline
def _locate(index: Vector, cells: Vector, points: float, margin: int) -> tuple[Vector, Vector]:
    """Along one axis: the node below a foot that is `cells` from node `index`, and the fraction past it.

    A foot far outside, or NaN, is moved to where its whole stencil lies in the margin's zeros.
    """
    whole = floor(cells)
    node, lowest, highest = index + whole, -1.0 - margin // 2, points - 1 + margin // 2
    node = if_less(lowest, node, node, lowest)
    return if_less(node, highest, node, highest), cells - whole


@inline
def find_feet(
    feet: Pointer,
    column: int,
    count: int,
    push: Push,
    box: np.ndarray,
    inverse_c2: float,
    strides: tuple[int, ...],
    margin: int,
) -> None:
    """Fill `feet`, laid out as in `stencil`, for `count` columns from `column` on.

    `strides` and `margin` are those of the padded row. The work is split into short loops to hide the latency
    of instructions that depend on each other.
    """
    dims = len(strides)
    nx, ny, nz = box[POINTS, 0], box[POINTS, 1], box[POINTS, 2]
    dx, dy, dz = box[SPACING, 0], box[SPACING, 1], box[SPACING, 2]
    x0 = box[FIRST_NODE, 0] - push.late[0]  # a of the first node
    y0 = box[FIRST_NODE, 1] - push.late[1]
    z0 = box[FIRST_NODE, 2] - push.late[2]
    shift_x = -(push.early[0] + push.late[0]) / dx  # in cells
    shift_y = -(push.early[1] + push.late[1]) / dy
    shift_z = -(push.early[2] + push.late[2]) / dz
    ux, uy, uz = push.axis

    halvings, factor = halvings_for(push.angle)
    halved = push.angle * factor * (uz if dims == 2 else 1.0)  # in two dimensions u is ±z
    sine, versine = sine_and_versine(splat(halved), halvings)
    angle_varies = dims > 1 and inverse_c2 != 0 and push.angle != 0
    if angle_varies:  # with γ. Each node's sine and versine wait in `feet` for the last loop
        columns = lane_numbers() + column
        for j in range(0, count, LANES):
            (ix, iy, iz), columns = node_indices(columns, ny, nz, dims), columns + LANES
            ax, ay, az = ix * dx + x0, iy * dy + y0, iz * dz + z0
            square = ax * ax + ay * ay + az * az if dims == 3 else ax * ax + ay * ay
            store(feet, j, halved * inverse_gamma(square, inverse_c2))
        for j in range(0, count, LANES):
            sine, versine = sine_and_versine(load(feet, j), halvings)
            store(feet, j, sine)
            store(feet, BATCH + j, versine)

    columns = lane_numbers() + column
    for j in range(0, count, LANES):
        if angle_varies:
            sine, versine = load(feet, j), load(feet, BATCH + j)
        (ix, iy, iz), columns = node_indices(columns, ny, nz, dims), columns + LANES
        ax, ay, az = ix * dx + x0, iy * dy + y0, iz * dz + z0
        if dims == 3:  # Rodrigues' formula: m = sin (u × a) + (1 − cos) u × (u × a)
            cx, cy, cz = uy * az - uz * ay, uz * ax - ux * az, ux * ay - uy * ax
            mx = sine * cx + versine * (uy * cz - uz * cy)
            my = sine * cy + versine * (uz * cx - ux * cz)
            mz = sine * cz + versine * (ux * cy - uy * cx)
        else:
            mx, my, mz = -(sine * ay) - versine * ax, sine * ax - versine * ay, az
        cells = mx * (1 / dx) + shift_x if dims > 1 else splat(shift_x)
        corner, fraction = _locate(ix, cells, nx, margin)
        store(feet, j, fraction)
        if dims > 1:
            node, fraction = _locate(iy, my * (1 / dy) + shift_y, ny, margin)
            corner = corner * (ny + margin) + node
            store(feet, BATCH + j, fraction)
        if dims > 2:
            node, fraction = _locate(iz, mz * (1 / dz) + shift_z, nz, margin)
            corner = corner * (nz + margin) + node
            store(feet, 2 * BATCH + j, fraction)
        store_corners(feet, j, corner)
