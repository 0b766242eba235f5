"""What the plasma may come to do: the waves that its formulas start, and the instabilities that may grow."""

from collections.abc import Iterator
from math import hypot, inf, log1p, sqrt
from typing import NamedTuple

import numpy as np

from rvm_hpc.case.automatic.growth import ANISOTROPIC, growth
from rvm_hpc.case.automatic.scales import Scales
from rvm_hpc.case.automatic.spectra import Spectrum

_RESONANT_GAIN = 10  # of the plasma's field over a driver's
_LINEAR = 1.5  # radians of bounce in the run, below which a wave traps nothing
_HALF_A_BOUNCE = 3  # radians, by which trapping begins to slow a wave's growth
_FASTEST_TRAPPED = 4  # thermal speeds. A faster wave finds no particles to trap


class Wave(NamedTuple):
    """The strongest wave that one formula starts or drives."""

    depth: float  # of its ripple in the density
    shear: float  # the steepest slope of its flow
    bounce_frequency: float  # of the particles that it traps; 0 if the run is too short for that to matter


class Instability(NamedTuple):
    """A store of free energy. The plasma may yet be stable."""

    outcome: str
    wavenumber: float  # about that which draws on it fastest
    harmonics: float  # of that, once it has saturated


def waves(scales: Scales) -> dict[str, Wave]:
    """By the key of each formula that stirs the plasma."""
    found = {key: _wave(scales, key) for key in scales.seeds}
    return {
        key: wave if wave.bounce_frequency * scales.case.time.end > _LINEAR else Wave(*wave[:2], 0.0)
        for key, wave in found.items()
    }


def time_to_saturate(scales: Scales, key: str, rate: float, radians: float) -> float:
    """In which a seed that grows at this rate turns the particles that it traps so far."""
    first, rise = _wave(scales, key).bounce_frequency, rate / 2  # that frequency goes as √amplitude
    return log1p(radians * rise / first) / rise if first else inf


def _wave(scales: Scales, key: str) -> Wave:
    along, plasma_frequency = scales.spectra[key], scales.plasma_frequency
    spectrum = max((along[axis] for axis in scales.axes if axis in along), key=lambda one: one.amplitude)
    if key.startswith(("fields.", "external.")):
        return _of_a_field(scales, key, spectrum)
    if key[:-1].endswith(".acceleration."):
        gradient = spectrum.leading * spectrum.amplitude
        return Wave(
            min(gradient / (spectrum.leading * scales.highest_speed or inf) ** 2, 1.0), 0.0, sqrt(gradient)
        )
    depth, flight = spectrum.amplitude / spectrum.peak, spectrum.leading * scales.highest_speed
    rings = key.endswith(".f") and scales.charge_ripple > 0
    shear = scales.highest_response * scales.charge_ripple / plasma_frequency if rings else 0.0
    # In a ripple without charge, E only holds back the pressure. Even a neutral gas steepens.
    frequency = min(plasma_frequency, flight * (_FASTEST_TRAPPED if rings else 1))
    return Wave(depth, shear, max(frequency * sqrt(depth), flight * depth))


def _of_a_field(scales: Scales, key: str, spectrum: Spectrum) -> Wave:
    along, k = scales.spectra[key], spectrum.leading
    gradient, flight = k * scales.highest_response * spectrum.amplitude, k * scales.highest_speed
    if key[-2] == "B":
        return Wave(0.0, 0.0, sqrt(gradient * scales.highest_speed))
    is_transverse = key[-1] not in along
    light = k * scales.case.physics.c if is_transverse and scales.can_have_light else 0.0
    own = max(hypot(scales.plasma_frequency, light), sqrt(gradient), flight) or inf
    driven = along["t"].leading if "t" in along else 0.0
    if driven > _FASTEST_TRAPPED * own:  # particles only quiver in it
        return Wave(gradient / driven**2, gradient / driven, 0.0)
    gradient *= _RESONANT_GAIN if driven else 1
    if is_transverse:  # its B is what traps
        return Wave(0.0, gradient / own, sqrt(gradient * flight / own))
    return Wave(gradient / own**2, gradient / own, sqrt(gradient))


def most_harmonics(scales: Scales) -> int:
    """Of a wave that has trapped a warm plasma."""
    return 16 if len(scales.axes) == 1 else 8


def instabilities(scales: Scales) -> Iterator[Instability]:
    """Beams that pass through each other, and anisotropy. Without a seed, neither comes to anything."""
    case = scales.case
    if not scales.charged or not (scales.seeds or scales.lasers or case.boundary):
        return
    peaks = np.vstack([one.shapes[0].peaks for one in scales.charged])
    velocities = peaks / np.sqrt(1 + case.physics.inverse_c2 * np.sum(peaks**2, axis=1, keepdims=True))
    gaps = np.ptp(velocities, axis=0)
    dims = len(scales.axes)
    slowest = min(float(np.min((one.width * one.mobility)[:dims])) for one in scales.charged)
    if (gap := gaps[:dims].max()) > slowest:
        wavenumber = min(scales.plasma_frequency / gap, 0.5 / scales.debye_length)
        thinness = np.clip(sqrt(gap / slowest) / 3, 1, 3)  # colder beams roll up into thinner sheets
        yield Instability("the vortices that beams may form", wavenumber, most_harmonics(scales) * thinness)
    for one in scales.charged if scales.can_have_light else ():
        # A relativistic drift narrows the spread along it, which is no anisotropy in the plasma's own frame.
        contraction = np.sqrt(1 - case.physics.inverse_c2 * one.shapes[0].flow ** 2)
        spread = np.hypot(one.shapes[0].thermal_speed / contraction, gaps / 2)
        if (ratio := (spread.max() / spread.min()) ** 2) > ANISOTROPIC:
            wavenumber = min(sqrt((ratio - 1) / 3), 3) * one.plasma_frequency / case.physics.c
            outcome = f"the waves that the anisotropy of {one.name} may drive"
            yield Instability(outcome, wavenumber, 1 if may_saturate(scales) is False else 4)


def may_saturate(scales: Scales) -> bool | None:
    """Whether the waves that an anisotropy drives can do so in the run. None if their growth is not known."""
    known = {key: grown for key in scales.seeds if (grown := growth(scales, key))}
    times = [time_to_saturate(scales, key, grown.fastest, _HALF_A_BOUNCE) for key, grown in known.items()]
    if min(times, default=inf) < scales.case.time.end:
        return True
    return False if known and len(known) == len(scales.seeds) else None
