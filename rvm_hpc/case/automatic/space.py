"""The limits on a cell of space, and the choice of `space.points`."""

from collections.abc import Iterator
from itertools import count
from math import ceil, cos, hypot, inf, pi, sin

from rvm_hpc.case.automatic.limits import Choice, Limit, limit, phase_in_a_cell, rounded, tightest
from rvm_hpc.case.automatic.scales import LaserScales, Scales
from rvm_hpc.case.values import MAX_POINTS

_POINTS_A_WAVELENGTH = 4
_POINTS_A_WAVELENGTH_OF_LIGHT = 12
_CELLS_BETWEEN_WALLS = 32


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
        yield Limit(inf, "nothing varies")
        return
    yield from limits
    yield from _harmonics(scales, axis)
    if scales.case.output.probes:
        leading = max((wave.leading for wave in scales.along(axis).values()), default=0.0)
        yield limit(2 * pi / 32, leading, "a node near each probe")


def _to_hold(scales: Scales, wavenumber: float, reason: str) -> Limit:
    return limit(2 * pi / _POINTS_A_WAVELENGTH, wavenumber, reason)


def _formulas(scales: Scales, axis: str) -> Iterator[Limit]:
    """The waves with which the plasma starts, or is driven."""
    case = scales.case
    speed = max((float(one.speed.max()) for one in scales.species.values()), default=0.0)
    for key, wave in scales.along(axis).items():
        is_profile = wave.highest > 2 * wave.notable  # whose shortest waves are faint
        yield _to_hold(scales, wave.highest * (0.7 if is_profile else 1), f"the shortest wave in {key}")
        if case.scheme.streaming == "local" and key in scales.seeds:
            shifts = (
                2
                * case.time.end
                * max(scales.plasma_frequency * (not scales.is_semi_implicit), wave.notable * speed)
            )
            phase = phase_in_a_cell(2 * shifts, case.scheme.space_interpolation)
            yield limit(phase, wave.notable, f"the smearing of {key} by local streaming")


def _harmonics(scales: Scales, axis: str) -> Iterator[Limit]:
    """The grid of space cannot follow the run, so it starts with room for what a wave may become."""
    most = 16 if len(scales.axes) == 1 else 8
    waves = {key: wave for key, wave in scales.along(axis).items() if key in scales.seeds}
    for key, radians in scales.bounces.items():
        if key in waves:
            yield _to_hold(scales, min(radians, most) * waves[key].leading, f"the harmonics of {key}")
    longest = 2 * pi / scales.case.space.length[scales.axes.index(axis)]
    for one in scales.instabilities:
        harmonics = most if one.is_electrostatic else 4  # a vortex in phase space is sharper than a filament
        yield _to_hold(scales, harmonics * max(one.wavenumber, longest), f"saturation, from {one.cause}")


def _walls(scales: Scales, axis: str) -> Iterator[Limit]:
    case = scales.case
    if axis != "x" or not case.boundary:
        return
    yield Limit(case.space.length[0] / _CELLS_BETWEEN_WALLS, "the gap between the walls")
    if scales.has_sheaths and not scales.is_semi_implicit and not scales.lasers:
        yield Limit(scales.debye_length / 3, "the Debye length, in a sheath")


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
