"""The feet of a kick in passes. Each pass replaces one coordinate of the foot by that of the node.

Between the two electric shifts, a node at a has its foot at r: a turned about u by φ = angle/γ(a).

| pass   | holds f at   | and finds                           |
|--------|--------------|-------------------------------------|
| LAST   | r₀, r₁, a₂   | r₂, by solving for it               |
| MIDDLE | r₀, a₁, a₂   | r₁, by solving for a₀ first         |
| FIRST  | a₀, a₁, a₂   | r₀                                  |

With two dimensions of momentum there is no MIDDLE, and u lies along that missing axis. For γ = 1 the feet
are linear in the indices. Otherwise Newton's method starts from such feet.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from rvm_hpc.kernels.kick.lagrange import MOST_SPREAD, write_feet
from rvm_hpc.kernels.kick.pushes import Push, Triple
from rvm_hpc.kernels.momentum import FIRST_NODE, SPACING, largest_momentum
from rvm_hpc.kernels.runtime.compile import REGISTER, inline
from rvm_hpc.kernels.simd.lanes import DOUBLE, REAL, Pointer, Real, primitive
from rvm_hpc.kernels.simd.operations import lane_sum, read, rough_inverse, splat, split, write

# Tuples, because a tuple's length is known when compiling. It is one more than the axis of the pass.
FIRST, MIDDLE, LAST = (0,), (0, 0), (0, 0, 0)
WIDE = 4 * REGISTER  # feet found at once, to hide the latency of instructions that depend on each other
# A pass squeezes f by the cosine of the angle, which wears it. Up to these angles, passes of degree 3 or 5
# wear it a tenth more than their tensor product at most, and the others less than that of degree 5.
LARGEST_ANGLES = (0.3, 0.3, 0.6, 0.6, 0.6)  # at 3, 5, 7, 9 and 11
_FARTHEST = 1e8  # cells, which must fit in 32 bits
_NEGLIGIBLE = 1e-13  # cells
_TOLERANCE = 3e-7  # of the worst foot, in cells for each radian
_MOST_ITERATIONS = 12
_FASTEST = 1e15  # p/c, whose square must fit in single precision


class Cascade(NamedTuple):
    """One row's kick. All triples are along the first, the middle and the last axis."""

    axis: Triple
    angle: float
    inverse_c: float  # 0 if the feet are linear
    spacing: Triple
    first_foot: Triple  # r and a at index 0
    first_node: Triple
    shift: Triple  # of the feet by E, in cells, less the half that `write_feet` wants
    slopes: tuple[Triple, Triple, Triple]  # of each pass' r − a in its coordinates, at a middling γ
    guess_error: float  # of the linear feet, at most
    accepted: float  # the square of a step of Newton's after which the feet are within tolerance


@inline
def _along_axes(values: Any, dims: int, missing: float) -> Triple:
    return (values[0], values[1], values[2]) if dims == 3 else (values[0], missing, values[1])


@inline
def plan_cascade(
    push: Push, box: np.ndarray, inverse_c2: float, dims: int, degree: int
) -> tuple[bool, Cascade]:
    """Whether this kick can be made in passes, which a wild or NaN one cannot, and how."""
    early, late = _along_axes(push.early, dims, 0.0), _along_axes(push.late, dims, 0.0)
    first, spacing = _along_axes(box[FIRST_NODE], dims, 0.0), _along_axes(box[SPACING], dims, box[SPACING, 0])
    u0, u1, u2 = push.axis if dims == 3 else (0.0, -push.axis[2], 0.0)
    square = 0.0
    for axis in range(dims):
        square += (largest_momentum(box, axis) + abs(push.early[axis]) + abs(push.late[axis])) ** 2
    radius, finest = math.sqrt(square), min(spacing[0], spacing[1], spacing[2])
    variation = push.angle * (1 - 1 / math.sqrt(1 + square * inverse_c2)) / 2
    inverse_c = math.sqrt(inverse_c2) if variation * radius > _NEGLIGIBLE * finest else 0.0

    half_sine = math.sin((push.angle - variation) / 2)
    sine, versine = 2 * half_sine * math.sqrt(1 - half_sine * half_sine), 2 * half_sine * half_sine
    m00, m11, m22 = versine * (u0 * u0 - 1), versine * (u1 * u1 - 1), versine * (u2 * u2 - 1)
    m01, m10 = versine * u0 * u1 - sine * u2, versine * u0 * u1 + sine * u2
    m02, m12 = versine * u0 * u2 + sine * u1, versine * u1 * u2 - sine * u0
    through, back = m10 / (1 + m00), -1 / (1 + m22)
    slopes = (
        (m00, m01, m02),
        (through, m11 - through * m01, m12 - through * m02),
        (back * m02, back * m12, back * m22),
    )
    # Bounds the error after a step, over its square.
    curvature = inverse_c * min(0.5, 1.5 * radius * inverse_c)
    return push.angle <= LARGEST_ANGLES[
        degree // 2 - 1
    ] and radius < _FARTHEST * finest and radius * inverse_c < _FASTEST, Cascade(
        (u0, u1, u2),
        push.angle,
        inverse_c,
        spacing,
        (first[0] + early[0], first[1] + early[1], first[2] + early[2]),
        (first[0] - late[0], first[1] - late[1], first[2] - late[2]),
        (
            -(early[0] + late[0]) / spacing[0] - 0.5,
            -(early[1] + late[1]) / spacing[1] - 0.5,
            -(early[2] + late[2]) / spacing[2] - 0.5,
        ),
        slopes,
        variation * radius * inverse_c,
        _TOLERANCE * finest * inverse_c * inverse_c / curvature if inverse_c else 0.0,
    )


