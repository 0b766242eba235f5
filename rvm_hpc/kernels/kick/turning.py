"""The primitives of `pass_feet`. Each serves the `WIDE` points of a group from point j on.

Momenta are in units of c, so γ = √(1 + p²). By Rodrigues' formula, a turn about u by φ = angle/γ adds to p

    sin φ (u × p) + (1 − cos φ) u × (u × p)

In the pass along the FIRST axis, p is the node a, and that gives its foot. In the other passes one coordinate
v of p is unknown, and Newton's method finds the v that the turn takes to the coordinate of the point. For
MIDDLE, v is a₀ and turns into r₀. For LAST, v is r₂, and the opposite turn takes it to a₂.

The first step may be *rough*: in single precision whatever f is stored in, and with short series.
"""

import math
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types

from rvm_hpc.kernels.runtime.compile import HAS_AVX512

from ..simd.lanes import REAL, SINGLE, Pointer, Real, primitive
from ..simd.numbers import IS_SINGLE, REGISTER
from ..simd.operations import read, rough_inverse, split, write
from .cascade import FIRST, LAST, MIDDLE
from .stored_feet import Feet, write_feet

WIDE = 4 * REGISTER  # feet found at once, to hide the latency of instructions that depend on each other
WIDE_ROUGH = WIDE if IS_SINGLE else 2 * WIDE  # as many registers of singles

Number = Any  # a float in a kernel, and its stand-in in a primitive


class Indices(NamedTuple):
    """For each point of a group, its line within the group and its place within that line."""

    line: Pointer
    place: Pointer
    rough_line: Pointer  # the same two tables in single precision
    rough_place: Pointer


class Linear(NamedTuple):
    """The function constant + per_line · line + per_point · place of a point's indices."""

    constant: Number
    per_line: Number
    per_point: Number


class Points(NamedTuple):
    """The coordinates at which a pass leaves the points of a group, and the turn."""

    indices: Indices
    origin: tuple[Number, Number, Number]  # of the first point
    per_line: Number  # the step from line to line, along the axis before the LAST
    per_point: Number  # the step within a line
    axis: tuple[Number, Number, Number]  # u
    angle: Number
    shape: tuple[int, ...]  # of a row. Only its length is used


class ToCells(NamedTuple):
    """A foot that the turn moves by Δp lies factor · Δp + shift cells from its node, less half a cell."""

    factor: Number
    shift: Number


@primitive(types.void)
def linear_feet(builder: ir.IRBuilder, feet: Feet, indices: Indices, j: Any, cells: Linear) -> None:
    """feet[j] = cells(j)"""
    write_feet(builder, feet, j, _evaluate(builder, cells, indices, j))


@primitive(types.void)
def first_angles(builder: ir.IRBuilder, feet: Feet, points: Points, j: Any) -> None:
    """φ[j] = angle/γ(a), which waits in the room of the `feet` for `explicit_feet`."""
    turn = _Turn(builder, points, j, FIRST)
    write(builder, feet.wholes, j, turn.angles(turn.p[FIRST])[0])


@primitive(types.void)
def explicit_feet(builder: ir.IRBuilder, feet: Feet, points: Points, j: Any, to_cells: ToCells) -> None:
    """feet[j] = to_cells(sin φ (u × a)₀ + (1 − cos φ) (u × (u × a))₀)"""
    turn = _Turn(builder, points, j, FIRST)
    sine, versine = turn.sine_and_versine(read(builder, feet.wholes, j, WIDE))
    moved = sine * turn.cross + versine * turn.inward(turn.p[FIRST])
    write_feet(builder, feet, j, moved * _wide(to_cells.factor) + _wide(to_cells.shift))


@primitive(types.void)
def guess_unknown(builder: ir.IRBuilder, unknown: Any, indices: Indices, j: Any, guess: Linear) -> None:
    """v[j] = guess(j)"""
    write(builder, unknown, j, _evaluate(builder, guess, indices, j))


