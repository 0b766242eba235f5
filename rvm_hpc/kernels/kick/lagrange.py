"""Lagrange interpolation along one axis, a register of feet at a time. Its lanes are neighbours in memory."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..simd.lanes import INT64, primitive
from ..simd.numbers import REGISTER
from ..simd.operations import fetch_ahead
from .stored_feet import Feet
from .window import MOST_SPREAD, Axis, Window

_UNROLLED_SPREADS = 3  # the spreads below this have a loop each


class UsualFeet(NamedTuple):
    """How the feet of a register lie. It decides only the speed, so it need not hold for all registers."""

    lowest_lane: Any
    spread: Any  # whole cells by which the other lanes' feet are higher, at most


def margin_for(nodes: int) -> int:
    """The zeros that `interpolate` needs beyond each end of an axis, and `REGISTER` more along the lanes."""
    return nodes + MOST_SPREAD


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
    window = Window(builder, target, values, feet, axis, len(nodes), to_ceilings, across_lanes=not upcoming)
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
        beyond, first = window.beyond(j, foot), window.stencil_start(j, foot)
        for holds in (window.fits(beyond, most), window.is_inside(first)):
            usually = builder.append_basic_block("usually")
            builder.cbranch(holds, usually, unusual).set_weights([99, 1])
            builder.position_at_end(usually)
        window.slide(first, beyond, most)
        window.finish(j)
        go_on(loop)
    builder.position_at_end(unusual)
    window.fetch_any(builder.load(position))
    window.finish(builder.load(position))
    go_on(choose)
    builder.position_at_end(done)