@inline
def usual_feet(cascade: Cascade, own: int, length: int) -> tuple[int, int]:
    """In nearly all registers: the lane whose foot is lowest, and by how many cells the rest are higher."""
    slope = cascade.slopes[own][2] * cascade.spacing[2] / cascade.spacing[own]
    spread = min(int(abs(slope) * (REGISTER - 1) + 0.85), MOST_SPREAD)
    # However gentle the turn, feet may pass from one side of their nodes to the other within a short line.
    first = slope * cascade.first_node[2] / cascade.spacing[2] + cascade.shift[own] + 0.5
    crosses = length <= 8 * REGISTER and first * (first + slope * length) < 0
    return (slope < 0) * (REGISTER - 1), max(spread, int(crosses))


@inline
def find_feet(
    cascade: Cascade,
    which: tuple[int, ...],
    dims: tuple[int, ...],
    plane: int,
    line: int,
    count: int,
    indices: tuple[Pointer, ...],
    feet: tuple[Pointer, Pointer],
    unknown: Pointer,
) -> None:
    """Fill `feet` for `count` points from the start of a line, whose `indices` are from `group_indices`."""
    own, (d0, d1, d2), scale = len(which) - 1, cascade.spacing, cascade.inverse_c
    across = d1 if len(dims) == 3 else d0
    p0 = (cascade.first_foot[0] if own > 0 else cascade.first_node[0]) + d0 * (
        plane if len(dims) == 3 else line
    )
    p1 = (cascade.first_foot[1] if own > 1 else cascade.first_node[1]) + d1 * (line if len(dims) == 3 else 0)
    p2, cells, shift = cascade.first_node[2], 1 / cascade.spacing[own], cascade.shift[own]
    s0, s1, s2 = cascade.slopes[own]
    s_across = s1 if len(dims) == 3 else s0
    if not scale:
        form = (s0 * p0 + s1 * p1 + s2 * p2) * cells + shift, s_across * across * cells, s2 * d2 * cells
        for j in range(0, count, WIDE):
            _linear_feet(feet, indices, j, form)
        return

    grid = (p0 * scale, p1 * scale, p2 * scale, across * scale, d2 * scale)  # in units of c
    turn, to_cells = (cascade.axis, cascade.angle), (cells / scale, shift)
    if len(which) == 1:
        for j in range(0, count, WIDE):
            _angles(feet, unknown, indices, j, grid, turn, which, dims)
        for j in range(0, count, WIDE):
            _explicit_feet(feet, indices, j, grid, turn, to_cells, dims)
        return
    if own == 2:
        s2 += 1
    else:
        m00, m01, m02 = cascade.slopes[0]
        s0 = 1 / (1 + m00)
        s_across, s1, s2 = -m01 * s0, -m01 * s0, -m02 * s0
    guess = (s0 * p0 + s1 * p1 + s2 * p2) * scale, s_across * across * scale, s2 * d2 * scale
    if cascade.guess_error**2 > cascade.accepted:
        for j in range(0, count, 2 * WIDE):
            _improved_guess(unknown, indices, j, guess, grid, turn, which, dims)
    else:
        for j in range(0, count, WIDE):
            _guess(unknown, indices, j, guess)
    for _ in range(_MOST_ITERATIONS):
        too_long = splat(0.0)
        for j in range(0, count, WIDE):
            _angles(feet, unknown, indices, j, grid, turn, which, dims)
        for j in range(0, count, WIDE):
            too_long += _solved_feet(
                feet, unknown, indices, j, grid, turn, to_cells, cascade.accepted, which, dims
            )
        if lane_sum(too_long) == 0:
            return