@primitive(types.void)
def improve_guess(
    builder: ir.IRBuilder, unknown: Any, points: Points, j: Any, guess: Linear, along: list[Any]
) -> None:
    """v[j] = guess(j), less one rough Newton step, for `WIDE_ROUGH` points."""
    turn = _Turn(builder, points, j, _unknown_axis(along), rough=True)
    v = _evaluate(builder, guess, points.indices, j, rough=True)
    better = v - turn.newton(v, *turn.angles(v))[0]
    write(builder, unknown, j, better)


@primitive(types.void)
def newton_angles(
    builder: ir.IRBuilder, feet: Feet, unknown: Any, points: Points, j: Any, along: list[Any]
) -> None:
    """φ[j] and −dφ/dv at v[j], which wait in the room of the `feet` for `newton_step`."""
    turn = _Turn(builder, points, j, _unknown_axis(along))
    for room, value in zip(feet, turn.angles(read(builder, unknown, j, WIDE)), strict=True):
        write(builder, room, j, value)


@primitive(REAL)
def newton_step(
    builder: ir.IRBuilder,
    feet: Feet,
    unknown: Any,
    points: Points,
    j: Any,
    along: list[Any],
    to_cells: ToCells,
    accepted: Real,
) -> Real:
    """v[j] −= miss/slope, and then feet[j] = to_cells(r − a along the axis of the pass).

    Returns 0 in every lane if the steps were short enough to be the last: their squares are about `accepted`.
    """
    turn, v = _Turn(builder, points, j, _unknown_axis(along)), read(builder, unknown, j, WIDE)
    step, sine, versine = turn.newton(v, *(read(builder, room, j, WIDE) for room in feet))
    v, (_, p1, p2), (u0, u1, u2) = v - step, turn.p, turn.u
    write(builder, unknown, j, v)
    if len(along) == LAST:
        moved = -(sine * turn.cross + versine * turn.inward(v))  # which is v − a₂, without its cancellation
    else:
        moved = sine * (u2 * v - u0 * p2) + versine * ((u1 * u1 - 1) * p1 + (u1 * u2) * p2 + (u1 * u0) * v)
    write_feet(builder, feet, j, moved * _wide(to_cells.factor) + _wide(to_cells.shift))
    low, high = split(step, len(accepted))
    squares = low * low + high * high
    too_long = builder.fcmp_ordered(">", squares.value, (accepted + accepted).value)
    return Real(builder, builder.select(too_long, squares.value, squares.like(0).value))


def _unknown_axis(along: list[Any]) -> int:
    return FIRST if len(along) == MIDDLE else LAST


