"""The limits on a cell of space, and the choice of `space.points`."""

from collections.abc import Iterator
from itertools import count
from math import ceil, cos, hypot, inf, pi, sin

import numpy as np

from rvm_hpc.case.automatic import wall_spectrum
from rvm_hpc.case.automatic.limits import Choice, Limit, limit, phase_in_a_cell, rounded, tightest
from rvm_hpc.case.automatic.scales import LaserScales, Scales
from rvm_hpc.case.automatic.spectra import highest_value, magnitudes
from rvm_hpc.case.automatic.waves import instabilities, most_harmonics, waves
from rvm_hpc.case.values import MAX_POINTS

_POINTS_A_WAVELENGTH = 4
_POINTS_A_WAVELENGTH_OF_LIGHT = 12
_CELLS_BETWEEN_WALLS = 32
_CELLS_BETWEEN_FRONTS = 16
_SHIFTS_A_RADIAN = 4  # by local streaming: two in a step, of about half a radian


def choose_points(scales: Scales) -> Choice:
    case = scales.case
    strides = case.output.strides(case.space.dims)
    limits = [tightest(_limits(scales, axis)) for axis in scales.axes]
    points = []
    for length, (cell, _), stride in zip(case.space.length, limits, (*strides, 1, 1), strict=False):
        needed = min(rounded(length / cell, 3) / stride, MAX_POINTS // stride)
        points.append(stride * next(n for n in count(max(ceil(needed), 1)) if _is_fast(n)))
    return Choice(points, tuple(reason for _, reason in limits))


def _is_fast(points: int) -> bool:
    """Whether the count has no prime factor but 2, 3 and 5, and divides evenly in two."""
    return points == 1 or (points % 2 == 0 and 30**24 % points == 0)


def _limits(scales: Scales, axis: str) -> Iterator[Limit]:
    limits = [*_formulas(scales, axis), *_light(scales, axis), *_walls(scales, axis)]
    if not limits:
        yield Limit(inf, "a plasma that is uniform")
        return
    yield from limits
    yield from _harmonics(scales, axis)
    if scales.case.output.probes:
        leading = max((wave.leading for wave in scales.along(axis).values()), default=0.0)
        yield limit(2 * pi / 32, leading, "a node near each probe")


def _to_hold(wavenumber: float, reason: str) -> Limit:
    return limit(2 * pi / _POINTS_A_WAVELENGTH, wavenumber, reason)


def _formulas(scales: Scales, axis: str) -> Iterator[Limit]:
    """The waves with which the plasma starts, or is driven."""
    case, speed = scales.case, scales.highest_speed
    for key, wave in scales.along(axis).items():
        # The shortest waves of a profile are faint. But local streaming heats an edge that it cannot hold.
        is_faint = wave.highest > 2 * wave.notable and not scales.streams_locally
        yield _to_hold(wave.highest * (0.7 if is_faint else 1), f"the shortest wave in {key}")
        if wave.has_jump and key.startswith("species."):
            yield from _jump(scales, axis, key, speed)
        if scales.streams_locally and key in scales.seeds:
            frequency = max(scales.plasma_frequency * (not scales.is_semi_implicit), wave.notable * speed)
            shifts = _SHIFTS_A_RADIAN * frequency * case.time.end
            phase = phase_in_a_cell(shifts, case.scheme.space_interpolation)
            yield limit(phase, wave.notable, f"the smearing of {key} by local streaming")


def _jump(scales: Scales, axis: str, key: str, speed: float) -> Iterator[Limit]:
    """A jump in f sends out fronts, and its charges part by a Debye length."""
    length = scales.case.space.length[scales.axes.index(axis)]
    spread = speed * scales.case.time.end
    yield Limit(max(spread / _CELLS_BETWEEN_FRONTS, length / 1024), f"the fronts from the jump in {key}")
    if not scales.is_semi_implicit:
        yield Limit(scales.debye_length, f"the Debye length, at the jump in {key}")


def _harmonics(scales: Scales, axis: str) -> Iterator[Limit]:
    """The grid of space cannot follow the run, so it starts with room for what a wave may become."""
    most, spectra = most_harmonics(scales), scales.along(axis)
    for key, wave in waves(scales).items():
        if key in spectra:
            harmonics = min(max(wave.bounce_frequency * scales.case.time.end, 40 * wave.depth), most)
            yield _to_hold(harmonics * spectra[key].leading, f"the harmonics of {key}")
            yield _sheared(scales, wave.shear, key)
    longest = 2 * pi / scales.case.space.length[scales.axes.index(axis)]
    for one in instabilities(scales):
        yield _to_hold(one.harmonics * max(one.wavenumber, longest), one.outcome)


def _sheared(scales: Scales, shear: float, key: str) -> Limit:
    """A wave bends a cold f into a thin sheet, which must move by under its width from cell to cell."""
    if not scales.charged:
        return Limit(inf, "")
    lightest = max(scales.charged, key=lambda one: one.response)
    return limit(float(lightest.width.min()), shear, f"the flow of {lightest.name} in the wave of {key}")


def _walls(scales: Scales, axis: str) -> Iterator[Limit]:
    case = scales.case
    if axis != "x" or not case.boundary:
        return
    yield Limit(case.space.length[0] / _CELLS_BETWEEN_WALLS, "the gap between the walls")
    if scales.has_sheaths and not scales.is_semi_implicit and not scales.lasers:
        yield Limit(scales.debye_length / 3, "the Debye length, in a sheath")
        yield from _emitted_layers(scales)
        yield from wall_spectrum.space_limits(scales)
    if _may_grow_at_walls(scales):
        skin_depth = case.physics.c / scales.plasma_frequency
        yield Limit(max(skin_depth / 6, scales.debye_length), "the skin depth, for B along the walls")


def _emitted_layers(scales: Scales) -> Iterator[Limit]:
    """Slow secondaries pile up before a wall, and may make a virtual cathode of their own Debye length.

    They are densest at a wall that does not repel what arrives, and no denser than that plasma.
    """
    case = scales.case
    voltage = highest_value(case, case.boundary.voltage) if case.boundary and case.boundary.voltage else 0.0
    for one in scales.species.values():
        for name, supply in one.emitted.items():
            table, width = case.emission[name], float(supply.shapes[0].width[0])
            if incident := scales.species.get(table.incident):
                most = 3 * incident.temperature + abs(incident.species.charge) * voltage
                arrivals = {"energy": np.linspace(most / 16, most, 16), "angle": np.zeros(1)}
                yield_ = magnitudes(table.yield_, scales.events, arrivals).max()
                density = incident.density * min(yield_ * incident.speed[0] / (2 * width), 1.0)
                frequency = float(one.response * abs(one.species.charge) * density) ** 0.5
                yield limit(width / 3, frequency, f"the Debye length of what emission.{name} gives off")


def _may_grow_at_walls(scales: Scales) -> bool:
    """Whether B along the walls would make a wave grow on cells of over a quarter of the skin depth.

    It gains up to 1% in each 1/ω_p, once Ω is over a tenth of ω_p.
    """
    case, frequency = scales.case, scales.plasma_frequency
    gyrofrequency = scales.highest_response * hypot(*scales.magnetic_field[1:])
    is_long = frequency * case.time.end > 50
    return case.can_have_light and not scales.is_semi_implicit and is_long and gyrofrequency > frequency / 10


def _light(scales: Scales, axis: str) -> Iterator[Limit]:
    c = scales.case.physics.c
    per_point = 2 * pi / _POINTS_A_WAVELENGTH_OF_LIGHT
    for one in scales.lasers:
        key = f"laser.{one.name}"
        if not (wavenumber := one.wavenumber * _share_along(one, axis)):
            continue
        harmonics = 1.0 if not (one.is_strong and scales.charged) else 2 * max(2 * one.a0, 1)
        yield limit(
            per_point,
            harmonics * wavenumber,
            f"the {'wavelength' if harmonics == 1 else 'harmonics'} of {key}",
        )
        yield _sheared(scales, one.a0 * c * wavenumber, key)
        if axis == "x":
            decay = max(scales.plasma_frequency**2 - one.frequency**2, 0) ** 0.5 / c
            yield limit(0.5, decay, f"the skin depth, for {key}")
    for key, along in scales.spectra.items():
        if (
            key.startswith(("antenna.", "external."))
            and "t" in along
            and axis in along
            and scales.can_have_light
        ):
            yield limit(per_point, along["t"].notable / c, f"the light that {key} sends")


def _share_along(one: LaserScales, axis: str) -> float:
    """The laser's wavenumber along an axis, over the whole of it. A narrow beam spreads to the sides."""
    laser = one.laser
    if axis == "x":
        return 1.0
    sideways = sin(laser.angle) * (cos(laser.azimuth) if axis == "y" else sin(laser.azimuth))
    spread = 2 / (one.wavenumber * laser.waist) if laser.waist else 0.0
    return round(hypot(sideways, spread), 9)
