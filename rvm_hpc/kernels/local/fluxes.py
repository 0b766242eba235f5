"""The shift of `shift.py` as a difference of fluxes, which are limited so that f stays positive.

Let g be f moved by the whole cells of the shift, and s > 0 the fraction of a cell that is left. Then

    shifted[i] = g[i] + G[i − 1] − G[i]        G[i] = s g[i] − A[i] + A[i + 1]

With A = 0 that is linear interpolation, which is positive but smears f. The *sharpening* A, a weighted sum of
taps that is about s(1 − s)g/2, makes it Lagrange's. It is clipped to

    0 ≤ A[i] ≤ min((1 − s) g[i − 1], s g[i])

so each flux lies between 0 and all that its donor holds. And ΣG = sΣg whatever A is, so the particles move as
far as their current says. Clipping G itself would hold a narrow beam back, and gain energy.

Added dissipation flows both ways. With θ a third of its strength, the bounds are then

    −θ g[i]/2 ≤ A[i] ≤ min((1 − s − 2θ) g[i − 1], s g[i] + θ g[i + 1])
"""

from typing import Any, NamedTuple

from llvmlite import ir

from rvm_hpc.kernels.runtime.compile import inline, part

from ..simd.lanes import INT64, REAL, Pointer, Real, Vector, primitive
from ..simd.numbers import EPSILON, LANES, STRIP
from ..simd.operations import absolute, advance, floor, if_less, load, read, splat, store
from ..simd.registers import at_least, at_most
from .shift import Window, missing_dissipation

_AT_REST = 1e-12  # cells: a column that moves less has no wind, whichever way its v was rounded
_NEARLY_ALL = 1 - 16 * EPSILON  # of each bound, so that rounding cannot overdraw a cell
_FIRST_WHOLE, _WHOLES = range(2)  # where a stored form has those two numbers
# A strip each: s where it is up or down the axis, and the factors of the bounds on A.
_UP, _DOWN, _LOWEST, _BELOW, _WITH_BELOW, _ABOVE, _WITH_ABOVE, _WEIGHTS = range(STRIP, 9 * STRIP, STRIP)


class FluxForm(NamedTuple):
    """A strip's shift along one axis. Taps are those of its `Window`, and each has a strip of weights."""

    factors: Pointer
    of_sharpening: Pointer  # the weights that give A[i]. Those of the first and the last tap are 0
    of_whole: Pointer  # the weights that give g[i]: 1 at one tap of each column
    taps: int
    first_whole: int  # the first of the taps that give g[i] in any column
    wholes: int  # how many those are


def flux_form_size(taps: int) -> int:
    """The numbers that one takes, at most."""
    return _WEIGHTS + 2 * taps * STRIP


@inline
def flux_form_at(start: Pointer, window: Window) -> FluxForm:
    """That which `find_flux_form` has stored there."""
    return FluxForm(
        factors=start,
        of_sharpening=advance(start, _WEIGHTS),
        of_whole=advance(start, _WEIGHTS + window.taps * STRIP),
        taps=window.taps,
        first_whole=int(start[_FIRST_WHOLE]),
        wholes=int(start[_WHOLES]),
    )


@inline
def _store_factors(factors: Pointer, fraction: Vector, strength: Vector) -> None:
    up, down = if_less(0.0, fraction, fraction, 0.0), if_less(fraction, 0.0, -fraction, 0.0)
    theta = strength * (_NEARLY_ALL / 3)
    upwind = (1.0 - absolute(fraction) - strength * (2 / 3)) * _NEARLY_ALL
    store(factors, _UP, up)
    store(factors, _DOWN, down)
    store(factors, _LOWEST, theta * -0.5)
    store(factors, _BELOW, if_less(_AT_REST, up, upwind, theta))
    store(factors, _WITH_BELOW, down * _NEARLY_ALL)
    store(factors, _ABOVE, if_less(_AT_REST, down, upwind, theta))
    store(factors, _WITH_ABOVE, up * _NEARLY_ALL)


@part
def find_flux_form(start: Pointer, weights: Pointer, plain: Window, cells: Pointer, least: float) -> Window:
    """Store the flux form of what `find_weights` has found for these `cells` and `least`.

    Returns its window, which is wider than the `plain` one if that does not reach g[i ± 2].
    """
    smallest = largest = cells[0]
    for column in range(STRIP):
        smallest, largest = min(smallest, cells[column]), max(largest, cells[column])
    first = min(plain.first, -int(largest) - 2)
    window = Window(first, max(plain.first + plain.taps, -int(smallest) + 3) - first)
    start[_FIRST_WHOLE], start[_WHOLES] = -int(largest) - first, int(largest) - int(smallest) + 1
    form = flux_form_at(start, window)
    for half in range(0, STRIP, LANES):
        moved = load(cells, half)
        whole = if_less(moved, 0.0, -floor(-moved), floor(moved))
        _store_factors(advance(start, half), moved - whole, missing_dissipation(moved, least))
        # Lagrange's weights less the linear ones are those of −δ²A, so they are summed twice.
        weight = slope = splat(0.0)
        for node in range(first, first + window.taps):
            at, linear = (node - first) * STRIP + half, 1.0 - absolute(moved + node)
            store(form.of_sharpening, at, weight)
            store(form.of_whole, at, if_less(absolute(whole + node), 0.5, 1.0, 0.0))
            slope += if_less(0.0, linear, linear, 0.0)
            if 0 <= node - plain.first < plain.taps:
                slope -= load(weights, (node - plain.first) * STRIP + half)
            weight += slope
    return window


class Factors:
    """Within a primitive, those of a form for so many `lanes` from the address `start` on."""

    def __init__(self, builder: ir.IRBuilder, start: Any, lanes: int = LANES) -> None:
        self._at = {place: read(builder, start, INT64(place), lanes) for place in range(_UP, _WEIGHTS, STRIP)}
        self.up, self.down = self._at[_UP], self._at[_DOWN]

    def clipped(self, sharpening: Real, below: Real, g: Real, above: Real) -> Real:
        """A[i] within its bounds, given g[i − 1], g[i] and g[i + 1]. A NaN stays one."""
        at = self._at
        by_below, by_above = (
            at[_BELOW] * below + at[_WITH_BELOW] * g,
            at[_ABOVE] * above + at[_WITH_ABOVE] * g,
        )
        return at_least(at[_LOWEST] * g, at_most(at_most(by_below, by_above), sharpening))

    def flux(self, g: Real, above: Real, sharpening: Real, following: Real) -> Real:
        """G[i], from g and A at i and at i + 1."""
        return (self.up * g - sharpening) + (following - self.down * above)


@primitive(REAL)
def clipped(builder: ir.IRBuilder, factors: Any, sharpening: Real, below: Real, g: Real, above: Real) -> Real:
    return Factors(builder, factors).clipped(sharpening, below, g, above)


@primitive(REAL)
def flux_between(builder: ir.IRBuilder, factors: Any, g: list[Real], sharpening: list[Real]) -> Real:
    return Factors(builder, factors).flux(*g, *sharpening)


@inline
def fraction_of_cell(factors: Pointer) -> Vector:
    """s, with the sign of the shift."""
    return load(factors, _UP) - load(factors, _DOWN)
