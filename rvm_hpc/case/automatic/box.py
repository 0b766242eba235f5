"""The reach of a species' momentum box: the choice of its `p_min` and `p_max`."""

from decimal import ROUND_CEILING, Decimal
from math import floor, inf, log, log10, sqrt

import numpy as np

from rvm_hpc.case.automatic.limits import Choice, rounded
from rvm_hpc.case.automatic.scales import Scales, SpeciesScales
from rvm_hpc.case.automatic.spectra import highest_value
from rvm_hpc.case.automatic.waves import waves

_WIDTHS_IN_A_TAIL = 5.7


class Box:
    """Grows to hold each reach that it is given, and keeps the reason for each face."""

    def __init__(self, dims: int) -> None:
        self.low, self.high = np.full(dims, inf), np.full(dims, -inf)
        self.low_reasons, self.high_reasons = [""] * dims, [""] * dims
        self.along_x = np.arange(dims) == 0

    @property
    def reach(self) -> np.ndarray:
        return np.maximum(-self.low, self.high)

    def include(self, low: np.ndarray, high: np.ndarray, reason: str) -> None:
        slight = 0.01 * (high - low)
        for axis in np.flatnonzero(low < self.low - slight):
            self.low_reasons[axis] = reason
        for axis in np.flatnonzero(high > self.high + slight):
            self.high_reasons[axis] = reason
        self.low, self.high = np.minimum(self.low, low), np.maximum(self.high, high)

    def widen(self, by: np.ndarray, reason: str) -> None:
        self.include(self.low - by, self.high + by, reason)

    def centre(self, axes: np.ndarray, reach: np.ndarray | float, reason: str) -> None:
        """Include this much on both sides of 0, along the axes that the mask selects."""
        self.include(np.where(axes, -reach, self.low), np.where(axes, reach, self.high), reason)


def choose_box(scales: Scales, one: SpeciesScales) -> tuple[Choice, Choice]:
    """The choices of p_min and p_max. What cannot be foreseen is left to the run, which moves the faces."""
    box = Box(scales.case.momentum_dims)
    for add_reach in (_tails, _collisions, _quivers, _sheaths, _gyration, _reflection):
        add_reach(box, scales, one)
    spans = box.high - box.low
    low = [-_rounded_up(-edge, span) + 0.0 for edge, span in zip(box.low, spans, strict=True)]
    high = [_rounded_up(edge, span) for edge, span in zip(box.high, spans, strict=True)]
    return Choice(low, tuple(box.low_reasons)), Choice(high, tuple(box.high_reasons))


def _rounded_up(edge: float, span: float) -> float:
    """To a round number, within a few hundredths of the box's span."""
    unit = Decimal(1).scaleb(floor(log10(rounded(span) / 30)))
    return float((Decimal(edge) - unit / 137).quantize(unit, ROUND_CEILING))


def _tails(box: Box, _scales: Scales, one: SpeciesScales) -> None:
    for supply in one.supplies:
        # Between the places that were looked at, a drift may be a little faster.
        margin = 0.05 * np.ptp([shape.peaks[0] for shape in supply.shapes], axis=0)
        for shape in supply.shapes:
            box.include(shape.low - margin, shape.high + margin, f"the tail of {supply.formula.key}")


def _collisions(box: Box, scales: Scales, one: SpeciesScales) -> None:
    """Two species end between their temperatures, and near the flow of the heavier."""
    for table in scales.case.collisions.values():
        for partner in (scales.species.get(name) for name in table.species if one.name in table.species):
            if partner and partner is not one:
                width = sqrt((one.temperature + partner.temperature) / 2 / one.species.mass)
                flow = max(partner, one, key=lambda either: either.species.mass).shapes[0].flow
                reach = _WIDTHS_IN_A_TAIL * width
                box.include(flow - reach, flow + reach, f"collisions with {partner.name}")


def _quivers(box: Box, scales: Scales, one: SpeciesScales) -> None:
    dims = len(box.low)
    for key, wave in waves(scales).items():
        if key.endswith(".f") and wave.shear:
            k = np.pad(scales.seeds[key], (0, dims - len(scales.axes)))
            quiver = one.response / scales.highest_response * wave.shear * k / (k @ k)
            box.widen(quiver, f"the quiver in the wave of {key}")
    for key, k in scales.seeds.items():
        if key.startswith("fields.B") and scales.case.scheme.is_canonical:
            potential = highest_value(scales.case, scales.case.fields[key[-2:]]) / k[0]
            box.widen(one.response * potential * ~box.along_x, f"the vector potential of {key}")
    for laser in scales.lasers:
        quiver = one.response * laser.a0 * (2 if scales.plasma_frequency > laser.frequency else 1)  # in mc
        across = 0.0 if scales.case.scheme.is_canonical else quiver
        reach = scales.case.physics.c * np.where(box.along_x, quiver**2 / 2, across)
        box.widen(reach, f"the quiver in laser.{laser.name}")


def _sheaths(box: Box, scales: Scales, one: SpeciesScales) -> None:
    if scales.has_sheaths and not scales.lasers:
        gain = sqrt(2 * one.response * fall_of_potential(scales, one))
        box.centre(box.along_x, np.hypot(box.reach, gain), "the fall through a sheath")


def fall_of_potential(scales: Scales, one: SpeciesScales) -> float:
    """A wall holds back the fastest species. It speeds up those of the other sign, and what it emits."""
    case = scales.case
    assert case.boundary is not None
    voltage = highest_value(case, case.boundary.voltage) if case.boundary.voltage else 0.0
    fastest = max(scales.charged or [one], key=lambda other: other.speed[0])
    if fastest.species.charge * one.species.charge >= 0 and not one.emitted:
        return voltage
    slow = max([one, *scales.charged], key=lambda other: other.species.mass) if one.emitted else one
    drop = 1 + log(max(slow.species.mass / fastest.species.mass, 1)) / 2
    return voltage + drop * fastest.temperature / (abs(fastest.species.charge) or inf)


def _gyration(box: Box, scales: Scales, one: SpeciesScales) -> None:
    across = scales.across_the_field
    if not (scales.gyrates(one) and across.any()):
        return
    peaks = np.vstack([shape.peaks for shape in one.shapes])[:, across]
    above = np.array([shape.high - shape.peaks.max(axis=0) for shape in one.shapes])
    below = np.array([shape.peaks.min(axis=0) - shape.low for shape in one.shapes])
    ring, tail = np.linalg.norm(peaks, axis=1).max(), np.maximum(above, below)[:, across].max()
    is_one_beam = ring > 2 * tail > 2 * np.ptp(peaks, axis=0).max()  # whose box moves round with it
    if not is_one_beam:
        box.centre(across, ring + tail, "gyration")


def _reflection(box: Box, scales: Scales, one: SpeciesScales) -> None:
    if scales.case.reflects(one.name):
        box.centre(box.along_x, box.reach, "reflection")
