"""Whether the step will make a wave grow by confusing it with the motion of the particles.

A kick cannot tell apart frequencies that differ by 2π/dt. So light may resonate with a drift, as in numerical
Cherenkov radiation, or with a harmonic of the gyration. This module describes a case as drifting Maxwellians,
and `numerics.warm_step` finds which of their modes grow.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, isinf
from typing import NamedTuple

import numpy as np

from rvm_hpc.case import Case, Scheme
from rvm_hpc.case.plasma.population import Population
from rvm_hpc.checks.collisions import scatterings
from rvm_hpc.checks.survey import Survey
from rvm_hpc.numerics.flights import LocalFlight, SpectralFlight
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.numerics.stencil_modes import modified_wavenumber
from rvm_hpc.numerics.warm_step import WarmPlasma, WarmSpecies, Waves, grow_faster

_RESOLVED_PHASE = 2.5  # radians in a step, of the wave and the particles' fastest motion together
_THERMAL_WIDTHS = 4  # out to the fastest particles that matter
_GYRO_HARMONICS = 4
_SAME_DRIFT = 0.1  # the most that two drifts differ, over the drift plus the thermal speed
_NO_DRIFT = 1e-6  # of the thermal speed

# The test's work is counted in modes times steps. It is allowed about a tenth of the run's own time.
_POINT_STEPS_FOR_UNIT_WORK = 2e5
_LEAST_WORK, _MOST_WORK = 2**14, 2**16
_FEWEST_STEPS, _MOST_STEPS = 128, 4096  # that one mode is followed for
_E_FOLDINGS_TO_SEE = 2  # within those steps
_SHORTEST_MEMORY, _LONGEST_MEMORY = 8, 24  # e-foldings, as `grow_faster` takes them
_FASTEST_GROWTH = 4  # e-foldings in a step, from which the bisection starts
_BRACKET = 1.06  # the ratio of the bounds on a rate, at which it stops


class _Group(NamedTuple):
    """Species that drift together. Vectors have three components."""

    members: list[Population]
    drift: np.ndarray
    guide_field: np.ndarray  # that they are taken to feel


@dataclass(frozen=True)
class _Model:
    """A stable, warm plasma in place of one group, and the modes of the box."""

    plasma: WarmPlasma
    waves: Waves
    highest_frequencies: np.ndarray  # for each mode. A step that resolves it cannot alias anything


class _Growing(NamedTuple):
    model: _Model
    modes: np.ndarray  # indices into the model's waves
    least_rate: float  # which all of them exceed


class AliasingTest:
    """Tests the modes with wavevectors `k`, as (modes, 3), with any scheme and step.

    Only species that drift together are tested together, since a relative drift may be truly unstable.
    """

    def __init__(self, survey: Survey, k: np.ndarray) -> None:
        case = survey.case
        self._models = [_model(survey, k, group) for group in _groups(survey)]
        work = np.clip(case.f_points * case.time.steps / _POINT_STEPS_FOR_UNIT_WORK, _LEAST_WORK, _MOST_WORK)
        self._work_a_model = work / max(len(self._models), 1)

    def fastest(self, scheme: Scheme, dt: float, slowest: float) -> tuple[float, int] | None:
        """The highest growth rate, to 3%, and the index of its mode. One below `slowest` does not count."""
        found = [_bisect_rate(growing, scheme, dt) for growing in self._growing(scheme, dt, slowest)]
        return max(found, default=None)

    def is_safe(self, scheme: Scheme, dt: float, slowest: float) -> bool:
        """Whether no mode is found that grows faster than `slowest`."""
        return next(self._growing(scheme, dt, slowest), None) is None

    def _growing(self, scheme: Scheme, dt: float, slowest: float) -> Iterator[_Growing]:
        work, most_steps = self._work_a_model, _MOST_STEPS
        if scheme.order == 4:  # whose five substeps all act on each other
            work, most_steps = work / 10, most_steps // 8
        for model in self._models:
            modes = np.flatnonzero(model.highest_frequencies * dt > _RESOLVED_PHASE)
            if not len(modes):
                continue
            # A slower growth takes more steps to see, so the work limits both the rate and the modes.
            steps = np.clip(work / len(modes), _FEWEST_STEPS, most_steps)
            rate = max(slowest, _E_FOLDINGS_TO_SEE / (steps * dt))
            affordable = min(ceil(work * rate * dt / _E_FOLDINGS_TO_SEE), len(modes))
            tested = modes[np.unique(np.linspace(0, len(modes) - 1, affordable).astype(int))]
            growing = tested[grow_faster(model.plasma, model.waves[tested], scheme, dt, rate)]
            if len(growing):
                yield _Growing(model, growing, rate)


def _bisect_rate(growing: _Growing, scheme: Scheme, dt: float) -> tuple[float, int]:
    """The highest growth rate among these modes, and the index of the mode that has it."""
    model, modes, low = growing
    high = _FASTEST_GROWTH / dt
    while high > _BRACKET * low:
        middle = (low * high) ** 0.5
        memory = float(np.clip(_MOST_STEPS * middle * dt, _SHORTEST_MEMORY, _LONGEST_MEMORY))
        faster = modes[grow_faster(model.plasma, model.waves[modes], scheme, dt, middle, memory)]
        if len(faster):
            low, modes = middle, faster
        else:
            high = middle
    return (low * high) ** 0.5, int(modes[0])


def _groups(survey: Survey) -> Iterator[_Group]:
    guide, seen = survey.guide_field, []
    charged = [one for one in survey.occupied if one.plasma_frequency > 0]
    for one in charged:
        speed, thermal_speed = np.linalg.norm(one.drift), np.linalg.norm(one.thermal_speed)
        tolerance = _SAME_DRIFT * (speed + thermal_speed)
        members = [other for other in charged if np.linalg.norm(other.drift - one.drift) <= tolerance]
        names = [member.name for member in members]
        if names in seen or speed >= survey.case.physics.c:
            continue
        seen.append(names)
        drift = np.zeros(3)
        if speed > _NO_DRIFT * thermal_speed:
            drift[: len(one.drift)] = one.drift
        if not guide.any():
            yield _Group(members, drift, guide)
            continue
        # The model can drift only along B. A fast drift across a weak B is tested again, without that B.
        parallel_drift = guide * (drift @ guide) / (guide @ guide)
        yield _Group(members, parallel_drift, guide)
        is_weak = abs(one.gyrofrequency(survey.guide_strength)) < one.plasma_frequency
        if is_weak and np.linalg.norm(drift - parallel_drift) > thermal_speed:
            yield _Group(members, drift, np.zeros(3))


def _model(survey: Survey, k: np.ndarray, group: _Group) -> _Model:
    case, is_local = survey.case, survey.case.scheme.streaming == "local"
    # The model's axis of symmetry.
    axis = next(vector for vector in (group.guide_field, group.drift, np.eye(3)[0]) if vector.any())
    axis = axis / np.linalg.norm(axis)
    species = [_warm_species(survey, member, group) for member in group.members]
    plasma = WarmPlasma(
        species,
        drift=float(group.drift @ axis),
        c=case.physics.c,
        polarisations=_polarisations(case, is_magnetised=bool(group.guide_field.any())),
        samples_thrice=is_local,
        mean_frequency_squared=sum(member.plasma_frequency**2 for member in group.members),
    )

    wavenumber = np.linalg.norm(k, axis=1)
    omega = light_frequencies(case, wavenumber)
    k_of_fields = k.copy()
    if is_local:  # the field solver then takes k to point along the stencil's modified wavenumber
        dims, spacing = case.space.dims, np.array(Mesh(case).spacing)
        degree = case.scheme.space_interpolation
        k_of_fields[:, :dims] = modified_wavenumber(k[:, :dims] * spacing, degree) / spacing

    plasma_frequency_squared = sum(one.response.max() for one in species)
    wave_frequency = np.sqrt(np.where(np.isinf(omega), 0.0, omega) ** 2 + plasma_frequency_squared)
    doppler_shift = np.abs(k @ group.drift)
    thermal_motion = [
        _THERMAL_WIDTHS * wavenumber * one.variance.max() ** 0.5 + _GYRO_HARMONICS * abs(one.gyrofrequency)
        for one in species
    ]
    return _Model(
        plasma=plasma,
        waves=Waves.about(axis, k, k_of_fields, omega),
        highest_frequencies=wave_frequency + doppler_shift + np.max(thermal_motion, axis=0),
    )


def _polarisations(case: Case, is_magnetised: bool) -> tuple[int, ...]:
    """The directions across k that light can have: 1 is across the model's axis too, and 2 is the other."""
    if isinf(case.physics.c) or case.momentum_dims == 1:
        return ()
    if case.momentum_dims == 2:  # E lies in the plane of the momenta, which B is across and a drift is in
        return (1,) if is_magnetised else (2,)
    return (1, 2)


