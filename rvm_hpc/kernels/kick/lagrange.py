"""Lagrange interpolation along one axis, at a register of feet whose lanes lie side by side in memory.

Each lane needs the stencil of `nodes` values around its own foot. The feet of a register are nearly the same
number of cells from their nodes, so all lanes load the lowest stencil together, and each then slides up to
its own.
"""

from collections.abc import Callable
from math import prod
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..simd.lanes import DOUBLE, INT32, INT64, LANE, LANE_BITS, REAL, Pointer, Real, broadcast, primitive
from ..simd.numbers import EPSILON, IS_SINGLE, REGISTER
from ..simd.operations import fetch_ahead, read, write

# Whole cells by which the lanes' feet may differ, and still share their loads.
MOST_SPREAD = max(7, REGISTER - 1)
_UNROLLED_SPREADS = 3  # the spreads below this have a loop each
_ROUNDER = 1.5 / EPSILON  # added to a number, it leaves the nearest integer in the low bits
_SPARE_BITS = 10 if IS_SINGLE else 32  # the high bits of that sum, which are not the integer's

_REGISTER = ir.VectorType(LANE, REGISTER)


class Feet(NamedTuple):
    """Two arrays, with one number in each for every foot."""

    wholes: Pointer  # the cells from its node to the node below it, plus `_ROUNDER`
    fractions: Pointer  # its place within that cell, from −½ to ½


class Axis(NamedTuple):
    """The axis along which values are interpolated. A place is an index among those values."""

    stride: Any
    first_place: Any  # of the node of foot 0
    lowest: Any  # place at which a stencil may start. One that starts beyond would read only zeros too
    highest: Any


class UsualFeet(NamedTuple):
    """How the feet of a register lie. It decides only the speed, so it need not hold for all registers."""

    lowest_lane: Any
    spread: Any  # whole cells by which the other lanes' feet are higher, at most


def margin_for(nodes: int) -> int:
    """The zeros that `interpolate` needs beyond each end of an axis, and `REGISTER` more along the lanes."""
    return nodes + MOST_SPREAD


def write_feet(builder: ir.IRBuilder, feet: Feet, index: Any, cells_less_half: Real) -> None:
    """Store feet, given how many cells from their nodes they lie, less one half."""
    whole = cells_less_half + _ROUNDER
    write(builder, feet.wholes, index, whole)
    write(builder, feet.fractions, index, cells_less_half - (whole - _ROUNDER))


@primitive(REAL)
def load_feet(builder: ir.IRBuilder, feet: Feet, index: Any) -> Real:
    """What `write_feet` was given."""
    return (read(builder, feet.wholes, index) - _ROUNDER) + read(builder, feet.fractions, index)


@primitive(types.void)
def interpolate(
    builder: ir.IRBuilder,
    target: Any,
    values: Any,
    feet: Feet,
    start: Any,
    end: Any,
    axis: Axis,
    usual: UsualFeet,
    upcoming: list[Any],
    to_ceilings: list[Any],
    nodes: list[Any],
) -> None:
    """Write to `target` the `values` at the `feet`, in whole registers. With m = len(nodes)/2, it equals

        for j in range(start, end):
            below = axis.first_place + j + wholes[j] * axis.stride
            stencil = [values[below + k * axis.stride] for k in range(1 - m, m + 1)]
            target[j] = (the polynomial through the stencil)(fractions[j])

    `upcoming` holds an address to prefetch from if the axis runs along the lanes, and is otherwise empty.

    `to_ceilings` is empty, or holds how far the limiter's ceilings are from their values. Along the lanes,
    which is the first pass, the values are their own ceilings. Those are interpolated linearly, and raised by
    1 + t(1 − t), where t is the foot's fraction of its cell.
    """
    line = _Line(builder, target, values, feet, axis, len(nodes), to_ceilings, across_lanes=not upcoming)
    position = cgutils.alloca_once(builder, INT64)
    builder.store(start, position)
    choose, unusual, done = (builder.append_basic_block(name) for name in ("choose", "unusual", "done"))

    def go_on(following: Any) -> None:
        """To the next register, in the `following` block of code, unless that was the last."""
        j = builder.add(builder.load(position), INT64(REGISTER))
        builder.store(j, position)
        builder.cbranch(builder.icmp_signed("<", j, end), following, done)

    builder.branch(choose)
    # A loop for each common spread, since a loop over slides that the CPU cannot foresee is too slow.
    loops = [builder.append_basic_block("loop") for _ in range(_UNROLLED_SPREADS + 1)]
    builder.position_at_end(choose)
    switch = builder.switch(usual.spread, loops[-1])
    for slides, loop in enumerate(loops):
        if loop is not loops[-1]:
            switch.add_case(INT64(slides), loop)
        builder.position_at_end(loop)
        j = builder.load(position)
        for address in upcoming:
            fetch_ahead(builder, address, j)
        most = usual.spread if loop is loops[-1] else INT64(slides)
        foot = builder.add(j, usual.lowest_lane)
        beyond, first = line.beyond(j, foot), line.stencil_start(j, foot)
        for holds in (line.fits(beyond, most), line.is_inside(first)):
            usually = builder.append_basic_block("usually")
            builder.cbranch(holds, usually, unusual).set_weights([99, 1])
            builder.position_at_end(usually)
        line.slide(first, beyond, most)
        line.finish(j)
        go_on(loop)
    builder.position_at_end(unusual)
    line.fetch_any(builder.load(position))
    line.finish(builder.load(position))
    go_on(choose)
    builder.position_at_end(done)