def _wide(numbers: list[Real], rough: bool = False) -> list[Real]:
    """Each number in every lane. A rough vector has twice as many lanes, of single precision."""
    if not rough:
        return [number.pick([0] * WIDE) for number in numbers]
    builder, kind = numbers[0].builder, ir.VectorType(ir.FloatType(), 2)
    return [Real(builder, builder.fptrunc(n.pick([0, 0]).value, kind)).pick([0] * 2 * WIDE) for n in numbers]


def _indices_at(builder: ir.IRBuilder, indices: list[Any], j: Any, rough: bool) -> list[Real]:
    if not rough:
        return [read(builder, table, j, WIDE) for table in indices[:2]]
    kind, half = ir.VectorType(ir.FloatType(), 2 * WIDE), builder.ashr(j, j.type(1))
    return [Real(builder, builder.bitcast(read(builder, t, half, WIDE).value, kind)) for t in indices[2:]]


def _linear(builder: ir.IRBuilder, indices: list[Any], j: Any, form: list[Real], rough: bool = False) -> Real:
    (constant, across, along), (line, place) = _wide(form, rough), _indices_at(builder, indices, j, rough)
    return constant + across * line + along * place


class _Points:
    """Some points of a pass in units of c, as seen along one axis while its coordinate v varies.

    Turning them adds sin φ · `cross` + (1 − cos φ) · `inward(v)` to v.
    """

    def __init__(
        self,
        builder: ir.IRBuilder,
        indices: list[Any],
        j: Any,
        grid: list[Real],
        turn: list[Any],
        own: int,
        dims: int,
        rough: bool = False,
    ) -> None:
        (*p, across, along), (line, place) = _wide(grid, rough), _indices_at(builder, indices, j, rough)
        p[dims - 2] += across * line
        p[2] += along * place
        # The last pass turns the other way, from the foot to the node.
        u = [-each if own == 2 else each for each in _wide(turn[0], rough)]
        self.p, self.u, (self.angle,) = p, u, _wide(turn[1:], rough)
        self._flat, self._rough = dims == 2, rough
        i, k = (own + 1) % 3, (own + 2) % 3
        if self._flat:
            other = p[2 - own]
            self.cross, self._rest = (-u[1] if own else u[1]) * other, 1 + other * other
        else:
            self.cross, self._rest = u[i] * p[k] - u[k] * p[i], 1 + p[i] * p[i] + p[k] * p[k]
            self._along, self._pull = (u[own] * u[i]) * p[i] + (u[own] * u[k]) * p[k], 1 - u[own] * u[own]

    def inward(self, v: Real) -> Real:
        return -v if self._flat else self._along - self._pull * v

    def angles(self, v: Real) -> tuple[Real, Real]:
        """φ and −dφ/dv."""
        gamma_squared = self._rest + v * v
        inverse = rough_inverse(gamma_squared, root=True)
        if not self._rough:
            error = 1 - gamma_squared * inverse * inverse
            inverse += inverse * error * (1 / 2 + error * (3 / 8) if REGISTER == 8 else 1 / 2)
        angle = self.angle * inverse
        return angle, (angle * v) * (inverse * inverse)

    def turn(self, angle: Real) -> tuple[Real, Real]:
        """sin φ and 1 − cos φ. Unless rough, they are good to 1e-10 up to `LARGEST_ANGLES`."""
        square, terms = angle * angle, 2 if self._rough else 5
        sine, versine = (square.like((-1) ** (terms - 1) / math.factorial(2 * terms - odd)) for odd in (1, 0))
        for n in reversed(range(terms - 1)):
            sine = sine * square + (-1) ** n / math.factorial(2 * n + 1)
            versine = versine * square + (-1) ** n / math.factorial(2 * n + 2)
        return angle * sine, square * versine

    def newton(self, v: Real, wanted: Real, angle: Real, fall: Real) -> tuple[Real, Real, Real]:
        """What to take from v so that it turns into `wanted`, and the sine and versine after that."""
        (sine, versine), inward = self.turn(angle), self.inward(v)
        cosine = 1 - versine
        slope = cosine if self._flat else 1 - versine * self._pull
        slope -= fall * (cosine * self.cross + sine * inward)
        miss = v - wanted + sine * self.cross + versine * inward
        if self._rough or REGISTER == 8:  # where a division is dearer than a guess and its correction
            inverse = rough_inverse(slope)
            step = miss * (inverse if self._rough else inverse * (2 - slope * inverse))
        else:
            step = miss / slope
        return step, sine + cosine * (fall * step), versine + sine * (fall * step)


