"""The seed, the variation in space that a case starts with: it is missing, not held, or lost in rounding."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.schema.scheme import USE_DOUBLE
from rvm_hpc.checks.collisions import rates_vary_in_space
from rvm_hpc.checks.survey import Survey
from rvm_hpc.checks.variations import Variation
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.assumptions import Assumption, keys_that_break
from rvm_hpc.numerics.rounding import LAST_PLACE, slowest_phase

_ROUNDING = 1e-10  # of the largest value of a field or a moment
# What a seed changes f by in a step, in a single's last place. The first is lost, or drowned in noise.
_LEAST_CHANGE, _GOOD_CHANGE = 2, 40


def no_seed(survey: Survey) -> Iterator[str]:
    """Warn of a case in which nothing can happen."""
    case = survey.case
    # One point of space is chosen for any uniform plasma, and serves a case whose f changes in place.
    changes_in_place = keys_that_break(case, Assumption.COLLISIONLESS) or survey.guide_field.any()
    expects_waves = any(case.space.highest_modes) or (
        "space.points" in case.automatic and not changes_in_place
    )
    is_driven = case.external or case.antenna or case.laser or case.accelerations
    # A fixed return current cancels the net current only until a guide field turns that.
    current_drives = case.physics.mean_current == "keep" or survey.guide_field.any()
    has_uniform_oscillation = case.physics.mean_current != "remove" and (
        survey.electric.any() or (current_drives and survey.net_current.any())
    )
    if expects_waves and not (is_driven or has_uniform_oscillation or _varies_in_space(survey)):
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


def refuse_seed_under_noise(case: Case) -> None:
    """Raise `CaseError` if all that varies along some axis is too small for a single f to hold."""
    if not case.scheme.is_single or case.start or case.antenna or case.laser:
        return
    survey = Survey(case)
    has_sheath = any(end != "reflecting" for name in case.species for end in case.ends_of(name))
    for axis in range(has_sheath, case.space.dims):
        seeds = [(_change_in_a_step(survey, one), one.key) for one in survey.variations if one.axis == axis]
        change, key = max(seeds, default=(np.inf, ""))
        if change < _LEAST_CHANGE * LAST_PLACE:
            factor = float(f"{_GOOD_CHANGE * LAST_PLACE / change:.1g}")
            raise CaseError(
                f"{key}: its seed along {SPACE_AXES[axis]} is so small that single precision would lose it "
                f"in its noise. Make the seed {factor:g} times larger, or {USE_DOUBLE}."
            )


def _change_in_a_step(survey: Survey, seed: Variation) -> float:
    case, speeds = survey.case, [float(np.linalg.norm(one.thermal_speed)) for one in survey.populations]
    wavenumber = 2 * np.pi * seed.highest_mode / case.space.length[seed.axis]
    return _share_of_f(survey, seed) * slowest_phase(case, speeds, wavenumber, case.time.step)


def _share_of_f(survey: Survey, seed: Variation) -> float:
    """For a force, it is the impulse on a thermal particle that crosses the box's longest wave."""
    if seed.key.endswith((".f", ".source")):
        return seed.amplitude / seed.largest
    wavenumber, shares = 2 * np.pi / survey.case.space.length[seed.axis], []
    for one in survey.occupied:
        speed = max(float(np.linalg.norm(one.thermal_speed)), _ROUNDING)
        force = seed.amplitude * (speed if seed.key[:-1].endswith(".B") else 1.0)
        per_mass = 1.0 if seed.key.startswith("species.") else abs(one.species.charge / one.species.mass)
        shares.append(force * per_mass / (wavenumber * speed**2))
    return max(shares, default=np.inf)
