"""The plan of one row's kick as a cascade of passes. Each replaces one coordinate of the foot by the node's.

Between the two electric shifts, a node at a has its foot at r, which is a turned about the unit vector u by
the angle φ = angle/γ(a). The passes go from the last axis to the first:

| pass along | leaves f at | and needs                   |
|------------|-------------|-----------------------------|
| LAST       | r₀, r₁, a₂  | r₂, which is solved for     |
| MIDDLE     | r₀, a₁, a₂  | r₁, by solving for a₀ first |
| FIRST      | a₀, a₁, a₂  | r₀, which is explicit       |

With two dimensions of momentum there is no MIDDLE, and u lies along that missing axis. For γ = 1 the feet are
linear in the indices. Otherwise Newton's method starts from such linear feet.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline

from ..momentum import FIRST_NODE, SPACING, largest_momentum
from ..simd.numbers import IS_SINGLE, REGISTER
from .lagrange import UsualFeet
from .pushes import Push, Triple
from .window import MOST_SPREAD

FIRST, MIDDLE, LAST = range(3)

# In radians, for degrees 3, 5, 7, 9 and 11. A pass squeezes f by the cosine of the angle, which adds
# numerical diffusion. Up to these angles, passes of degree 3 or 5 have at most a tenth more of it than their
# tensor product, and those of a higher degree have less than the tensor product of degree 5.
LARGEST_ANGLES = (0.3, 0.3, 0.6, 0.6, 0.6)
_FARTHEST = 1e6 if IS_SINGLE else 1e8  # cells from a node to its foot, which is stored as an integer
_FASTEST = 1e15  # p/c, whose square must fit in single precision
_NEGLIGIBLE = 1e-8 if IS_SINGLE else 1e-13  # cells: if γ moves no foot by more, the feet count as linear
TOLERANCE = 3e-7  # of the worst foot, in cells for each radian
_SPREAD_ROUNDING = 0.85  # a usual spread is rounded up once 15% of the registers would exceed it
_SHORT_LINE = 8 * REGISTER  # nodes


class Cascade(NamedTuple):
    """One row's kick. Every triple is along the FIRST, the MIDDLE and the LAST axis."""

    axis: Triple  # u
    angle: float
    inverse_c: float  # 0 if the feet are linear
    spacing: Triple
    first_foot: Triple  # r where a foot is at index 0 of the grid
    first_node: Triple  # a of the node at index 0
    shift: Triple  # of the feet by E, in cells, less the half cell that `write_feet` expects
    slopes: tuple[Triple, Triple, Triple]  # from `_slopes`, at a γ in the middle of its range
    guess_error: float  # of the linear feet at most, in units of c
    accepted: float  # the square of a Newton step, in units of c, after which the feet are within tolerance


@inline
def _along_axes(values: Any, dims: int, missing: float) -> Triple:
    return (values[0], values[1], values[2]) if dims == 3 else (values[0], missing, values[1])


@inline
def _slopes(axis: Triple, angle: float) -> tuple[Triple, Triple, Triple]:
    """For each pass, the slopes of r − a along its axis, in the three coordinates that it leaves f at.

    They follow from r − a = M a, where M is the matrix of a turn by this angle, less the unit matrix.
    """
    (u0, u1, u2), half_sine = axis, math.sin(angle / 2)
    sine, versine = 2 * half_sine * math.sqrt(1 - half_sine * half_sine), 2 * half_sine * half_sine
    m00, m11, m22 = versine * (u0 * u0 - 1), versine * (u1 * u1 - 1), versine * (u2 * u2 - 1)
    m01, m10 = versine * u0 * u1 - sine * u2, versine * u0 * u1 + sine * u2
    m02, m12 = versine * u0 * u2 + sine * u1, versine * u1 * u2 - sine * u0
    through_r0, back = m10 / (1 + m00), -1 / (1 + m22)
    first = m00, m01, m02
    middle = through_r0, m11 - through_r0 * m01, m12 - through_r0 * m02  # with a₀ eliminated
    last = back * m02, back * m12, back * m22  # from the opposite turn, whose matrix is the transpose
    return first, middle, last


@inline
def plan_cascade(
    push: Push, box: np.ndarray, inverse_c2: float, dims: int, degree: int
) -> tuple[bool, Cascade]:
    """Whether this kick can be made in passes, which a violent or NaN one cannot, and how."""
    early, late = _along_axes(push.early, dims, 0.0), _along_axes(push.late, dims, 0.0)
    first, spacing = _along_axes(box[FIRST_NODE], dims, 0.0), _along_axes(box[SPACING], dims, box[SPACING, 0])
    axis = push.axis if dims == 3 else (0.0, -push.axis[2], 0.0)
    square = 0.0
    for i in range(dims):
        square += (largest_momentum(box, i) + abs(push.early[i]) + abs(push.late[i])) ** 2
    radius = math.sqrt(square)  # a bound on |a| and |r|
    finest = min(spacing[0], spacing[1], spacing[2])
    variation = push.angle * (1 - 1 / math.sqrt(1 + square * inverse_c2)) / 2  # of φ about its middle value
    inverse_c = math.sqrt(inverse_c2) if variation * radius > _NEGLIGIBLE * finest else 0.0
    # The error after a Newton step is at most the angle, times this, times the square of the step.
    curvature = inverse_c * min(0.5, 1.5 * radius * inverse_c)

    turn_is_small = push.angle <= LARGEST_ANGLES[degree // 2 - 1]
    numbers_fit = radius < _FARTHEST * finest and radius * inverse_c < _FASTEST
    cascade = Cascade(
        axis=axis,
        angle=push.angle,
        inverse_c=inverse_c,
        spacing=spacing,
        first_foot=(first[0] + early[0], first[1] + early[1], first[2] + early[2]),
        first_node=(first[0] - late[0], first[1] - late[1], first[2] - late[2]),
        shift=(
            -(early[0] + late[0]) / spacing[0] - 0.5,
            -(early[1] + late[1]) / spacing[1] - 0.5,
            -(early[2] + late[2]) / spacing[2] - 0.5,
        ),
        slopes=_slopes(axis, push.angle - variation),
        guess_error=variation * radius * inverse_c,
        accepted=TOLERANCE * finest * inverse_c * inverse_c / curvature if inverse_c else 0.0,
    )
    return turn_is_small and numbers_fit, cascade


@inline
def usual_feet(cascade: Cascade, axis: int, length: int) -> UsualFeet:
    """How the feet of the pass along `axis` lie in nearly all registers, for lines of this length."""
    slope = cascade.slopes[axis][LAST] * cascade.spacing[LAST] / cascade.spacing[axis]  # cells a lane
    spread = min(int(abs(slope) * (REGISTER - 1) + _SPREAD_ROUNDING), MOST_SPREAD)
    # However gentle the turn, feet may pass from one side of their nodes to the other within a short line.
    at_start = slope * cascade.first_node[LAST] / cascade.spacing[LAST] + cascade.shift[axis] + 0.5
    if length <= _SHORT_LINE and at_start * (at_start + slope * length) < 0:
        spread = max(spread, 1)
    return UsualFeet(lowest_lane=REGISTER - 1 if slope < 0 else 0, spread=spread)