@primitive(types.void)
def _linear_feet(
    builder: ir.IRBuilder, feet: list[Any], indices: list[Any], j: Any, form: list[Real]
) -> None:
    write_feet(builder, feet, j, _linear(builder, indices, j, form))


@primitive(types.void)
def _angles(
    builder: ir.IRBuilder,
    feet: list[Any],
    unknown: Any,
    indices: list[Any],
    j: Any,
    grid: list[Real],
    turn: list[Any],
    which: list[Any],
    dims: list[Any],
) -> None:
    """Leave them in `feet` for the next loop. Two short loops hide more latency than a long one."""
    points = _Points(builder, indices, j, grid, turn, 2 if len(which) == len(LAST) else 0, len(dims))
    if len(which) == len(FIRST):
        write(builder, feet[0], j, points.angles(points.p[0])[0])
        return
    for target, value in zip(feet, points.angles(read(builder, unknown, j, WIDE)), strict=True):
        write(builder, target, j, value)


@primitive(types.void)
def _explicit_feet(
    builder: ir.IRBuilder,
    feet: list[Any],
    indices: list[Any],
    j: Any,
    grid: list[Real],
    turn: list[Any],
    to_cells: list[Real],
    dims: list[Any],
) -> None:
    points, (cells, shift) = _Points(builder, indices, j, grid, turn, 0, len(dims)), _wide(to_cells)
    sine, versine = points.turn(read(builder, feet[0], j, WIDE))
    write_feet(builder, feet, j, (sine * points.cross + versine * points.inward(points.p[0])) * cells + shift)


@primitive(types.void)
def _guess(builder: ir.IRBuilder, unknown: Any, indices: list[Any], j: Any, form: list[Real]) -> None:
    write(builder, unknown, j, _linear(builder, indices, j, form))


@primitive(types.void)
def _improved_guess(
    builder: ir.IRBuilder,
    unknown: Any,
    indices: list[Any],
    j: Any,
    form: list[Real],
    grid: list[Real],
    turn: list[Any],
    which: list[Any],
    dims: list[Any],
) -> None:
    own, v = 2 if len(which) == len(LAST) else 0, _linear(builder, indices, j, form, rough=True)
    points = _Points(builder, indices, j, grid, turn, own, len(dims), rough=True)
    better = v - points.newton(v, points.p[own], *points.angles(v))[0]
    write(builder, unknown, j, Real(builder, builder.fpext(better.value, ir.VectorType(DOUBLE, len(better)))))


@primitive(REAL)
def _solved_feet(
    builder: ir.IRBuilder,
    feet: list[Any],
    unknown: Any,
    indices: list[Any],
    j: Any,
    grid: list[Real],
    turn: list[Any],
    to_cells: list[Real],
    accepted: Real,
    which: list[Any],
    dims: list[Any],
) -> Real:
    """One step of Newton's method. The result is 0 if the step was short enough to be the last."""
    own, v = 2 if len(which) == len(LAST) else 0, read(builder, unknown, j, WIDE)
    points, (cells, shift) = _Points(builder, indices, j, grid, turn, own, len(dims)), _wide(to_cells)
    step, sine, versine = points.newton(v, points.p[own], *(read(builder, part, j, WIDE) for part in feet))
    v, (_, p1, p2), (u0, u1, u2) = v - step, points.p, points.u
    write(builder, unknown, j, v)
    if own == 2:
        moved = v - p2
    else:
        moved = sine * (u2 * v - u0 * p2) + versine * ((u1 * u1 - 1) * p1 + (u1 * u2) * p2 + (u1 * u0) * v)
    write_feet(builder, feet, j, moved * cells + shift)
    low, high = split(step, len(accepted))
    squares = low * low + high * high
    too_long = builder.fcmp_ordered(">", squares.value, (accepted + accepted).value)
    return Real(builder, builder.select(too_long, squares.value, squares.like(0).value))
