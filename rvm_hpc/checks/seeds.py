"""Warnings about the seed, the variation in space that a case starts with: it is missing, or it is not held.

A seed is not held if the grid of space is too coarse for it, or if the grid of momentum makes it recur.
"""

from collections.abc import Iterator
from math import ceil, pi

import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.plasma.numerical_diffusion import ALONG_FIELD
from rvm_hpc.case.plasma.population import Population, cells_per_width
from rvm_hpc.checks.collisions import rates_vary_in_space, scatterings
from rvm_hpc.checks.resolution import MOST_UNRESOLVED
from rvm_hpc.checks.survey import Survey

MOST_UNRESOLVED_OF_A_WAVE = 0.5  # of a variation, for its main mode to be taken for the wave that it starts

_ROUNDING = 1e-10  # of the largest value of a field or a moment
_E_FOLDINGS_TO_VANISH = 14.0  # which leave a millionth of a wave
_MARGIN = 1.2  # on the points that would put a recurrence at the very end of the run

Wavelengths = dict[int, float]  # of one wave, by each axis along which it varies


def no_seed(survey: Survey) -> Iterator[str]:
    """Warn of a case in which nothing can happen."""
    case = survey.case
    grid_holds_waves = any(case.space.highest_modes)
    is_driven = case.external or case.antenna or case.laser
    # A fixed return current cancels the net current only until a guide field turns that.
    current_drives = case.physics.mean_current == "keep" or survey.guide_field.any()
    has_uniform_oscillation = case.physics.mean_current != "remove" and (
        survey.electric.any() or (current_drives and survey.net_current.any())
    )
    if grid_holds_waves and not (is_driven or has_uniform_oscillation or _varies_in_space(survey)):
        yield (
            "Nothing seeds a wave: f and the fields are uniform in space, and will stay so, since this "
            f"method has no noise of its own. Multiply species.{next(iter(case.species))}.f by (1 + "
            "1e-4*noise(1)), or put a ripple in [fields]."
        )


def _varies_in_space(survey: Survey) -> bool:
    if survey.variations or rates_vary_in_space(survey):
        return True
    # `variations` looks along a few lines, and can miss something small that the whole grid shows.
    profiles = [survey.charge, *survey.current, *survey.electric, *survey.magnetic]
    return any(
        np.ptp(profile) > _ROUNDING * max(np.abs(profile).max(), survey.gross_current) for profile in profiles
    )


def seeds_that_do_not_fit(survey: Survey) -> Iterator[str]:
    """Warn of a formula that is not periodic in the box, or that varies faster than the grid can hold."""
    for key in dict.fromkeys(variation.key for variation in survey.variations):
        along_axes = [variation for variation in survey.variations if variation.key == key]
        not_periodic = [SPACE_AXES[variation.axis] for variation in along_axes if not variation.is_periodic]
        worst = max(along_axes, key=lambda variation: variation.unresolved)
        if not_periodic:
            yield (
                f"{key} is not periodic in {' or '.join(not_periodic)}: it jumps at the end of the box, and "
                "the grid cannot hold that seed. Make space.length a whole number of its wavelengths."
            )
        elif worst.unresolved > MOST_UNRESOLVED:
            yield (
                f"{key} has a seed that the grid cannot hold: it varies along {SPACE_AXES[worst.axis]} "
                f"faster than mode {survey.case.space.highest_modes[worst.axis]}, and will be lost or taken "
                "for a longer wave. Raise space.points to more than two for each of its wavelengths."
            )


def recurrence(survey: Survey) -> Iterator[str]:
    """Warn of a wave that phase mixing removes, and that the grid of velocities brings back at 2π/(k Δv)."""
    case, waves = survey.case, _seeded_waves(survey)
    if not waves:
        return
    for one in survey.occupied:
        time, axis = min(_recurrence_time(one, wavelengths) for wavelengths in waves)
        if time >= case.time.end or _collisional_e_foldings(survey, one) >= _E_FOLDINGS_TO_VANISH:
            continue
        # Gyration moves the wave's fine structure across the grid, where interpolation smooths it away.
        has_gyrated = abs(one.gyrofrequency(survey.guide_strength)) * time > 2 * pi
        is_across_guide_field = abs(survey.guide_field[axis]) < ALONG_FIELD * survey.guide_strength
        if has_gyrated and is_across_guide_field:
            continue
        enough = ceil(_MARGIN * one.species.points[axis] * case.time.end / time)
        yield (
            f"Recurrence: the momentum grid of {one.name} brings the initial wave back at t = {time:.3g}, "
            f"before time.end = {case.time.end:g}. Raise species.{one.name}.points along "
            f"{MOMENTUM_AXES[axis]} to {enough}, or end sooner."
        )


def _seeded_waves(survey: Survey) -> list[Wavelengths]:
    """The main wave of each formula that varies in space."""
    waves: dict[str, Wavelengths] = {}
    for variation in survey.variations:
        if variation.main_mode and variation.unresolved < MOST_UNRESOLVED_OF_A_WAVE:
            wavelength = survey.case.space.length[variation.axis] / variation.main_mode
            waves.setdefault(variation.key, {})[variation.axis] = wavelength
    return list(waves.values())


def _recurrence_time(one: Population, wavelengths: Wavelengths) -> tuple[float, int]:
    """When a wave first recurs, and the axis that sets that time.

    An oblique wave is back once it has recurred along every axis, except those along which it has not yet
    phase-mixed.
    """
    spacing = one.velocity_spacing
    times = sorted((wavelength / spacing[axis], axis) for axis, wavelength in wavelengths.items())
    for index, (time, axis) in enumerate(times[:-1]):
        later_axes = [later for _, later in times[index + 1 :]]
        if all(pi * one.thermal_speed[later] * time < wavelengths[later] for later in later_axes):
            return time, axis
    return times[-1]


def _collisional_e_foldings(survey: Survey, one: Population) -> float:
    """How far collisions and relaxation, where they are slowest, damp a wave before the first recurrence."""
    lengths, spacing = survey.case.space.length, one.velocity_spacing
    wavelengths = [lengths[seed.axis] / seed.main_mode for seed in survey.variations if seed.main_mode]
    damping_rate = 0.0
    for scattering in scatterings(survey, of=one):
        rate = scattering.rates.mean(axis=0).min()
        if scattering.operator == "dougherty":  # diffusion is faster on the fine ripples that a wave becomes
            rate *= 2 * min(cells_per_width(one, axis) for axis in range(len(spacing))) ** 2
        damping_rate += rate
    return damping_rate * min(wavelengths) / spacing.max()
