"""Lagrange interpolation along one axis, at a register of feet whose lanes lie side by side in memory.

A foot is kept as the whole cells from its node to the node below it, and its place within that cell,
from −½ to ½.
"""

from collections.abc import Callable
from math import prod
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rvm_hpc.kernels.runtime.compile import REGISTER
from rvm_hpc.kernels.simd.lanes import DOUBLE, INT32, Real, broadcast, primitive
from rvm_hpc.kernels.simd.operations import fetch_ahead, read, write

MOST_SPREAD = 7  # whole cells by which the lanes' feet may differ, and still share their loads
_UNROLLED_SPREADS = 3
_ROUNDER = 1.5 * 2**52  # added to a number, it leaves the nearest integer in the low bits

_INT64 = ir.IntType(64)
_REGISTER = ir.VectorType(DOUBLE, REGISTER)


def margin_for(nodes: int) -> int:
    """The zeros that `interpolate` needs beyond each end of an axis, and `REGISTER` more along the lanes."""
    return nodes + MOST_SPREAD


def write_feet(builder: ir.IRBuilder, feet: list[Any], index: Any, cells_less_half: Real) -> None:
    whole = cells_less_half + _ROUNDER
    write(builder, feet[0], index, whole)
    write(builder, feet[1], index, cells_less_half - (whole - _ROUNDER))


