"""Whether the step will make a wave grow by confusing it with the motion of the particles.

A kick cannot tell frequencies apart that differ by 2π/dt. So light may resonate with a drift, as in numerical
Cherenkov radiation, or with a harmonic of the gyration. `numerics.warm_step` finds both.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isinf

import numpy as np

from rvm_hpc.case import Scheme
from rvm_hpc.checks.collisions import scatterings
from rvm_hpc.checks.survey import Population, Survey
from rvm_hpc.numerics.flights import LocalFlight, SpectralFlight
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.numerics.stencil_modes import modified_wavenumber
from rvm_hpc.numerics.warm_step import WarmPlasma, WarmSpecies, Waves, grow_faster

_RESOLVED = 2.5  # radians in a step, of light and the particles' fastest motion together
_FEWEST_STEPS, _MOST_STEPS = 128, 4096  # that a mode is followed for
_LEAST_WORK, _MOST_WORK = 2**14, 2**16  # modes times steps, for a short run and a long one
_POINTS_FOR_UNIT_WORK = 2e5  # of f times steps, which take about ten times as long


@dataclass(frozen=True)
class _StandIn:
    plasma: WarmPlasma
    waves: Waves
    fastest: np.ndarray  # the frequency, for each mode, that the step must resolve for it to be safe


class AliasingTest:
    """Species that drift together are tested together, since a relative drift may be truly unstable."""

    def __init__(self, survey: Survey, k: np.ndarray) -> None:
        case = self._case = survey.case
        self._stand_ins = [_stand_in(survey, k, *group) for group in _groups(survey)]
        work = np.clip(case.f_points * case.time.steps / _POINTS_FOR_UNIT_WORK, _LEAST_WORK, _MOST_WORK)
        self._work = work / max(len(self._stand_ins), 1)

    def fastest(self, scheme: Scheme, dt: float, slowest: float) -> tuple[float, int] | None:
        """The highest growth rate, to 3%, and its mode's index. A rate below `slowest` does not count."""
        found = [_fastest(*suspects, scheme, dt) for suspects in self._growing(scheme, dt, slowest)]
        return max(found, default=None)

    def is_safe(self, scheme: Scheme, dt: float, slowest: float) -> bool:
        return next(self._growing(scheme, dt, slowest), None) is None

    def _growing(
        self, scheme: Scheme, dt: float, slowest: float
    ) -> Iterator[tuple[_StandIn, np.ndarray, float]]:
        work = self._work / (10 if scheme.order == 4 else 1)
        for one in self._stand_ins:
            modes = np.flatnonzero(one.fastest * dt > _RESOLVED)
            if not len(modes):
                continue
            steps = np.clip(work / len(modes), _FEWEST_STEPS, _MOST_STEPS / (8 if scheme.order == 4 else 1))
            rate = max(slowest, 2 / (steps * dt))
            most = int(np.ceil(work * rate * dt / 2))
            modes = modes[np.unique(np.linspace(0, len(modes) - 1, min(most, len(modes))).astype(int))]
            modes = modes[grow_faster(one.plasma, one.waves[modes], scheme, dt, rate)]
            if len(modes):
                yield one, modes, rate


def _fastest(one: _StandIn, modes: np.ndarray, low: float, scheme: Scheme, dt: float) -> tuple[float, int]:
    high = 4 / dt
    while high > 1.06 * low:
        middle = (low * high) ** 0.5
        memory = float(np.clip(_MOST_STEPS * middle * dt, 8, 24))
        growing = modes[grow_faster(one.plasma, one.waves[modes], scheme, dt, middle, memory)]
        low, high, modes = (middle, high, growing) if len(growing) else (low, middle, modes)
    return (low * high) ** 0.5, int(modes[0])