class _Turn:
    """The turn of some points, as seen along the axis `varying`, whose coordinate is called v.

    It adds sin φ · `cross` + (1 − cos φ) · `inward(v)` to v.
    """

    def __init__(
        self, builder: ir.IRBuilder, points: Points, j: Any, varying: int, rough: bool = False
    ) -> None:
        self._is_2d, self._rough, self._varying = len(points.shape) == 2, rough, varying
        line, place = _indices_at(builder, points.indices, j, rough)
        self.p = p = [_wide(coordinate, rough) for coordinate in points.origin]
        p[FIRST if self._is_2d else MIDDLE] += _wide(points.per_line, rough) * line
        p[LAST] += _wide(points.per_point, rough) * place
        # The last pass turns the other way, from the foot to the node.
        self.u = u = [_wide(-each if varying == LAST else each, rough) for each in points.axis]
        self._angle = _wide(points.angle, rough)
        if self._is_2d:
            other = p[FIRST if varying == LAST else LAST]
            self.cross = (-u[MIDDLE] if varying == LAST else u[MIDDLE]) * other
            self._rest_of_gamma_squared = 1 + other * other
        else:
            i, k = (varying + 1) % 3, (varying + 2) % 3
            self.cross = u[i] * p[k] - u[k] * p[i]
            self._rest_of_gamma_squared = 1 + p[i] * p[i] + p[k] * p[k]
            self._inward_at_0 = (u[varying] * u[i]) * p[i] + (u[varying] * u[k]) * p[k]
            self._inward_fall = 1 - u[varying] * u[varying]

    def inward(self, v: Real) -> Real:
        """The component of u × (u × p), which points to the axis of the turn."""
        return -v if self._is_2d else self._inward_at_0 - self._inward_fall * v

    def angles(self, v: Real) -> tuple[Real, Real]:
        """φ and −dφ/dv."""
        gamma_squared = self._rest_of_gamma_squared + v * v
        inverse = rough_inverse(gamma_squared, root=True)
        if not self._rough:  # the series of `inverse_sqrt`, as far as the guess needs it
            error = 1 - gamma_squared * inverse * inverse
            inverse += inverse * error * (1 / 2 + error * (3 / 8) if HAS_AVX512 and not IS_SINGLE else 1 / 2)
        angle = self._angle * inverse
        return angle, (angle * v) * (inverse * inverse)

    def sine_and_versine(self, angle: Real) -> tuple[Real, Real]:
        """sin φ and 1 − cos φ by Taylor's series. As doubles they are good to 1e-10 up to φ = 0.6."""
        square, (last, *lower) = angle * angle, reversed(range(2 if self._rough else 4 if IS_SINGLE else 5))
        sine, versine = square.like(_taylor(2 * last + 1)), square.like(_taylor(2 * last + 2))
        for n in lower:
            sine, versine = sine * square + _taylor(2 * n + 1), versine * square + _taylor(2 * n + 2)
        return angle * sine, square * versine

    def newton(self, v: Real, angle: Real, fall: Real) -> tuple[Real, Real, Real]:
        """The step to take from v so that it turns into the point's coordinate, given the two `angles`.

        Also returns sin φ and 1 − cos φ after that step.
        """
        (sine, versine), inward = self.sine_and_versine(angle), self.inward(v)
        cosine = 1 - versine
        slope = cosine if self._is_2d else 1 - versine * self._inward_fall
        slope -= fall * (cosine * self.cross + sine * inward)
        miss = v - self.p[self._varying] + sine * self.cross + versine * inward
        if self._rough or HAS_AVX512:  # where a division is dearer than a guess and its correction
            inverse = rough_inverse(slope)
            step = miss * (inverse if self._rough else inverse * (2 - slope * inverse))
        else:
            step = miss / slope
        return step, sine + cosine * (fall * step), versine + sine * (fall * step)


def _taylor(power: int) -> float:
    """The coefficient of a power of φ in sin φ if it is odd, or else in 1 − cos φ."""
    return (-1) ** ((power - 1) // 2) / math.factorial(power)


def _wide(number: Real, rough: bool = False) -> Real:
    """A number in `WIDE` lanes or, if `rough`, as singles in `WIDE_ROUGH`."""
    if not rough:
        return number.pick([0] * WIDE)
    return number.pick([0, 0]).converted(SINGLE).pick([0] * WIDE_ROUGH)


def _indices_at(builder: ir.IRBuilder, indices: Indices, j: Any, rough: bool) -> list[Real]:
    """The lines and the places of the points from j on."""
    if IS_SINGLE or not rough:
        return [read(builder, table, j, WIDE) for table in (indices.line, indices.place)]
    kind, half = ir.VectorType(ir.FloatType(), 2 * WIDE), builder.ashr(j, j.type(1))
    as_doubles = [read(builder, table, half, WIDE) for table in (indices.rough_line, indices.rough_place)]
    return [Real(builder, builder.bitcast(each.value, kind)) for each in as_doubles]


def _evaluate(builder: ir.IRBuilder, linear: Linear, indices: Indices, j: Any, rough: bool = False) -> Real:
    constant, per_line, per_point = (_wide(number, rough) for number in linear)
    line, place = _indices_at(builder, indices, j, rough)
    return constant + per_line * line + per_point * place
