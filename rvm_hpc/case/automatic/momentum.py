"""The limits on a cell of momentum, and the choice of a species' `points`."""

from collections.abc import Iterator
from math import ceil, hypot, inf

import numpy as np

from rvm_hpc.case.automatic.limits import Choice, Limit, limit, phase_in_a_cell, rounded, tightest
from rvm_hpc.case.automatic.scales import Scales, SpeciesScales
from rvm_hpc.case.automatic.waves import instabilities, waves
from rvm_hpc.case.plasma.numerical_diffusion import DEGREES, Gyration, expected_changes
from rvm_hpc.case.values import MAX_POINTS

_CELLS_A_WIDTH = 2
# By the number of momentum axes. More axes cost more, and blur more.
_CELLS_A_WIDTH_IF_CUT = {1: 8, 2: 3, 3: 2}
_CELLS_A_WIDTH_IF_TRAPPED = {1: 16, 2: 3, 3: 2}
_STIRRED = 10  # radians of bounce in the run, by which a wave has stirred its own ripples away


def choose_cells(scales: Scales, one: SpeciesScales, spans: np.ndarray, step: float) -> Choice:
    """The choice of a species' `points`, for a box with these lengths."""
    limits = [tightest(_limits(scales, one, axis, spans, step)) for axis in range(len(spans))]
    points = [
        min(4 * ceil(rounded(span / cell, 3) / 4), MAX_POINTS)
        for span, (cell, _) in zip(spans, limits, strict=True)
    ]
    return Choice(points, tuple(reason for _, reason in limits))


def _limits(scales: Scales, one: SpeciesScales, axis: int, spans: np.ndarray, step: float) -> Iterator[Limit]:
    case, width = scales.case, float(one.width[axis])
    yield Limit(width / _CELLS_A_WIDTH, "the width of f")
    if case.physics.inverse_c2:
        nearest = min(float(np.abs(shape.peaks[:, axis]).min()) for shape in one.shapes)
        yield Limit(hypot(case.physics.c, nearest / 4) / 2, "relativity")
    if any(table.operator != "bgk" and one.name in table.species for table in case.collisions.values()):
        yield Limit(width / 5, "the differences of the collision operator")
    if axis == 0 and scales.has_sheaths and not scales.lasers:
        yield Limit(width / _CELLS_A_WIDTH_IF_CUT[case.momentum_dims], "the edge that a wall cuts in f")
    may_trap = any(wave.bounce_frequency for wave in waves(scales).values()) or any(instabilities(scales))
    may_trap |= any(laser.is_strong for laser in scales.lasers)
    if may_trap and axis < len(scales.axes) and one.species.charge:
        yield Limit(width / _CELLS_A_WIDTH_IF_TRAPPED[case.momentum_dims], "trapping")
    yield from _phase_mixing(scales, one, axis, step)
    if scales.gyrates(one) and scales.across_the_field[axis]:
        yield _gyration(scales, one, spans, step)


def _phase_mixing(scales: Scales, one: SpeciesScales, axis: int, step: float) -> Iterator[Limit]:
    """Streaming winds a wave into ripples of wavenumber k t in v. On a grid they come back at k Δv t = 2π."""
    case, gyrofrequency = scales.case, scales.gyrofrequency(one)
    for key, along_space in scales.seeds.items():
        k = np.pad(along_space, (0, 3 - len(along_space)))
        duration = min(case.time.end, _lifetime_of_ripples(scales, one, hypot(*k)))
        ripples = k[axis] * duration
        if gyrofrequency * duration > 2:  # across B they wind up and unwind again
            b = scales.magnetic_field / hypot(*scales.magnetic_field)
            ripples = k @ b * b[axis] * duration
            if scales.across_the_field[axis]:
                turned = hypot(*np.cross(k, b)) / gyrofrequency * one.inverse_gamma + 1 / one.width[axis]
                phase = phase_in_a_cell(duration / step, DEGREES[0])
                yield limit(phase, turned, f"the Larmor radius, in {key}")
        if waves(scales)[key].bounce_frequency * case.time.end < _STIRRED:
            yield limit(4.0, ripples * one.inverse_gamma, f"the recurrence of {key}")


def _lifetime_of_ripples(scales: Scales, one: SpeciesScales, k: float) -> float:
    """The time in which collisions or walls remove them. A rate that varies may be low where it matters."""
    case, lifetimes = scales.case, [inf]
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
    if scales.has_sheaths:
        lifetimes.append(4 * case.space.length[0] / one.speed[0])
    return min(lifetimes)


def _gyration(scales: Scales, one: SpeciesScales, spans: np.ndarray, step: float) -> Limit:
    """Cells in which the turns of a whole run hardly change f, at a degree that the case can then choose."""
    case, across = scales.case, scales.across_the_field
    width = float(one.width[across].min())
    ring = max(hypot(*peak[across]) for shape in one.shapes for peak in shape.peaks)
    in_widths = Gyration(
        name=one.name,
        width=1.0,
        ring=rounded(ring / width, 2),
        radius=rounded(float(spans[across].min()) / 2 / width, 3),
        turn=rounded(scales.gyrofrequency(one) * step, 2),
        steps=round(case.time.end / step),
        dims=case.momentum_dims,
    )
    degree = DEGREES[1] if case.leaves_out("scheme.interpolation") else case.scheme.interpolation
    trials = _CELLS_A_WIDTH * 1.2 ** np.arange(12)
    cells = next((n for n in trials if expected_changes(in_widths.refined(n), degree).is_slight), trials[-1])
    return Limit(width / cells, "the diffusion of gyration")
