"""The rate at which an anisotropy makes a seed grow, where a closed form gives it.

That is for transverse waves along x, in uniform bi-Maxwellians at rest, with any guide field along x too:
the Weibel, whistler, ion cyclotron and parallel firehose instabilities.
"""

from math import hypot, pi, sqrt
from typing import NamedTuple

import numpy as np

from rvm_hpc.case.automatic.scales import Scales, SpeciesScales
from rvm_hpc.case.formulas.special import special

ANISOTROPIC = 1.1  # the ratio of two temperatures from which a plasma may be unstable

# The axis of momentum along which each seed's current flows.
_CURRENTS = {"fields.Ey": 1, "fields.Bz": 1, "fields.Ez": 2, "fields.By": 2}
_SLIGHT = 0.05  # a departure from such a plasma that does not matter
_MOST_MODES, _ITERATIONS = 16, 40


class Growth(NamedTuple):
    """The waves that one formula seeds."""

    wavenumbers: np.ndarray
    rates: np.ndarray  # 0 for one that does not grow
    fastest: float  # the highest rate in the box. A wave with no seed starts from harmonics, or from rounding


def growth(scales: Scales, key: str) -> Growth | None:
    """None unless a wave that this formula seeds is known to grow, by more than e in the run."""
    if key not in _CURRENTS or not _has_a_closed_form(scales):
        return None
    ratios = [(one.thermal_speed[_CURRENTS[key]] / one.thermal_speed[0]) ** 2 for one in scales.charged]
    if max(*ratios, 1 / min(ratios)) < ANISOTROPIC:
        return None
    seed, longest = scales.spectra[key]["x"], 2 * pi / scales.case.space.length[0]
    seeded = _modes(seed.leading, seed.notable, longest)
    rates = _rates(scales, ratios, seeded)
    if rates.max() * scales.case.time.end < 1:
        return None
    shortest = sqrt(max(ratios)) * scales.plasma_frequency / scales.case.physics.c  # that can be unstable
    others = _rates(scales, ratios, _modes(longest, max(shortest, longest), longest))
    return Growth(seeded, rates, fastest=float(max(*rates, *others)))


def _modes(first: float, last: float, spacing: float) -> np.ndarray:
    """The wavenumbers of the box between these two, or a sample of them."""
    count = round((last - first) / spacing)
    return first + spacing * np.round(np.linspace(0, count, min(count + 1, _MOST_MODES)))


def _rates(scales: Scales, ratios: list[float], wavenumbers: np.ndarray) -> np.ndarray:
    """By Newton's method. A root that it misses counts as no growth."""
    k = wavenumbers[:, None]
    omega = np.hstack([_first_guesses(scales, one, k) for one in scales.charged])
    for _ in range(_ITERATIONS):
        here, beside = (_dispersion(scales, ratios, k, omega * factor) for factor in (1, 1 + 1e-6))
        change = 1e-6 * omega * here / (beside - here)
        omega = omega - change
    return omega.imag.max(axis=1, initial=0.0, where=np.abs(change) < 1e-4 * np.abs(omega))


def _has_a_closed_form(scales: Scales) -> bool:
    case = scales.case
    if case.boundary or case.start or case.external or case.accelerations or scales.collision_rates:
        return False
    if scales.lasers or scales.along("t") or len(scales.axes) > 1 or not scales.can_have_light:
        return False
    along, across = scales.magnetic_field[0], hypot(*scales.magnetic_field[1:])
    pressure = sum(one.density * one.temperature for one in scales.charged)
    is_a_seed = across < _SLIGHT * max(along, sqrt(pressure) / case.physics.c)
    return bool(pressure and is_a_seed) and all(_is_a_bi_maxwellian(scales, one) for one in scales.charged)


def _is_a_bi_maxwellian(scales: Scales, one: SpeciesScales) -> bool:
    if one.source or not one.initial or len(one.shapes) > 1 or len(one.shapes[0].peaks) > 1:
        return False
    departures = (
        np.abs(one.width / one.thermal_speed - 1).max(),
        np.abs(one.shapes[0].flow / one.thermal_speed).max(),
        1 - one.inverse_gamma,
        np.ptp(one.initial.densities) / one.density,
        np.ptp(one.width[1:]) / one.width[1] if scales.gyrates(one) else 0.0,
    )
    return bool(max(departures) < _SLIGHT)


def _signed_gyrofrequency(scales: Scales, one: SpeciesScales) -> float:
    return float(one.species.charge / one.species.mass * scales.magnetic_field[0])


def _first_guesses(scales: Scales, one: SpeciesScales, k: np.ndarray) -> np.ndarray:
    """Around the species' cyclotron resonance, and on the other side of 0, where the firehose is."""
    shares = np.array([-0.3, 0.0, 0.3, 0.7])
    return shares * _signed_gyrofrequency(scales, one) + 0.3j * k * one.thermal_speed[0]


def _dispersion(scales: Scales, ratios: list[float], k: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """0 for a wave. The sign of its frequency is the sense in which it turns. `ratios` are T⊥/T∥."""
    total = omega**2 - (scales.case.physics.c * k) ** 2
    for one, ratio in zip(scales.charged, ratios, strict=True):
        spread, detuning = sqrt(2) * k * one.thermal_speed[0], omega - _signed_gyrofrequency(scales, one)
        plasma_z = 1j * sqrt(pi) * special("wofz", detuning / spread)
        total += one.plasma_frequency**2 * (ratio - 1 + (omega + (ratio - 1) * detuning) / spread * plasma_z)
    return total
