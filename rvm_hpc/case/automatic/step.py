"""The limits on the step, and the choice of `time.step`."""

from collections.abc import Iterator
from math import ceil, hypot, isclose

import numpy as np

from rvm_hpc.case.automatic.initial_light import initial_light_frequency
from rvm_hpc.case.automatic.limits import Choice, Limit, limit, rounded, tightest
from rvm_hpc.case.automatic.scales import Scales, SpeciesScales
from rvm_hpc.case.automatic.spectra import highest_value
from rvm_hpc.case.automatic.waves import waves
from rvm_hpc.case.model import Case
from rvm_hpc.case.plasma.semi_implicit import Motion, semi_implicit_step
from rvm_hpc.case.schema import Collisions, Scheme, Space

_FEWEST_STEPS = 20
_MAKES_HARMONICS = 0.2  # the a0 from which a foil puts 1e-5 of the energy into the third harmonic
_CADENCES = (
    "output.every",
    "output.fields_every",
    "output.snapshot_every",
    "output.average",
    "checkpoint.every",
)


def choose_step(scales: Scales, space: Space) -> Choice:
    case = scales.case
    limits = [*_plasma(scales), *_drivers(scales), *_collisions(scales, space), *_stability(scales, space)]
    limits += _crossed_fields(scales)
    limits.append(Limit(case.time.end / _FEWEST_STEPS or 1.0, "the length of the run"))
    intervals = _intervals(case)
    longest, reason = tightest([*limits, *(Limit(time, key) for key, time in intervals.items())])
    return Choice(_dividing(longest, sorted(intervals.values())), (reason,))


def _intervals(case: Case) -> dict[str, float]:
    """The times that the user gave, on which steps should fall."""
    flat = case.flat()
    return {key: flat[key] for key in ("time.end", *_CADENCES) if not case.leaves_out(key) and flat[key]}


def _dividing(longest: float, intervals: list[float]) -> float:
    """A step of at least a third of the longest, which divides the first of the intervals.

    It divides as many of the others as it can, and is a round number if that costs under a quarter more.
    """
    if not intervals:
        return longest
    fewest = ceil(intervals[0] / longest * (1 - 1e-3))  # since the limit is rounded
    steps = intervals[0] / (fewest + np.arange(min(2 * fewest, 1000) + 1.0))
    counts = np.divide.outer(intervals, steps)
    divided = np.sum(np.abs(counts - np.round(counts)) < 1e-6, axis=0)
    best = steps[divided == divided.max()].tolist()
    round_ones = [step for step in best if step >= 0.8 * best[0] and isclose(step, rounded(step, 2))]
    return rounded(round_ones[0], 2) if round_ones else best[0]


def accurate_phase(scheme: Scheme) -> float:
    """The radians in a step at which the scheme's error in a wave's frequency and rate is under 1%."""
    if scheme.order == 1:
        return 0.01
    return 0.6 if scheme.method == "corrected" or scheme.order == 4 else 0.2


def _plasma(scales: Scales) -> Iterator[Limit]:
    phase, dims = accurate_phase(scales.case.scheme), len(scales.axes)
    # In the semi-implicit method, flight is what limits the accuracy of a rate of damping.
    flight = 0.1 if scales.is_semi_implicit else min(phase, 0.3)
    if not scales.is_semi_implicit:
        yield limit(phase, scales.plasma_frequency, "the plasma frequency")
        yield limit(2 * phase, initial_light_frequency(scales), "the light in the initial fields")
    for one in scales.species.values():
        yield limit(min(phase, 0.25), scales.gyrofrequency(one), f"the gyration of {one.name}")
        for key, k in scales.seeds.items():
            yield limit(flight, hypot(*k * one.speed[:dims]), f"the flight of {one.name} through {key}")
    for key, wave in waves(scales).items():
        yield limit(min(phase, 0.25), wave.bounce_frequency, f"trapping in the wave of {key}")
        if wave.shear and not scales.is_semi_implicit:  # its energy wavers by (ωh)²/6 in each period
            quiver = wave.shear / hypot(*scales.seeds[key])
            root_of_share = quiver / hypot(quiver, scales.highest_speed)
            yield limit(0.2, scales.plasma_frequency * root_of_share, f"the energy in the wave of {key}")


