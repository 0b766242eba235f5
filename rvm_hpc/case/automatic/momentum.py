"""The reach of a species' momentum box, the limits on its cells, and the choice of its keys."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, Decimal
from math import ceil, floor, hypot, inf, log, log10, sqrt

import numpy as np

from rvm_hpc.case.automatic.limits import Choice, Limit, limit, phase_in_a_cell, rounded, tightest
from rvm_hpc.case.automatic.scales import Scales, SpeciesScales
from rvm_hpc.case.automatic.spectra import highest_value
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.case.plasma.numerical_diffusion import ALONG_FIELD, DEGREES, Gyration, expected_changes
from rvm_hpc.case.values import MAX_POINTS

_WIDTHS_IN_A_TAIL = 5.7
_CELLS_A_WIDTH = 2
# Where f is cut or wound up, by the number of momentum axes. More axes cost more, and blur more.
_CELLS_A_WIDTH_IF_SHARP = {1: 8, 2: 3, 3: 2}


class Box:
    """Grows to hold each reach that it is given, and keeps the reason for each face."""

    def __init__(self, dims: int) -> None:
        self.low, self.high = np.full(dims, inf), np.full(dims, -inf)
        self.low_reasons, self.high_reasons = [""] * dims, [""] * dims

    def include(self, low: np.ndarray, high: np.ndarray, reason: str) -> None:
        slight = 1e-6 * (high - low)
        for axis in np.flatnonzero(low < self.low - slight):
            self.low[axis], self.low_reasons[axis] = low[axis], reason
        for axis in np.flatnonzero(high > self.high + slight):
            self.high[axis], self.high_reasons[axis] = high[axis], reason

    def widen(self, by: np.ndarray, reason: str) -> None:
        self.include(self.low - by, self.high + by, reason)


def choose_box(scales: Scales, one: SpeciesScales) -> tuple[Choice, Choice]:
    """The choices of p_min and p_max."""
    case, dims = scales.case, scales.case.momentum_dims
    box, along_x = Box(dims), np.arange(dims) == 0
    for population in one.populations:
        # Between the places that were looked at, a drift may be a little faster.
        margin = 0.05 * np.ptp([shape.peaks[0] for shape in population.shapes], axis=0)
        for shape in population.shapes:
            box.include(shape.low - margin, shape.high + margin, f"the tail of {population.formula.key}")
    for table in case.collisions.values():
        for partner in (scales.species.get(name) for name in table.species if one.name in table.species):
            if partner and partner is not one:
                reach = _WIDTHS_IN_A_TAIL * sqrt(
                    (one.temperature + partner.temperature) / 2 / one.species.mass
                )
                flow = (
                    partner.shapes[0].flow if partner.species.mass >= one.species.mass else one.shapes[0].flow
                )
                box.include(flow - reach, flow + reach, f"collisions with {partner.name}")
    response = abs(one.species.charge) / one.species.mass
    for laser in scales.lasers:
        quiver = response * laser.a0 * (2 if scales.plasma_frequency > laser.frequency else 1)  # in mc
        box.widen(
            case.physics.c * np.where(along_x, quiver**2 / 2, quiver), f"the quiver in laser.{laser.name}"
        )
    if scales.has_sheaths and not scales.lasers:
        fall = np.hypot(np.maximum(-box.low, box.high), sqrt(2 * response * _fall_of_potential(scales, one)))
        box.include(
            np.where(along_x, -fall, box.low), np.where(along_x, fall, box.high), "the fall through a sheath"
        )
    if scales.gyrates(one):
        across = _across_the_field(scales)
        drift = max(hypot(*peak[across]) for shape in one.shapes for peak in shape.peaks)
        tail = max(
            np.max(np.maximum(s.high - s.peaks.max(axis=0), s.peaks.min(axis=0) - s.low)[across], initial=0)
            for s in one.shapes
        )
        radius = drift + tail
        box.include(np.where(across, -radius, box.low), np.where(across, radius, box.high), "gyration")
    if case.boundary and "reflecting" in case.boundary.x:
        box.include(
            np.where(along_x, -box.high, box.low), np.where(along_x, -box.low, box.high), "reflection"
        )

    spans = box.high - box.low
    low = [-_rounded_up(-edge, span) + 0.0 for edge, span in zip(box.low, spans, strict=True)]
    high = [_rounded_up(edge, span) for edge, span in zip(box.high, spans, strict=True)]
    return Choice(low, tuple(box.low_reasons)), Choice(high, tuple(box.high_reasons))


def _rounded_up(edge: float, span: float) -> float:
    """To a round number, within a few hundredths of the box's span."""
    unit = Decimal(1).scaleb(floor(log10(rounded(span) / 30)))
    return float((Decimal(edge) - unit / 137).quantize(unit, ROUND_CEILING))


def _fall_of_potential(scales: Scales, one: SpeciesScales) -> float:
    """A wall holds back the fastest species, and speeds up those of the other sign."""
    case = scales.case
    assert case.boundary is not None
    voltage = highest_value(case, case.boundary.voltage) if case.boundary.voltage else 0.0
    fastest = max(scales.charged or [one], key=lambda other: other.speed[0])
    if fastest.species.charge * one.species.charge >= 0:
        return voltage
    drop = 1 + log(max(one.species.mass / fastest.species.mass, 1)) / 2
    return voltage + drop * fastest.temperature / abs(fastest.species.charge)


def _across_the_field(scales: Scales) -> np.ndarray:
    """Whether gyration moves f along each axis."""
    field = scales.magnetic_field
    return field[: scales.case.momentum_dims] < ALONG_FIELD * hypot(*field)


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
    yield Limit(width / _CELLS_A_WIDTH, f"the width of f along {MOMENTUM_AXES[axis]}")
    if case.physics.inverse_c2:
        nearest = min(float(np.abs(shape.peaks[:, axis]).min()) for shape in one.shapes)
        yield Limit(hypot(case.physics.c, nearest / 4) / 2, "relativity")
    if any(table.operator == "dougherty" and one.name in table.species for table in case.collisions.values()):
        yield Limit(width / 5, "the differences of Dougherty's operator")
    sharp = width / _CELLS_A_WIDTH_IF_SHARP[case.momentum_dims]
    if axis == 0 and scales.has_sheaths and not scales.lasers:
        yield Limit(sharp, "the edge that a wall cuts in f")
    may_trap = scales.bounces or scales.instabilities or any(laser.is_strong for laser in scales.lasers)
    if may_trap and axis < len(scales.axes) and one.species.charge:
        yield Limit(sharp, "trapping")
    yield from _phase_mixing(scales, one, axis, step)
    if scales.gyrates(one) and _across_the_field(scales)[axis]:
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
            if _across_the_field(scales)[axis]:
                phase = phase_in_a_cell(duration / step, DEGREES[0])
                yield limit(
                    phase,
                    hypot(*np.cross(k, b)) / gyrofrequency * one.inverse_gamma,
                    f"the Larmor radius, in {key}",
                )
        found = limit(4.0, ripples * one.inverse_gamma, f"the recurrence of {key}")
        # A strong wave stirs its ripples away.
        finest = one.width[axis] / (2 * _CELLS_A_WIDTH_IF_SHARP[case.momentum_dims])
        is_strong = key in scales.bounces and scales.bounces[key] > 10
        yield found._replace(size=max(found.size, finest)) if is_strong else found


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
    case, across = scales.case, _across_the_field(scales)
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
