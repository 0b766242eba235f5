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

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.local.shift import TOGETHER, Window, missing_dissipation
from rvm_hpc.kernels.runtime.compile import LANES, STRIP, inline, part
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.operations import absolute, advance, floor, if_less, load, splat, store

_AT_REST = 1e-12  # cells: a column that moves less has no wind, whichever way its v was rounded
_NEARLY_ALL = 1 - 2.0**-48  # of each bound, so that rounding cannot overdraw a cell
_FIRST_WHOLE, _WHOLES = range(2)  # where a stored form has those two numbers
# A strip each: s where it is up or down the axis, and the factors of the bounds on A.
_UP, _DOWN, _LOWEST, _BELOW, _WITH_BELOW, _ABOVE, _WITH_ABOVE, _WEIGHTS = range(STRIP, 9 * STRIP, STRIP)

Four = tuple[Vector, Vector, Vector, Vector]  # at `TOGETHER` positions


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


@inline
def clipped(factors: Pointer, sharpening: Vector, below: Vector, g: Vector, above: Vector) -> Vector:
    """A[i] within its bounds, given g[i − 1], g[i] and g[i + 1]. A NaN stays one."""
    by_below = load(factors, _BELOW) * below + load(factors, _WITH_BELOW) * g
    by_above = load(factors, _ABOVE) * above + load(factors, _WITH_ABOVE) * g
    lowest, highest = load(factors, _LOWEST) * g, if_less(by_below, by_above, by_below, by_above)
    sharpening = if_less(highest, sharpening, highest, sharpening)
    return if_less(sharpening, lowest, lowest, sharpening)


@inline
def flux_between(factors: Pointer, g: tuple[Vector, Vector], sharpening: tuple[Vector, Vector]) -> Vector:
    """G[i], from g and A at i and at i + 1."""
    return (load(factors, _UP) * g[0] - sharpening[0]) + (sharpening[1] - load(factors, _DOWN) * g[1])


@inline
def fraction_of_cell(factors: Pointer) -> Vector:
    """s, with the sign of the shift."""
    return load(factors, _UP) - load(factors, _DOWN)


@inline
def _load_four(values: Pointer) -> Four:
    return load(values, 0), load(values, STRIP), load(values, 2 * STRIP), load(values, 3 * STRIP)


@inline
def _weighted(source: Pointer, weights: Pointer, offsets: np.ndarray, first: int, count: int) -> Four:
    """The sums over `count` taps from the `first` on, whose `weights` start at that address."""
    a = b = c = d = splat(0.0)
    for tap in range(count):
        weight, values = load(weights, tap * STRIP), advance(source, offsets[np.uint64(first + tap)])
        a += weight * load(values, 0)
        b += weight * load(values, STRIP)
        c += weight * load(values, 2 * STRIP)
        d += weight * load(values, 3 * STRIP)
    return a, b, c, d


@inline
def _whole(source: Pointer, half: int, form: FluxForm, offsets: np.ndarray, node: int) -> Four:
    """g[i + node]."""
    if form.wholes == 1:
        return _load_four(advance(source, offsets[np.uint64(form.first_whole + node)]))
    weights = advance(form.of_whole, form.first_whole * STRIP + half)
    return _weighted(source, weights, offsets, form.first_whole + node, form.wholes)


@part
def shift_by_fluxes(
    source: Pointer,
    target: Pointer,
    positions: int,
    form: FluxForm,
    offsets: np.ndarray,
    carried: tuple[Pointer, Pointer],
    node: int,
) -> None:
    """As `shift`, but for the node so many above each position.

    Each position reads G[i − 1] and A[i], a strip each, from the first of `carried`. It then stores G[i] and
    A[i + 1] in the second.
    """
    lower, upper = carried
    for start in range(0, positions * STRIP, TOGETHER * STRIP):
        for half in range(0, STRIP, LANES):
            values, factors = advance(source, start + half), advance(form.factors, half)
            weights = advance(form.of_sharpening, STRIP + half)
            wanted = _weighted(values, weights, offsets, node + 2, form.taps - 2)
            g, above = (
                _whole(values, half, form, offsets, node),
                _whole(values, half, form, offsets, node + 1),
            )
            beyond = _whole(values, half, form, offsets, node + 2)
            for k in range(TOGETHER):
                at = 2 * (start + k * STRIP) + half
                sharpening = clipped(factors, wanted[k], g[k], above[k], beyond[k])
                flux = flux_between(factors, (g[k], above[k]), (load(lower, at + STRIP), sharpening))
                store(target, start + k * STRIP + half, (g[k] - flux) + load(lower, at))
                store(upper, at, flux)
                store(upper, at + STRIP, sharpening)


@inline
def start_carrying(
    source: Pointer, spare: Pointer, positions: int, form: FluxForm, offsets: np.ndarray, carried: Pointer
) -> None:
    """Fill `carried` for the first `positions` of a shift. As many of `spare` are overwritten."""
    for node in range(-2, 0):
        shift_by_fluxes(source, spare, positions, form, offsets, (carried, carried), node)
