"""Gathering the stencils of a register of feet in the *window*, which has a register for each node.

The feet of a register are nearly the same number of cells from their nodes. So all lanes load the lowest
stencil together, and each then *slides* up to its own.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from ..simd.lanes import INT32, INT64, LANE, LANE_BITS, Real
from ..simd.numbers import REGISTER
from ..simd.operations import read, write
from ..simd.registers import in_every_lane
from .polynomial import polynomial
from .stored_feet import Feet, whole_bits, whole_cells

# Whole cells by which the lanes' feet may differ, and still share their loads.
MOST_SPREAD = max(7, REGISTER - 1)

_REGISTER = ir.VectorType(LANE, REGISTER)


class Axis(NamedTuple):
    """The axis along which values are interpolated. A place is an index among those values."""

    stride: Any
    first_place: Any  # of the node of foot 0
    lowest: Any  # place at which a stencil may start. One that starts beyond would read only zeros too
    highest: Any


class Window:
    """Writes the code for the register of feet that starts at foot j."""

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
        self._builder, self._target, self._feet = builder, target, feet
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
        zeros = in_every_lane(builder, builder.ashr(axis.highest, INT64(48)))
        self._polynomial = polynomial(nodes // 2, lambda number: zeros + number)
        self._half, self._quarter = zeros + 0.5, zeros + 0.25  # as there, so that LLVM shares the work

    def stencil_start(self, j: Any, foot: Any) -> Any:
        """The place at which the stencil of lane 0 would start, if it had the whole cells of this foot."""
        builder = self._builder
        return builder.add(
            builder.add(self._origin, j), builder.mul(whole_cells(builder, self._feet, foot), self._stride)
        )

    def is_inside(self, first: Any) -> Any:
        return self._builder.icmp_unsigned("<=", first, self._highest)

    def beyond(self, j: Any, foot: Any) -> Any:
        """How many whole cells each lane's foot is beyond the given one."""
        builder = self._builder
        wholes = read(builder, self._feet.wholes, j, REGISTER).value
        least = _integer_in_every_lane(builder, whole_bits(builder, self._feet, foot))
        return builder.sub(builder.bitcast(wholes, least.type), least)

    def fits(self, beyond: Any, most: Any) -> Any:
        """Whether `beyond` is from 0 to `most` in every lane."""
        builder = self._builder
        outside = builder.icmp_unsigned(">", beyond, _integer_in_every_lane(builder, most))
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
            slides = builder.icmp_signed(">", beyond, _integer_in_every_lane(builder, done))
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
        rise = builder.sub(whole_cells(builder, self._feet, last), whole_cells(builder, self._feet, j))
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
        fractions = read(builder, self._feet.fractions, j, REGISTER)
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


def _opaque(builder: ir.IRBuilder, address: Any) -> Any:
    """An address whose origin is hidden from LLVM, which would keep each node's in a register and run out."""
    return builder.asm(
        ir.FunctionType(address.type, [address.type]), "", "=r,0", [address], side_effect=False
    )


def _smaller(builder: ir.IRBuilder, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), a, b)


def _larger(builder: ir.IRBuilder, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), b, a)


def _integer_in_every_lane(builder: ir.IRBuilder, integer: Any) -> Any:
    empty = ir.Constant(ir.VectorType(LANE_BITS, REGISTER), ir.Undefined)
    first = builder.insert_element(empty, builder.trunc(integer, LANE_BITS), INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(INT32, REGISTER), [0] * REGISTER))