class _Line:
    """Writes the code for the register of feet that starts at foot j.

    The lanes' stencils are gathered in the *window*, which has one register for each node of a stencil.
    """

    def __init__(
        self,
        builder: ir.IRBuilder,
        target: Any,
        values: Any,
        feet: Feet,
        axis: Axis,
        nodes: int,
        to_ceilings: list[Any],
        across_lanes: bool,
    ) -> None:
        self._builder, self._target, (self._wholes, self._fractions) = builder, target, feet
        self._stride, self._across_lanes = axis.stride, across_lanes
        # Places are counted from the lowest here, so that one unsigned comparison tests both ends.
        self._values = builder.gep(values, [axis.lowest])
        self._highest = builder.sub(axis.highest, axis.lowest)
        to_stencil_start = builder.mul(axis.stride, INT64(1 - nodes // 2))
        self._origin = builder.add(builder.sub(axis.first_place, axis.lowest), to_stencil_start)
        self._window = [cgutils.alloca_once(builder, _REGISTER) for _ in range(nodes)]
        self._to_ceilings = to_ceilings
        # Each is a window, and how far its first node is from that of the stencil.
        self._windows = [(self._window, INT64(0))]
        for each in to_ceilings if across_lanes else []:
            pair = [cgutils.alloca_once(builder, _REGISTER) for _ in range(2)]
            self._windows.append((pair, builder.add(each, builder.mul(axis.stride, INT64(nodes // 2 - 1)))))
        # LLVM would load a constant from memory at each use. Added to a zero that it cannot foresee, the
        # constant stays in a register.
        zero = builder.sitofp(builder.ashr(axis.highest, INT64(48)), DOUBLE)
        zeros = broadcast(builder, zero).pick([0] * REGISTER)
        self._polynomial = _polynomial(nodes // 2, lambda number: zeros + number)
        self._half, self._quarter = zeros + 0.5, zeros + 0.25  # as there, so that LLVM shares the work

    def cells(self, foot: Any) -> Any:
        """A foot's whole cells, as an integer."""
        builder = self._builder
        spare = LANE_BITS(_SPARE_BITS)
        return builder.sext(builder.ashr(builder.shl(self._bits(foot), spare), spare), INT64)

    def _bits(self, foot: Any) -> Any:
        return self._builder.bitcast(self._builder.load(self._builder.gep(self._wholes, [foot])), LANE_BITS)

    def stencil_start(self, j: Any, foot: Any) -> Any:
        """The place at which the stencil of lane 0 would start, if it had the whole cells of this foot."""
        builder = self._builder
        return builder.add(builder.add(self._origin, j), builder.mul(self.cells(foot), self._stride))

    def is_inside(self, first: Any) -> Any:
        return self._builder.icmp_unsigned("<=", first, self._highest)

    def beyond(self, j: Any, foot: Any) -> Any:
        """How many whole cells each lane's foot is beyond the given one."""
        builder = self._builder
        wholes = read(builder, self._wholes, j, REGISTER).value
        least = _every_lane(builder, self._bits(foot))
        return builder.sub(builder.bitcast(wholes, least.type), least)

    def fits(self, beyond: Any, most: Any) -> Any:
        """Whether `beyond` is from 0 to `most` in every lane."""
        builder = self._builder
        outside = builder.icmp_unsigned(">", beyond, _every_lane(builder, most))
        bits = builder.bitcast(outside, ir.IntType(REGISTER))
        return builder.icmp_unsigned("==", bits, bits.type(0))

    def slide(self, first: Any, beyond: Any, most: Any) -> None:
        """Load the lowest stencil for all lanes, and slide each up to its own, by up to `most` nodes."""
        for window, offset in self._windows:
            self._slide(window, self._builder.add(first, offset), beyond, most)

    def _slide(self, window: list[Any], first: Any, beyond: Any, most: Any) -> None:
        builder = self._builder
        start = builder.gep(self._values, [first])
        for slot in window:
            builder.store(read(builder, start, INT64(0), REGISTER).value, slot)
            start = builder.gep(_opaque(builder, start) if self._across_lanes else start, [self._stride])

        def once(done: Any) -> None:
            """Slide by one node the lanes that are more than `done` beyond."""
            slides = builder.icmp_signed(">", beyond, _every_lane(builder, done))
            at = builder.mul(self._stride, done)
            held = [*map(builder.load, window), read(builder, start, at, REGISTER).value]
            for k, slot in enumerate(window):
                builder.store(builder.select(slides, held[k + 1], held[k]), slot)

        if isinstance(most, ir.Constant):
            for done in range(most.constant):
                once(INT64(done))
        else:
            with cgutils.for_range(builder, most) as loop:
                once(loop.index)

    def fetch_any(self, j: Any) -> None:
        """Fill the window for feet that are not as usual: by sliding if they rise or fall steadily."""
        builder = self._builder
        last = builder.add(j, INT64(REGISTER - 1))
        rise = builder.sub(self.cells(last), self.cells(j))
        foot = builder.select(builder.icmp_signed("<", rise, INT64(0)), last, j)
        most = _smaller(builder, _larger(builder, rise, builder.neg(rise)), INT64(MOST_SPREAD))
        beyond = self.beyond(j, foot)
        with builder.if_else(self.fits(beyond, most)) as (then, otherwise):
            with then:
                self.slide(self._clamped_start(j, foot), beyond, most)
            with otherwise:
                for window, offset in self._windows:
                    self._fetch_one_by_one(window, offset, j)

    def _clamped_start(self, j: Any, foot: Any) -> Any:
        builder = self._builder
        return _larger(builder, INT64(0), _smaller(builder, self.stencil_start(j, foot), self._highest))

    def _fetch_one_by_one(self, window: list[Any], offset: Any, j: Any) -> None:
        builder = self._builder
        gathered = cgutils.alloca_once(builder, LANE, size=len(window) * REGISTER)
        with (
            cgutils.for_range(builder, INT64(REGISTER)) as lane,
            cgutils.for_range(builder, INT64(len(window))) as node,
        ):
            start = builder.add(
                self._clamped_start(j, builder.add(j, lane.index)), builder.add(lane.index, offset)
            )
            source = builder.add(start, builder.mul(self._stride, node.index))
            target = builder.add(lane.index, builder.mul(node.index, INT64(REGISTER)))
            builder.store(builder.load(builder.gep(self._values, [source])), builder.gep(gathered, [target]))
        for k, slot in enumerate(window):
            builder.store(read(builder, gathered, INT64(k * REGISTER), REGISTER).value, slot)

    def finish(self, j: Any) -> None:
        """Evaluate the polynomial through the window, and store it."""
        builder = self._builder
        stencil = [Real(builder, builder.load(slot)) for slot in self._window]
        fractions = read(builder, self._fractions, j, REGISTER)
        write(builder, self._target, j, self._polynomial(stencil, fractions))
        for each in self._to_ceilings:
            pair = [Real(builder, builder.load(slot)) for slot in self._windows[-1][0]]
            low, high = pair[len(pair) // 2 - 1 : len(pair) // 2 + 1]
            line = low + (high - low) * (fractions + self._half)
            write(
                builder,
                self._target,
                builder.add(j, each),
                line - line * (fractions * fractions - self._quarter),
            )


def _polynomial(half: int, hold: Callable[[float], Real]) -> Callable[[list[Real], Real], Real]:
    """The polynomial through values at … −3/2, −1/2, 1/2, 3/2 …, as a function of those values and of x.

    The straight line through the values at ±(j + ½) is taken at x, for each j below `half`. Those results are
    interpolated in s = x² − ¼, in which pair j lies at j(j + 1). That takes fewer operations than Lagrange's
    weights would. `hold` puts a constant in a register.
    """
    places = [j * (j + 1) for j in range(1, half)]
    scales = [place * prod(place - other for other in places if other != place) for place in places]
    factors = [(hold(scale), hold(place * scale)) for place, scale in zip(places, scales, strict=True)]
    slopes = [hold(1 / (2 * j + 1)) for j in range(1, half)]
    middle, quarter, overall = hold(0.5), hold(0.25), hold(1 / prod(scales))

    def evaluate(values: list[Real], x: Real) -> Real:
        pairs = zip(
            values[half - 1 :: -1],
            values[half:],
            [x + middle, *(x * s + middle for s in slopes)],
            strict=True,
        )
        inner, *outer = (low + (high - low) * share for low, high, share in pairs)
        square = x * x - quarter
        product, *others = (square * scale - offset for scale, offset in factors)
        total = outer[0] - inner
        for line, factor in zip(outer[1:], others, strict=True):
            total, product = total * factor + (line - inner) * product, product * factor
        return inner + total * (square * overall)

    return evaluate


def _opaque(builder: ir.IRBuilder, address: Any) -> Any:
    """An address whose origin is hidden from LLVM, which would keep each node's in a register and run out."""
    return builder.asm(
        ir.FunctionType(address.type, [address.type]), "", "=r,0", [address], side_effect=False
    )


def _smaller(builder: ir.IRBuilder, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), a, b)


def _larger(builder: ir.IRBuilder, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), b, a)


def _every_lane(builder: ir.IRBuilder, integer: Any) -> Any:
    empty = ir.Constant(ir.VectorType(LANE_BITS, REGISTER), ir.Undefined)
    first = builder.insert_element(empty, builder.trunc(integer, LANE_BITS), INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(INT32, REGISTER), [0] * REGISTER))
