"""The limits on a cell of momentum, and the choice of a species' `points`."""

from collections.abc import Iterator
from math import ceil, hypot, inf, sqrt

import numpy as np

from rvm_hpc.case.automatic import wall_spectrum
from rvm_hpc.case.automatic.growth import growth
from rvm_hpc.case.automatic.limits import Choice, Limit, limit, phase_in_a_cell, rounded, tightest
from rvm_hpc.case.automatic.scales import Scales, SpeciesScales
from rvm_hpc.case.automatic.waves import instabilities, may_saturate, time_to_saturate, waves
from rvm_hpc.case.schema.scheme import USUAL_DEGREE
from rvm_hpc.case.values import MAX_POINTS

_CELLS_AN_EDGE = 2
# By the number of momentum axes. More axes cost more, and blur more.
_CELLS_A_WIDTH = {1: 4, 2: 2, 3: 2}
_CELLS_A_WIDTH_IF_CUT = {1: 8, 2: 3, 3: 2}
_CELLS_A_WIDTH_IF_TRAPPED = {1: 16, 2: 3, 3: 2}
_CELLS_A_WIDTH_IF_STIRRED = 3.25  # by a saturated wave in a guide field, whose filaments gyration smears
_SHIFTS_A_RADIAN = 4  # by half a cell, which smear f as much as many small turns do
_BANDWIDTH = 1.7  # the wavenumber that stands for a Maxwellian of unit width, where it is smeared
_STIRRED = 10  # radians of bounce in the run, by which a wave has stirred its own ripples away
_OUTGROWN = 5  # e-foldings, after which a growing wave has left its first ripples behind


def choose_cells(scales: Scales, one: SpeciesScales, spans: np.ndarray, step: float) -> Choice:
    """The choice of a species' `points`, for a box with these lengths."""
    limits = [tightest(_limits(scales, one, axis, step)) for axis in range(len(spans))]
    points = [
        min(4 * ceil(rounded(span / cell, 3) / 4), MAX_POINTS)
        for span, (cell, _) in zip(spans, limits, strict=True)
    ]
    return Choice(points, tuple(reason for _, reason in limits))


def _limits(scales: Scales, one: SpeciesScales, axis: int, step: float) -> Iterator[Limit]:
    case, width = scales.case, float(one.width[axis])
    if axis and case.scheme.is_canonical:
        yield Limit(width, "the width of f, in canonical momentum")
        yield Limit(min(shape.edge[axis] for shape in one.shapes), "a steep edge of f")
        yield limit(0.5, case.physics.inverse_c2**0.5, "relativity")
        return
    yield Limit(width / _CELLS_A_WIDTH[case.momentum_dims], "the width of f")
    yield Limit(min(shape.edge[axis] for shape in one.shapes) / _CELLS_AN_EDGE, "a steep edge of f")
    if case.physics.inverse_c2:
        nearest = min(float(np.abs(shape.peaks[:, axis]).min()) for shape in one.shapes)
        # v turns from p to c within mc of p = 0. With more axes, a hot plasma has few particles there.
        hot = width * (case.momentum_dims - 1) / 2
        yield Limit(max(hypot(case.physics.c, nearest / 4), hot) / 2, "relativity")
    operators = {table.operator for table in case.collisions.values() if one.name in table.species}
    if operators - {"bgk"}:
        spread = max(width, sqrt(one.lowest_temperature / one.species.mass))  # to which they smear a beam
        cells = 5 if "dougherty" in operators else 3
        yield Limit(spread / cells, "the differences of the collision operator")
    if axis == 0 and scales.has_sheaths and not scales.lasers:
        yield Limit(width / _CELLS_A_WIDTH_IF_CUT[case.momentum_dims], "the edge that a wall cuts in f")
        yield from wall_spectrum.momentum_limits(scales, one)
    may_trap = any(wave.bounce_frequency for wave in waves(scales).values()) or any(instabilities(scales))
    may_trap |= any(laser.is_strong for laser in scales.lasers)
    if may_trap and axis < len(scales.axes) and one.species.charge:
        yield Limit(width / _CELLS_A_WIDTH_IF_TRAPPED[case.momentum_dims], "trapping")
    if scales.gyrates(one) and may_saturate(scales):
        yield Limit(min(width, _relaxed_width(one)) / _CELLS_A_WIDTH_IF_STIRRED, "a saturated wave")
    yield from _recurrence(scales, one, axis)
    if scales.gyrates(one) and scales.across_the_field[axis]:
        yield from _gyration(scales, one, step)


