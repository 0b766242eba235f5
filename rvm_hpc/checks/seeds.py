"""Warnings about the seed, the variation in space that a case starts with: it is missing, or not held."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.checks.collisions import rates_vary_in_space
from rvm_hpc.checks.survey import Survey

_ROUNDING = 1e-10  # of the largest value of a field or a moment


def no_seed(survey: Survey) -> Iterator[str]:
    """Warn of a case in which nothing can happen."""
    case = survey.case
    grid_holds_waves = any(case.space.highest_modes)
    is_driven = case.external or case.antenna or case.laser or case.accelerations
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
        elif survey.fails("unresolved input", worst.unresolved):
            yield (
                f"{key} has a seed that the grid cannot hold: it varies along {SPACE_AXES[worst.axis]} "
                f"faster than mode {survey.case.space.highest_modes[worst.axis]}, and will be lost or taken "
                "for a longer wave. Raise space.points to more than two for each of its wavelengths."
            )