def _drivers(scales: Scales) -> Iterator[Limit]:
    phase = accurate_phase(scales.case.scheme)
    for key, wave in scales.along("t").items():
        yield limit(min(phase, 0.3), wave.notable, f"the frequency of {key}")
        if not wave.has_jump:
            yield limit(1.0, wave.highest, f"the highest frequency in {key}")
    for gas in scales.species.values():
        for formula, width in zip(gas.species.acceleration or (), gas.width, strict=False):
            yield limit(0.25 * float(width), highest_value(scales.case, formula), formula.key)
    for one in scales.lasers:
        yield limit(phase, one.frequency * max(2 * one.a0, 1), f"the frequency of laser.{one.name}")
        if scales.case.detector and scales.charged and rounded(one.a0) >= _MAKES_HARMONICS:
            yield limit(phase, 3 * one.frequency, f"the harmonics of laser.{one.name}, for the detector")


def _crossed_fields(scales: Scales) -> Iterator[Limit]:
    """The kick balances E against v × B exactly at one γ, and swings any other by up to (qBh/m)²/12 times
    the departure of its 1/γ².
    """
    case = scales.case
    if not any(name[0] == "E" for name in (*case.fields, *case.external)):
        return
    for one in scales.charged:
        inverse_squares = [1 - case.physics.inverse_c2 * shape.flow @ shape.flow for shape in one.shapes]
        if min(inverse_squares) < 0.5:
            departure = np.ptp(inverse_squares) / min(inverse_squares)
            frequency = one.response * hypot(*scales.magnetic_field) * departure**0.5
            yield limit(0.24, frequency, f"the fast, sheared drift of {one.name} across B")


def accurate_collisions(table: Collisions | None) -> float:
    """The νh at which splitting changes transport by about 1%. Without a table, that of any other rate.

    It raises the viscosity and the heat conduction of `bgk` by (νh)²/12, and the latter by (3νh)²/12 with
    `dougherty`. With `landau` it raises both conductivities by about 0.13 νh.
    """
    return 0.3 if table and table.operator == "bgk" and not table.is_exchange else 0.1


def _collisions(scales: Scales, space: Space) -> Iterator[Limit]:
    tables = {table.rate.key: table for table in scales.case.collisions.values()}
    for key, rate in scales.collision_rates.items():
        table = tables.get(key)
        if table and table.background and table.operator == "landau":
            rate *= _share_of_thermal_rate(scales.species[table.species[0]])
        resolved = limit(accurate_collisions(table), rate, key)
        if table and table.operator != "landau" and not table.is_exchange:
            yield max(resolved, _spreading_of_jumps(scales, space, key))
        else:
            yield resolved


def _share_of_thermal_rate(one: SpeciesScales) -> float:
    """A background turns particles at a rate ∝ 1/v³, so a fast beam feels far less than its own T says."""
    squares = [(np.sum(shape.thermal_speed**2), np.sum(shape.flow**2)) for shape in one.shapes]
    return float(max(thermal / (thermal + flow) for thermal, flow in squares) ** 1.5)


def _spreading_of_jumps(scales: Scales, space: Space, key: str) -> Limit:
    """Where only jumps stir a gas, its own viscosity may be too small for the grid to show.

    A step that passes over the collisions gives it the diffusivity v²h/2. In the whole run that may spread a
    front by one cell, as the grid does anyway.
    """
    if not scales.only_jumps_stir:
        return Limit(0.0, key)
    cell = min(length / points for length, points in zip(space.length, space.points, strict=True))
    speed = max(float(one.thermal_speed.max()) for one in scales.species.values())
    return limit(cell**2, speed**2 * scales.case.time.end, f"the spreading of fronts, with {key}")


def _stability(scales: Scales, space: Space) -> Iterator[Limit]:
    """The limits that come from the shortest waves of the grid."""
    case, scheme = scales.case, scales.case.scheme
    period = space.mirrored() if case.boundary else space
    if scales.is_semi_implicit:
        motions = [
            Motion(one.name, one.speed - one.thermal_speed, one.thermal_speed, scales.gyrofrequency(one))
            for one in scales.charged
        ]
        longest, cause = semi_implicit_step(period, scales.streams_locally, motions)
        yield Limit(0.8 * longest, cause)
    else:
        k = min(period.k_max, 1 / scales.debye_length)  # the plasma does not respond to shorter waves
        for one in scales.charged:
            yield limit(1.0, k * hypot(*one.speed[: space.dims]), f"stability, at the speed of {one.name}")
    if scales.has_sheaths:
        for one in scales.species.values():
            yield limit(
                space.length[0] / space.points[0], one.speed[0], f"the flight of {one.name} to a wall"
            )
    if scheme.method in ("h-split", "ap-vm") and case.can_have_light:
        allowed = 1.8 * scheme.substeps if scheme.method == "h-split" else 3.0
        yield limit(allowed, case.physics.c * period.k_max, f"the stability of light with {scheme.method}")
