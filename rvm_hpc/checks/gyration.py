"""Warnings about a magnetised plasma: what gyration does to f on a grid, and to the balance of the forces."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from math import ceil, pi

import numpy as np

from rvm_hpc.case.plasma.numerical_diffusion import ALONG_FIELD, DEGREES, expected_changes, gyrations
from rvm_hpc.case.plasma.population import Population
from rvm_hpc.case.rules.combined import rounded_down
from rvm_hpc.checks.collisions import scatterings
from rvm_hpc.checks.false_damping import false_damping
from rvm_hpc.checks.seeds import MOST_UNRESOLVED_OF_A_WAVE
from rvm_hpc.checks.survey import Survey

_MOST_LOSS = 0.01  # of a wave's amplitude, while it lasts
_ADVISED_LOSS = _MOST_LOSS / 4
_REFINEMENT = 1.1  # from one momentum grid that is tried to the next
_E_FOLDINGS_OF_A_LIFETIME = 3

_MOST_GAMMA_ERROR = 0.005  # relative
_ADVISED_GAMMA_ERROR = _MOST_GAMMA_ERROR / 2
_FAST = 0.5  # v²/c²


def numerical_diffusion(survey: Survey) -> Iterator[str]:
    """Warn of gyration for so many steps, on so coarse a grid, that interpolation will change f."""
    case, degree = survey.case, survey.case.scheme.interpolation
    for gyration in gyrations(case):
        if (expected := expected_changes(gyration, degree)).is_slight:
            continue
        refinements = (_REFINEMENT**power for power in count(1))
        enough = next(
            finer for finer in refinements if expected_changes(gyration.refined(finer), degree).is_slight
        )
        degrees = [more for more in DEGREES if more > degree and expected_changes(gyration, more).is_slight]
        key, field = f"species.{gyration.name}", "the guide field" if survey.guide_field.any() else "B"
        yield (
            f"{key}.f has a thermal width of {gyration.width:.2g} cells across {field}. Over "
            f"{gyration.steps} steps of gyration, interpolation of degree {degree} will change its thermal "
            f"energy by about {expected.heating:.1%}, and its peak by {expected.distortion:.0%}. Raise "
            f"{key}.points for {gyration.width * enough:.2g} cells or more{_or_higher_degree(degrees)}."
        )


def _or_higher_degree(sufficient_degrees: list[int]) -> str:
    return f", or scheme.interpolation to {min(sufficient_degrees)}" if sufficient_degrees else ""


def coarse_for_larmor_radius(survey: Survey) -> Iterator[str]:
    """Warn of a momentum grid that will damp a seeded wave across the guide field."""
    case, strength, degree = survey.case, survey.guide_strength, survey.case.scheme.interpolation
    if not strength:
        return
    is_across = np.abs(survey.guide_field[: case.momentum_dims]) < ALONG_FIELD * strength
    for one in survey.occupied:
        for k in _seeded_wavevectors(survey):
            lifetime, damping_rate = _lifetime(survey, one, k), partial(false_damping, survey, one, k)
            lasts_a_turn = abs(one.gyrofrequency(strength)) * lifetime >= 2 * pi
            if not lasts_a_turn or damping_rate(degree) * lifetime <= _MOST_LOSS:
                continue
            advised_rate = _ADVISED_LOSS / lifetime
            refinements = (_REFINEMENT**power for power in count(1))
            enough = next(finer for finer in refinements if damping_rate(degree, finer) <= advised_rate)
            points = [
                ceil(n * enough) if across else n
                for n, across in zip(one.species.points, is_across, strict=True)
            ]
            degrees = [more for more in DEGREES if more > degree and damping_rate(more) <= advised_rate]
            yield (
                f"The momentum grid of {one.name} is too coarse for a wave across the guide field, and will "
                f"damp their part of it at a rate of about {damping_rate(degree):.1g}. Raise "
                f"species.{one.name}.points to {points}{_or_higher_degree(degrees)}."
            )
            break


def _seeded_wavevectors(survey: Survey) -> list[np.ndarray]:
    """The k of the main wave of each formula that varies in space, with three components."""
    wavevectors: dict[str, np.ndarray] = {}
    for seed in survey.variations:
        if seed.unresolved < MOST_UNRESOLVED_OF_A_WAVE and seed.is_periodic:
            k = wavevectors.setdefault(seed.key, np.zeros(3))
            k[seed.axis] = 2 * pi * seed.main_mode / survey.case.space.length[seed.axis]
    return list(wavevectors.values())


def _lifetime(survey: Survey, one: Population, k: np.ndarray) -> float:
    """How long a species keeps its part of a wave: until the run ends, or real physics has damped it."""
    case, strength = survey.case, survey.guide_strength
    direction = survey.guide_field / strength
    parallel_speed = np.linalg.norm(one.thermal_speed * direction[: case.momentum_dims])
    spread_of_gamma = np.mean(one.thermal_speed**2) * case.physics.inverse_c2
    damping_rate = (
        abs(k @ direction) * parallel_speed  # phase mixing along B
        + abs(one.gyrofrequency(strength)) * spread_of_gamma  # phase mixing of the gyration
        + sum(scattering.rates.min() for scattering in scatterings(survey, of=one))
    )
    if not damping_rate:
        return case.time.end
    return float(min(case.time.end, _E_FOLDINGS_OF_A_LIFETIME / damping_rate))


def false_force(survey: Survey) -> Iterator[str]:
    """Warn where E balances v × B on a fast species, since γ² multiplies any error of that balance."""
    case, scheme = survey.case, survey.case.scheme
    if scheme.order == 4 or not case.physics.inverse_c2 or not survey.external_electric:
        return
    corrects_drift = scheme.method in ("corrected", "semi-implicit", "coupled") and scheme.order == 2
    for one in survey.occupied:
        error = _gamma_error(survey, one, corrects_drift)
        if error > _MOST_GAMMA_ERROR:
            advised = rounded_down(case.time.step * (_ADVISED_GAMMA_ERROR / error) ** (1 / scheme.order))
            other_cure = "" if corrects_drift else ", or the default scheme.method and scheme.order"
            yield (
                f"E nearly cancels v × B on {one.name}, and at this step the scheme leaves a false force "
                f"that will swing their γ by about {error:.1%}. Set time.step = {advised:g} or "
                f"less{other_cure}."
            )


def _gamma_error(survey: Survey, one: Population, corrects_drift: bool) -> float:
    """The largest relative oscillation of γ that the kick causes, where a fast species drifts at E × B/B²."""
    case, rows = survey.case, one.present
    electric = (survey.electric + survey.external_electric[0])[:, rows]
    magnetic = survey.total_magnetic[0][:, rows]
    velocity = np.zeros((3, len(rows)))
    velocity[: case.momentum_dims] = one.flux[:, rows] / one.density[rows]
    v_cross_b = np.cross(velocity, magnetic, axis=0)
    is_balanced = np.linalg.norm(electric + v_cross_b, axis=0) < 0.5 * np.linalg.norm(v_cross_b, axis=0)

    beta_squared = np.sum(velocity**2, axis=0) * case.physics.inverse_c2
    half_turn = abs(one.species.charge / one.species.mass) * np.hypot.reduce(magnetic) * case.time.step / 2
    if case.scheme.order == 1:
        errors = half_turn * np.sqrt(beta_squared)
    else:
        errors = half_turn**2 * np.abs(2 / 3 - beta_squared) * beta_squared
    if corrects_drift:  # exactly so at the species' mean of 1/γ², which leaves the departure from that mean
        inverse_gamma_squared = 1 - np.minimum(beta_squared, 1 - 1e-15)
        mean = np.average(inverse_gamma_squared, weights=one.density[rows])
        errors *= np.abs(inverse_gamma_squared - mean) / inverse_gamma_squared
    return float(errors[is_balanced & (beta_squared > _FAST)].max(initial=0.0))
