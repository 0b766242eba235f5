"""Finding the feet of one pass, for a group of lines. `cascade` has the equations and their symbols."""

from typing import NamedTuple

from rvm_hpc.kernels.runtime.compile import inline, shared

from ..simd.lanes import Pointer
from ..simd.operations import lane_sum, splat
from .cascade import FIRST, LAST, MIDDLE, Cascade
from .stored_feet import Feet
from .turning import (
    WIDE,
    WIDE_ROUGH,
    Indices,
    Linear,
    Points,
    ToCells,
    explicit_feet,
    first_angles,
    guess_unknown,
    improve_guess,
    linear_feet,
    newton_angles,
    newton_step,
)

# An axis as a tuple with that many items, because a tuple's length is known when compiling.
_ALONG_MIDDLE, _ALONG_LAST = (0,) * MIDDLE, (0,) * LAST

_MOST_ITERATIONS = 12


class Group(NamedTuple):
    """Consecutive lines of a row, and the scratch in which their feet are found."""

    first_index: float  # of its first line, along the FIRST axis
    middle_index: int  # and along the MIDDLE one
    points: int  # with those that fill up each line's last register
    indices: Indices
    feet: Feet
    unknown: Pointer  # the coordinate that Newton's method solves for


@inline
def _origin(cascade: Cascade, axis: int, group: Group) -> tuple[float, float, float]:
    """The coordinates at which the pass along `axis` leaves the group's first point."""
    first = cascade.first_foot[FIRST] if axis > FIRST else cascade.first_node[FIRST]
    middle = cascade.first_foot[MIDDLE] if axis > MIDDLE else cascade.first_node[MIDDLE]
    return (
        first + cascade.spacing[FIRST] * group.first_index,
        middle + cascade.spacing[MIDDLE] * group.middle_index,
        cascade.first_node[LAST],
    )


@inline
def _linear(
    cascade: Cascade, axis: int, group: Group, dims: int, slopes: tuple[float, float, float], scale: float
) -> Linear:
    """`scale` times the dot product of `slopes` with a point's coordinates, as a function of its indices."""
    origin, across_lines = _origin(cascade, axis, group), MIDDLE if dims == 3 else FIRST
    return Linear(
        constant=(slopes[0] * origin[0] + slopes[1] * origin[1] + slopes[2] * origin[2]) * scale,
        per_line=slopes[across_lines] * cascade.spacing[across_lines] * scale,
        per_point=slopes[LAST] * cascade.spacing[LAST] * scale,
    )


@inline
def find_linear_feet(cascade: Cascade, axis: int, group: Group, dims: int) -> None:
    turned = _linear(cascade, axis, group, dims, cascade.slopes[axis], 1 / cascade.spacing[axis])
    cells = Linear(turned.constant + cascade.shift[axis], turned.per_line, turned.per_point)
    for j in range(0, group.points, WIDE):
        linear_feet(group.feet, group.indices, j, cells)


@inline
def _in_units_of_c(
    cascade: Cascade, axis: int, group: Group, shape: tuple[int, ...]
) -> tuple[Points, ToCells]:
    origin, scale = _origin(cascade, axis, group), cascade.inverse_c
    points = Points(
        indices=group.indices,
        origin=(origin[0] * scale, origin[1] * scale, origin[2] * scale),
        per_line=cascade.spacing[MIDDLE if len(shape) == 3 else FIRST] * scale,
        per_point=cascade.spacing[LAST] * scale,
        axis=cascade.axis,
        angle=cascade.angle,
        shape=shape,
    )
    return points, ToCells(factor=1 / cascade.spacing[axis] / scale, shift=cascade.shift[axis])


@inline
def _find_first_feet(cascade: Cascade, group: Group, shape: tuple[int, ...]) -> None:
    """Fill `group.feet` for the pass along the FIRST axis."""
    points, to_cells = _in_units_of_c(cascade, FIRST, group, shape)
    for j in range(0, group.points, WIDE):  # two short loops hide more latency than a long one
        first_angles(group.feet, points, j)
    for j in range(0, group.points, WIDE):
        explicit_feet(group.feet, points, j, to_cells)


@inline
def _slopes_of_unknown(cascade: Cascade, axis: int) -> tuple[float, float, float]:
    """For linear feet: of r₂ in the pass along the LAST axis, or of a₀ in that along the MIDDLE one."""
    if axis == LAST:
        s0, s1, s2 = cascade.slopes[LAST]
        return s0, s1, s2 + 1
    m00, m01, m02 = cascade.slopes[FIRST]
    inverse = 1 / (1 + m00)
    return inverse, -m01 * inverse, -m02 * inverse


@inline
def _solve_for_feet(
    cascade: Cascade, along: tuple[int, ...], group: Group, shape: tuple[int, ...], accepted: float
) -> None:
    """Fill `group.feet` for the pass that is `_ALONG_MIDDLE` or `_ALONG_LAST`."""
    axis, feet, unknown = len(along), group.feet, group.unknown
    points, to_cells = _in_units_of_c(cascade, axis, group, shape)
    guess = _linear(cascade, axis, group, len(shape), _slopes_of_unknown(cascade, axis), cascade.inverse_c)
    if cascade.guess_error * cascade.guess_error > accepted:
        for j in range(0, group.points, WIDE_ROUGH):
            improve_guess(unknown, points, j, guess, along)
    else:
        for j in range(0, group.points, WIDE):
            guess_unknown(unknown, group.indices, j, guess)
    for _ in range(_MOST_ITERATIONS):
        too_long = splat(0.0)
        for j in range(0, group.points, WIDE):
            newton_angles(feet, unknown, points, j, along)
        for j in range(0, group.points, WIDE):
            too_long += newton_step(feet, unknown, points, j, along, to_cells, accepted)
        if lane_sum(too_long) == 0:
            return


@shared
def find_exact_feet(cascade: Cascade, axis: int, group: Group, shape: tuple[int, ...], finer: float) -> None:
    """Fill `group.feet` point by point, to within `finer` times the usual tolerance."""
    if axis == FIRST:
        _find_first_feet(cascade, group, shape)
    elif axis == LAST:
        _solve_for_feet(cascade, _ALONG_LAST, group, shape, finer * cascade.accepted)
    elif len(shape) == 3:
        _solve_for_feet(cascade, _ALONG_MIDDLE, group, shape, finer * cascade.accepted)