def _groups(survey: Survey) -> Iterator[tuple[list[Population], np.ndarray, np.ndarray]]:
    """Species, the drift that they share, and the guide field that they are taken to feel."""
    physics, guide, seen = survey.case.physics, survey.guide_field, []
    charged = [one for one in survey.occupied if one.plasma_frequency > 0]
    for one in charged:
        speed, heat = np.linalg.norm(one.drift), np.linalg.norm(one.thermal_speed)
        members = [each for each in charged if np.linalg.norm(each.drift - one.drift) <= (speed + heat) / 10]
        if (names := [each.name for each in members]) in seen or speed >= physics.c:
            continue
        seen.append(names)
        drift = np.pad(one.drift, (0, 3 - len(one.drift))) * (speed > 1e-6 * heat)
        if not guide.any():
            yield members, drift, guide
            continue
        along = guide * (drift @ guide) / (guide @ guide)
        yield members, along, guide
        weak = abs(one.gyrofrequency(survey.guide_strength)) < one.plasma_frequency
        if weak and np.linalg.norm(drift - along) > heat:
            yield members, drift, 0 * guide


def _stand_in(
    survey: Survey, k: np.ndarray, members: list[Population], drift: np.ndarray, guide: np.ndarray
) -> _StandIn:
    case = survey.case
    axis = guide if guide.any() else drift if drift.any() else np.eye(3)[0]
    axis = axis / np.linalg.norm(axis)
    speed, wavenumber = float(drift @ axis), np.linalg.norm(k, axis=1)
    species = [_warm(survey, one, drift, guide) for one in members]
    is_local = case.scheme.streaming == "local"
    polarisations = {1: (), 2: (1,) if guide.any() else (2,), 3: (1, 2)}[case.momentum_dims]
    plasma = WarmPlasma(
        species, speed, case.physics.c, () if isinf(case.physics.c) else polarisations, is_local
    )

    omega = light_frequencies(case, wavenumber)
    of_fields, dims, spacing = k.copy(), case.space.dims, np.array(Mesh(case).spacing)
    if is_local:
        of_fields[:, :dims] = (
            modified_wavenumber(k[:, :dims] * spacing, case.scheme.space_interpolation) / spacing
        )
    waves = Waves.about(axis, k, of_fields, omega)
    motion = [4 * (wavenumber * one.variance.max() ** 0.5 + abs(one.gyrofrequency)) for one in species]
    waving = np.sqrt(np.where(np.isinf(omega), 0.0, omega) ** 2 + sum(one.response.max() for one in species))
    return _StandIn(plasma, waves, waving + np.abs(k @ drift) + np.max(motion, axis=0))


def _warm(survey: Survey, one: Population, drift: np.ndarray, guide: np.ndarray) -> WarmSpecies:
    case, species, dims = survey.case, one.species, survey.case.momentum_dims
    slowing = 1 - case.physics.inverse_c2 * drift @ drift
    mobility = one.mobility.sum() / (dims - 1 + slowing) * np.array([1, 1, slowing])
    heat = one.thermal_speed**2 / one.mobility
    strength, gyrofrequency, dephasing = float(np.linalg.norm(guide)), 0.0, 0.0
    if strength:
        across = 1 - (guide[:dims] / strength) ** 2
        heat = np.array([heat @ across / across.sum()])
        gyrofrequency = one.gyrofrequency(strength)
        if slowing < 0.99:  # the mean of 1/γ, where the particles' speed is along the field
            gyrofrequency = species.charge / species.mass * strength * mobility[0]
        # A harmonic is blurred by collisions, and by the spread of γ and of B.
        spread = (
            heat[0] * mobility[0] * case.physics.inverse_c2 / slowing + survey.strongest_field / strength - 1
        )
        rates = [each.rates.min() for each in scatterings(survey) if each.population is one]
        dephasing = 2 * (abs(gyrofrequency) * max(spread, 0.0) + sum(rates))
    response = species.charge**2 / species.mass * survey.typical_density(one) * mobility
    flight = SpectralFlight(drift)
    if case.scheme.streaming == "local":
        floor_frequency = abs(species.charge) * (one.density.max() / species.mass) ** 0.5
        stencil = Mesh(case).spacing, case.scheme.space_interpolation, floor_frequency
        flight = LocalFlight(drift, one.thermal_speed, *stencil)
    return WarmSpecies(response, heat.min() * mobility, gyrofrequency, dephasing, flight)