@primitive(types.void)
def interpolate(
    builder: ir.IRBuilder,
    target: Any,
    values: Any,
    feet: list[Any],
    span: list[Any],
    axis: list[Any],
    usual: list[Any],
    upcoming: list[Any],
    nodes: list[Any],
) -> None:
    """Write to a `span` of `target` the `values` at its `feet`.

    `axis` is its stride, the place among `values` of the first point of `target`, and the lowest and the
    highest place at which a stencil may start: one that starts beyond them would read only zeros too.
    `usual` is the lane whose foot is lowest, and by how many cells the others are higher at most. It need
    only be right for most registers. `upcoming` holds something to prefetch if the axis runs along the
    lanes, and is otherwise empty.
    """
    (start, end), (low_lane, spread) = span, usual
    line = _Line(builder, target, values, feet, axis, len(nodes), across=not upcoming)
    position = cgutils.alloca_once(builder, _INT64)
    builder.store(start, position)
    choose, unusual, done = (builder.append_basic_block(name) for name in ("choose", "unusual", "done"))

    def go_on(following: Any) -> None:
        j = builder.add(builder.load(position), _INT64(REGISTER))
        builder.store(j, position)
        builder.cbranch(builder.icmp_signed("<", j, end), following, done)

    builder.branch(choose)
    # A loop for each common spread, since a count that the CPU cannot foresee costs more than the work.
    loops = [builder.append_basic_block("loop") for _ in range(_UNROLLED_SPREADS + 1)]
    builder.position_at_end(choose)
    switch = builder.switch(spread, loops[-1])
    for slides, loop in enumerate(loops):
        if loop is not loops[-1]:
            switch.add_case(_INT64(slides), loop)
        builder.position_at_end(loop)
        j = builder.load(position)
        for address in upcoming:
            fetch_ahead(builder, address, j)
        most = spread if loop is loops[-1] else _INT64(slides)
        foot = builder.add(j, low_lane)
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
    """Writes the code for one register of a line, at position j. Its stencils pass through `window`."""

    def __init__(
        self,
        builder: ir.IRBuilder,
        target: Any,
        values: Any,
        feet: list[Any],
        axis: list[Any],
        nodes: int,
        across: bool,
    ) -> None:
        self._builder, self._target, (self._wholes, self._fractions) = builder, target, feet
        (self._stride, place, lowest, highest), self._across = axis, across
        self._values, self._highest = builder.gep(values, [lowest]), builder.sub(highest, lowest)
        self._origin = builder.add(
            builder.sub(place, lowest), builder.mul(self._stride, _INT64(1 - nodes // 2))
        )
        self._window = [cgutils.alloca_once(builder, _REGISTER) for _ in range(nodes)]
        # Numbers that LLVM cannot see through stay in registers. It would load true constants at each use.
        zero = builder.sitofp(builder.ashr(highest, _INT64(48)), DOUBLE)
        zeros = broadcast(builder, zero).pick([0] * REGISTER)
        self._polynomial = _polynomial(nodes // 2, lambda number: zeros + number)

    def cells(self, foot: Any) -> Any:
        builder = self._builder
        bits = builder.bitcast(builder.load(builder.gep(self._wholes, [foot])), _INT64)
        return builder.sext(builder.trunc(bits, INT32), _INT64)

    def stencil_start(self, j: Any, foot: Any) -> Any:
        """Of lane 0, if it had this foot. It is counted from the lowest."""
        builder = self._builder
        return builder.add(builder.add(self._origin, j), builder.mul(self.cells(foot), self._stride))

    def is_inside(self, first: Any) -> Any:
        return self._builder.icmp_unsigned("<=", first, self._highest)

    def beyond(self, j: Any, foot: Any) -> Any:
        """How many whole cells each lane's foot is beyond the given one."""
        builder = self._builder
        wholes = builder.bitcast(
            read(builder, self._wholes, j, REGISTER).value, ir.VectorType(_INT64, REGISTER)
        )
        least = builder.bitcast(builder.load(builder.gep(self._wholes, [foot])), _INT64)
        return builder.sub(wholes, _every_lane(builder, least))

    def fits(self, beyond: Any, most: Any) -> Any:
        builder = self._builder
        strays = builder.bitcast(
            builder.icmp_unsigned(">", beyond, _every_lane(builder, most)), ir.IntType(REGISTER)
        )
        return builder.icmp_unsigned("==", strays, strays.type(0))

    def slide(self, first: Any, beyond: Any, most: Any) -> None:
        """Load the lowest stencil for all lanes, and slide each lane up to its own."""
        builder, window = self._builder, self._window
        start = builder.gep(self._values, [first])
        for slot in window:
            builder.store(read(builder, start, _INT64(0), REGISTER).value, slot)
            start = builder.gep(_opaque(builder, start) if self._across else start, [self._stride])

        def once(done: Any) -> None:
            slides = builder.icmp_signed(">", beyond, _every_lane(builder, done))
            at = builder.mul(self._stride, done)
            held = [*map(builder.load, window), read(builder, start, at, REGISTER).value]
            for k, slot in enumerate(window):
                builder.store(builder.select(slides, held[k + 1], held[k]), slot)

        if isinstance(most, ir.Constant):
            for done in range(most.constant):
                once(_INT64(done))
        else:
            with cgutils.for_range(builder, most) as loop:
                once(loop.index)

    def fetch_any(self, j: Any) -> None:
        builder, window = self._builder, self._window

        def start_for(foot: Any) -> Any:
            return _larger(builder, _INT64(0), _smaller(builder, self.stencil_start(j, foot), self._highest))

        last = builder.add(j, _INT64(REGISTER - 1))
        rise = builder.sub(self.cells(last), self.cells(j))
        foot = builder.select(builder.icmp_signed("<", rise, _INT64(0)), last, j)
        most = _smaller(builder, _larger(builder, rise, builder.neg(rise)), _INT64(MOST_SPREAD))
        beyond = self.beyond(j, foot)
        with builder.if_else(self.fits(beyond, most)) as (then, otherwise):
            with then:
                self.slide(start_for(foot), beyond, most)
            with otherwise:  # number by number
                gathered = cgutils.alloca_once(builder, DOUBLE, size=len(window) * REGISTER)
                with (
                    cgutils.for_range(builder, _INT64(REGISTER)) as lane,
                    cgutils.for_range(builder, _INT64(len(window))) as k,
                ):
                    at = builder.add(lane.index, builder.mul(self._stride, k.index))
                    value = builder.load(
                        builder.gep(self._values, [builder.add(start_for(builder.add(j, lane.index)), at)])
                    )
                    builder.store(
                        value,
                        builder.gep(
                            gathered, [builder.add(lane.index, builder.mul(k.index, _INT64(REGISTER)))]
                        ),
                    )
                for node, slot in enumerate(window):
                    builder.store(read(builder, gathered, _INT64(node * REGISTER), REGISTER).value, slot)

    def finish(self, j: Any) -> None:
        builder = self._builder
        stencil = [Real(builder, builder.load(slot)) for slot in self._window]
        write(
            builder, self._target, j, self._polynomial(stencil, read(builder, self._fractions, j, REGISTER))
        )


def _polynomial(half: int, hold: Callable[[float], Real]) -> Callable[[list[Real], Real], Real]:
    """Through values at … −3/2, −1/2, 1/2, 3/2 …, in fewer operations than their weights would take.

    The straight line through each pair ±h is taken at x, and those are interpolated in x² − 1/4.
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
    """The same, with its origin hidden. LLVM would give each node a register, and run out of them."""
    return builder.asm(
        ir.FunctionType(address.type, [address.type]), "", "=r,0", [address], side_effect=False
    )


def _smaller(builder: ir.IRBuilder, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), a, b)


def _larger(builder: ir.IRBuilder, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), b, a)


def _every_lane(builder: ir.IRBuilder, integer: Any) -> Any:
    first = builder.insert_element(
        ir.Constant(ir.VectorType(_INT64, REGISTER), ir.Undefined), integer, INT32(0)
    )
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(INT32, REGISTER), [0] * REGISTER))
