"""The loops that shift by the fluxes of `fluxes.py`.

They take one register of the strip at a time, so that the factors of its bounds stay in others. As in
`shift`, `offsets` say where each tap is, and `TOGETHER` positions are taken at once.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..simd.lanes import INT64, Real, primitive
from ..simd.numbers import REGISTER, STRIP
from ..simd.operations import read, write
from ..simd.registers import Running
from .fluxes import Factors, FluxForm
from .shift import TOGETHER

_ONE, _SEVERAL = [0], range(0, TOGETHER * STRIP, STRIP)  # positions, in numbers from the first


class _Taps:
    """Writes the sums over taps, for the register that is `lane` numbers into each strip."""

    def __init__(
        self, builder: ir.IRBuilder, form: FluxForm, offsets: Any, lane: Any, one_whole: bool
    ) -> None:
        self._builder, self._form, self._offsets, self._one_whole = builder, form, offsets, one_whole
        self.lane, self.factors = lane, Factors(builder, builder.gep(form.factors, [lane]), REGISTER)

    def _values(self, source: Any, tap: Any, places: Sequence[int]) -> list[Real]:
        builder = self._builder
        start = builder.gep(source, [builder.load(builder.gep(self._offsets, [tap]))])
        return [read(builder, start, builder.add(self.lane, INT64(place)), REGISTER) for place in places]

    def _sums(
        self, source: Any, weights: Any, taps: tuple[Any, Any], node: Any, places: Sequence[int]
    ) -> list[Real]:
        builder = self._builder
        sums = [Running(self.factors.up.like(0)) for _ in places]
        with cgutils.for_range(builder, taps[1], start=taps[0]) as loop:
            weight = read(
                builder, weights, builder.add(builder.mul(loop.index, INT64(STRIP)), self.lane), REGISTER
            )
            for total, value in zip(
                sums, self._values(source, builder.add(loop.index, node), places), strict=True
            ):
                total.set(total.get() + weight * value)
        return [total.get() for total in sums]

    def sharpening(self, source: Any, node: Any, places: Sequence[int]) -> list[Real]:
        """A[i + node] before it is clipped."""
        taps = INT64(1), self._builder.sub(self._form.taps, INT64(1))
        return self._sums(source, self._form.of_sharpening, taps, node, places)

    def whole(self, source: Any, node: Any, places: Sequence[int]) -> list[Real]:
        """g[i + node]."""
        builder, form = self._builder, self._form
        if self._one_whole:
            return self._values(source, builder.add(form.first_whole, node), places)
        taps = form.first_whole, builder.add(form.first_whole, form.wholes)
        return self._sums(source, form.of_whole, taps, node, places)


def _for_each_register(
    builder: ir.IRBuilder, form: FluxForm, offsets: Any, sweep: Callable[[_Taps], None]
) -> None:
    """Write the `sweep` twice: g needs no sum where all columns cross the same whole cells, as most do."""
    with builder.if_else(builder.icmp_signed("==", form.wholes, INT64(1))) as branches:
        for branch, one_whole in zip(branches, (True, False), strict=True):
            with (
                branch,
                cgutils.for_range_slice(builder, INT64(0), INT64(STRIP), INT64(REGISTER)) as (lane, _),
            ):
                sweep(_Taps(builder, form, offsets, lane, one_whole))


@contextmanager
def _each_group(builder: ir.IRBuilder, positions: Any) -> Iterator[Any]:
    """Loop over the groups of positions. Gives where each starts, in numbers."""
    end = builder.mul(positions, INT64(STRIP))
    with cgutils.for_range_slice(builder, INT64(0), end, INT64(TOGETHER * STRIP)) as (start, _):
        yield start


@primitive(types.void)
def shift_line(
    builder: ir.IRBuilder, source: Any, target: Any, positions: Any, form: FluxForm, offsets: Any
) -> None:
    """Shift positions that follow each other along the axis. With A and G as in `fluxes.py`, it equals

    for i in range(positions):
        target[i] = g[i] + G[i − 1] − G[i]
    """

    def sweep(taps: _Taps) -> None:
        factors = taps.factors
        g = [taps.whole(source, INT64(node), _ONE)[0] for node in range(-2, 2)]
        first = [
            factors.clipped(*taps.sharpening(source, INT64(k - 1), _ONE), *g[k : k + 3]) for k in range(2)
        ]
        carried = [Running(each) for each in (factors.flux(*g[1:3], *first), first[1], *g[2:])]
        with _each_group(builder, positions) as start:
            values, results = (
                builder.gep(source, [start]),
                builder.gep(target, [builder.add(start, taps.lane)]),
            )
            wanted, beyond = (
                taps.sharpening(values, INT64(1), _SEVERAL),
                taps.whole(values, INT64(2), _SEVERAL),
            )
            below, sharpening, here, above = (each.get() for each in carried)
            for k, place in enumerate(_SEVERAL):
                following = factors.clipped(wanted[k], here, above, beyond[k])
                flux = factors.flux(here, above, sharpening, following)
                write(builder, results, INT64(place), (here - flux) + below)
                below, sharpening, here, above = flux, following, above, beyond[k]
            for each, value in zip(carried, (below, sharpening, here, above), strict=True):
                each.set(value)

    _for_each_register(builder, form, offsets, sweep)


@primitive(types.void)
def shift_plane(
    builder: ir.IRBuilder,
    source: Any,
    target: Any,
    positions: Any,
    form: FluxForm,
    offsets: Any,
    carried: Any,
    node: Any,
) -> None:
    """The same for positions that lie side by side, and for the node so many above each.

    Each position reads G[i − 1] and A[i], a strip each, from `carried`, and leaves G[i] and A[i + 1]
    there. So a shift starts with a call for node −2, and one for node −1.
    """

    def sweep(taps: _Taps) -> None:
        with _each_group(builder, positions) as start:
            values, at = builder.gep(source, [start]), builder.add(start, taps.lane)
            kept = builder.gep(carried, [builder.add(start, at)])
            wanted = taps.sharpening(values, builder.add(node, INT64(1)), _SEVERAL)
            g = [taps.whole(values, builder.add(node, INT64(k)), _SEVERAL) for k in range(3)]
            for place, each, here, above, beyond in zip(_SEVERAL, wanted, *g, strict=True):
                of_flux, of_sharpening = INT64(2 * place), INT64(2 * place + STRIP)
                following = taps.factors.clipped(each, here, above, beyond)
                flux = taps.factors.flux(here, above, read(builder, kept, of_sharpening, REGISTER), following)
                result = (here - flux) + read(builder, kept, of_flux, REGISTER)
                write(builder, target, builder.add(at, INT64(place)), result)
                write(builder, kept, of_flux, flux)
                write(builder, kept, of_sharpening, following)

    _for_each_register(builder, form, offsets, sweep)