def _warm_species(survey: Survey, one: Population, group: _Group) -> WarmSpecies:
    """The Maxwellian in place of a species. Its vectors have the axis of the drift last."""
    case, species, dims = survey.case, one.species, survey.case.momentum_dims
    # Along a drift, inertia is higher by the drift's γ².
    inverse_gamma_squared = 1 - case.physics.inverse_c2 * group.drift @ group.drift
    mobility_across = one.mobility.sum() / (dims - 1 + inverse_gamma_squared)
    mobility = mobility_across * np.array([1, 1, inverse_gamma_squared])
    temperatures = one.thermal_speed**2 / one.mobility  # T/m along each axis of the case

    temperature, gyrofrequency, dephasing = temperatures.min(), 0.0, 0.0
    if strength := float(np.linalg.norm(group.guide_field)):
        sine_squared = 1 - (group.guide_field[:dims] / strength) ** 2
        temperature = temperatures @ sine_squared / sine_squared.sum()  # across B
        gyrofrequency = one.gyrofrequency(strength)
        if inverse_gamma_squared < 0.99:  # for a fast drift along B, the mobility across it is the mean 1/γ
            gyrofrequency = species.charge / species.mass * strength * mobility_across
        # A harmonic is blurred by the spreads of γ and of B, and by collisions.
        spread_of_gamma = temperature * mobility_across * case.physics.inverse_c2 / inverse_gamma_squared
        spread_of_field = survey.strongest_field / strength - 1
        collision_rate = sum(scattering.rates.min() for scattering in scatterings(survey, of=one))
        dephasing = 2 * (abs(gyrofrequency) * max(spread_of_gamma + spread_of_field, 0.0) + collision_rate)

    flight = SpectralFlight(group.drift)
    if case.scheme.streaming == "local":
        highest_plasma_frequency = abs(species.charge) * (one.density.max() / species.mass) ** 0.5
        spacing, degree = Mesh(case).spacing, case.scheme.space_interpolation
        flight = LocalFlight(group.drift, one.thermal_speed, spacing, degree, highest_plasma_frequency)
    response = species.charge**2 / species.mass * survey.typical_density(one) * mobility
    return WarmSpecies(response, temperature * mobility, gyrofrequency, dephasing, flight)