def _linear_seeds(scales: Scales, one: SpeciesScales) -> Iterator[tuple[str, np.ndarray]]:
    """The key and the three wavenumbers of each formula whose ripples in momentum will last."""
    if any(laser.is_strong for laser in scales.lasers):
        return
    for key, wave in waves(scales).items():
        is_stirred = wave.bounce_frequency * scales.case.time.end > _STIRRED
        if not (is_stirred or (scales.gyrates(one) and _is_a_profile(scales, key))):
            yield key, np.pad(scales.seeds[key], (0, 3 - len(scales.axes)))


def _is_a_profile(scales: Scales, key: str) -> bool:
    """Whether a formula of a magnetised plasma varies by so much that it is its structure, and no seed."""
    amplitude, peak = max((one.amplitude, one.peak) for one in scales.spectra[key].values())
    if key.startswith("species."):
        return amplitude > 0.1 * peak
    return key[-2] == "B" and amplitude > 0.1 * hypot(*scales.magnetic_field)


def _recurrence(scales: Scales, one: SpeciesScales, axis: int) -> Iterator[Limit]:
    """Streaming winds a wave into ripples of wavenumber k t in v. On a grid they come back at k Δv t = 2π."""
    for key, k in _linear_seeds(scales, one):
        duration = _lifetime_of_ripples(scales, one, hypot(*k))
        if scales.gyrofrequency(one) * duration > 2:  # across B they wind up and unwind again
            k = k @ _along_the_field(scales) * _along_the_field(scales)
        winding = min(k[axis] * duration, _winding_of_a_growing_seed(scales, key))
        yield limit(4.0, winding * one.mobility[axis], f"the recurrence of {key}")


def _winding_of_a_growing_seed(scales: Scales, key: str) -> float:
    """The highest k t at which one of its waves has outgrown its ripples, or the fastest has stirred them."""
    if not (grown := growth(scales, key)):
        return inf
    times = np.minimum(_OUTGROWN / grown.rates, time_to_saturate(scales, key, grown.rates.max(), _STIRRED))
    return float(np.max(grown.wavenumbers * times))


def _lifetime_of_ripples(scales: Scales, one: SpeciesScales, k: float) -> float:
    """The time in which collisions or walls remove them. A rate that varies may be low where it matters."""
    case, lifetimes = scales.case, [_stay(scales, one)]
    rates = [
        (table.rate, table.operator) for table in case.collisions.values() if table.species[0] == one.name
    ]
    for formula, operator in [*rates, (one.species.relaxation, "bgk")]:
        if (
            formula
            and formula.key not in scales.spectra
            and (rate := scales.collision_rates.get(formula.key))
        ):
            e_foldings = 14
            diffusion = (3 * e_foldings / (rate * (k * one.thermal_speed.min()) ** 2)) ** (1 / 3)
            lifetimes.append(e_foldings / rate if operator == "bgk" else diffusion)
    return min(lifetimes)


def _gyration(scales: Scales, one: SpeciesScales, step: float) -> Iterator[Limit]:
    """Each turn interpolates f, which smears it, and the ripples that a seed makes across B even more."""
    case, gyrofrequency, across = scales.case, scales.gyrofrequency(one), scales.across_the_field
    width = float(one.width[across].min())
    if may_saturate(scales):
        width = min(width, _relaxed_width(one))
    ring = max(hypot(*peak[across]) for shape in one.shapes for peak in shape.peaks)
    shifts = _stay(scales, one) * min(1 / step, _SHIFTS_A_RADIAN * gyrofrequency * (1 + ring / width))
    degree = USUAL_DEGREE if case.leaves_out("scheme.interpolation") else case.scheme.interpolation
    phase = phase_in_a_cell(shifts, degree)
    yield limit(phase, _BANDWIDTH / width, "the smearing by gyration")
    for key, k in _linear_seeds(scales, one):
        ripples = 1.5 * hypot(*np.cross(k, _along_the_field(scales))) / gyrofrequency * one.inverse_gamma
        if ripples * width > 0.02:  # and not only since the seed itself tilts B
            yield limit(phase, _BANDWIDTH / width + ripples, f"the Larmor radius, in {key}")


def _relaxed_width(one: SpeciesScales) -> float:
    """That of f, once it has lost its anisotropy."""
    return sqrt(np.mean(one.width**2))


def _along_the_field(scales: Scales) -> np.ndarray:
    return scales.magnetic_field / hypot(*scales.magnetic_field)


def _stay(scales: Scales, one: SpeciesScales) -> float:
    """How long particles stay in the box: the whole run, or a few transits if walls take them."""
    transit = scales.case.space.length[0] / one.speed[0] if scales.has_sheaths else inf
    return min(scales.case.time.end, 4 * transit)
