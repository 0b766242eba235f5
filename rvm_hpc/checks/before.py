"""Warnings that can be given before a run.

A check is a function that takes a `Survey` and yields its warnings. A new one is one entry in `_CHECKS`.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.checks import (
    collisions,
    drivers,
    gyration,
    lasers,
    light,
    resolution,
    seeds,
    walls,
)
from rvm_hpc.checks.disk import history_bytes
from rvm_hpc.checks.survey import Survey
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.assumptions import Assumption, keys_that_break
from rvm_hpc.tableaux import tableau

_WHOLE_WITHIN = 1e-6  # of a step
_MOST_FASTER_THAN_LIGHT = 0.01  # of a species
_MOST_NET_CHARGE = 1e-3  # of the charge of one sign
_LARGE_HISTORY, _ADVISED_HISTORY = 1e9, 4e8  # bytes


class Foreseen(NamedTuple):
    warnings: list[str]  # each with the key to change. A sound case gets none
    measures: dict[str, float]  # those of resolution that the case alone decides


def foreseen(case: Case) -> Foreseen:
    try:
        survey = Survey(case)
        return Foreseen(warnings_from(survey), survey.measures)
    except CaseError as error:  # a formula fails at a sampled point, which need not be one of the run's
        return Foreseen([f"The case could not be checked. {error}"], {})


def warnings_from(survey: Survey) -> list[str]:
    """The warnings of every check whose assumptions hold for the surveyed case."""
    messages: list[str] = []
    for check, assumptions in _CHECKS.items():
        is_stepped_over = survey.case.scheme.method == "semi-implicit" and check in _ABOUT_FAST_WAVES
        if is_stepped_over or keys_that_break(survey.case, *assumptions):
            continue
        # Numbers so extreme that a check overflows are for the run to report.
        with np.errstate(all="ignore"), suppress(ArithmeticError):
            messages += check(survey)
    return messages


def _failing_external_field(survey: Survey) -> Iterator[str]:
    if survey.external_error:
        yield f"The run will stop before its end. {survey.external_error}"


def _end_between_steps(survey: Survey) -> Iterator[str]:
    time = survey.case.time
    if abs(time.end / time.step - time.steps) > _WHOLE_WITHIN:
        yield (
            f"time.end = {time.end:.10g} is not a whole number of steps of {time.step:.10g}. "
            f"The run takes {time.steps} steps and ends at t = {time.steps * time.step:.10g}."
        )


def _integrator_of_lower_order(survey: Survey) -> Iterator[str]:
    case, scheme = survey.case, survey.case.scheme
    integrator = tableau(scheme.maxwell, scheme.theta) if scheme.maxwell else None
    if case.can_have_light and scheme.order == 4 and integrator is not None and integrator.order < 4:
        yield (
            f'scheme.maxwell = "{scheme.maxwell}" is only of order {integrator.order}, so the run may not '
            'reach scheme.order = 4. Use "radau5".'
        )


def _faster_than_light(survey: Survey) -> Iterator[str]:
    for one in survey.occupied:
        if one.faster_than_light > _MOST_FASTER_THAN_LIGHT:
            yield (
                f"With γ = 1, {100 * one.faster_than_light:.3g}% of {one.name} move faster than light. "
                f"Set physics.relativistic = true, or raise physics.c from {survey.case.physics.c:g}."
            )


def _not_neutral(survey: Survey) -> Iterator[str]:
    """Species that are all of one sign, such as two beams of electrons, are meant to have a background."""
    charges = np.array([one.species.charge * one.mean_density for one in survey.populations])
    has_both_signs = charges.min() < 0 < charges.max()
    is_charged = abs(charges.sum()) > _MOST_NET_CHARGE * np.abs(charges).sum() / 2
    if has_both_signs and is_charged and survey.holds_initial_modes:
        keys = " or ".join(f"species.{one.name}.f" for one in survey.occupied)
        yield (
            f"The species are not neutral: their charge densities sum to {charges.sum():.3g}, which a fixed "
            f"background will cancel. Unless that is meant, rescale {keys}."
        )


def _profile_without_background(survey: Survey) -> Iterator[str]:
    if survey.case.physics.background != "uniform":
        return
    field_from_gauss = survey.modes.of(survey.charge) * survey.modes.inverse_wavenumber
    field_energy = np.sum(np.abs(field_from_gauss) ** 2)
    thermal_energy = sum(one.thermal_energy for one in survey.occupied)
    if field_energy > thermal_energy > 0:
        yield (
            "Over a uniform background, the density profile makes an electric field with "
            f"{field_energy / thermal_energy:.3g} times the thermal energy, which will drive violent plasma "
            'oscillations. For a neutral profile set physics.background = "matched".'
        )


def _large_history(survey: Survey) -> Iterator[str]:
    case, size = survey.case, history_bytes(survey.case)
    if sum(size) > _LARGE_HISTORY:
        key = "fields_every" if size.fields > size.totals else "every"
        interval = case.cadence(getattr(case.output, key)) * case.time.step
        advised = min(interval * max(size) / _ADVISED_HISTORY, case.time.end)
        yield (
            f"The history will take {sum(size) / 1e9:.3g} GB. Set output.{key} = {advised:.2g} or more, "
            "unless you need every record."
        )


_PERIODIC = Assumption.PERIODIC

# Each check, and what it assumes. It is skipped for a case of which that is not true.
_CHECKS: dict[Callable[[Survey], Iterator[str]], tuple[Assumption, ...]] = {
    _end_between_steps: (),
    _failing_external_field: (),
    drivers.fast_in_time: (),
    drivers.fast_along_orbits: (),
    drivers.divergent_field: (),
    resolution.cut_off_distribution: (),
    resolution.narrow_distribution: (),
    gyration.false_force: (),
    resolution.unresolved_frequencies: (),
    seeds.no_seed: (_PERIODIC,),
    seeds.seeds_that_do_not_fit: (_PERIODIC,),
    _faster_than_light: (),
    _not_neutral: (_PERIODIC,),
    _profile_without_background: (_PERIODIC,),
    light.unbalanced_field: (_PERIODIC,),
    light.field_without_current: (),
    light.mean_current_at_a_distance: (_PERIODIC,),
    walls.unresolved_sheath: (),
    collisions.failing_rate: (),
    collisions.splitting_error: (),
    collisions.transport_without_all_axes: (),
    resolution.cut_off_source: (),
    resolution.narrow_source: (),
    lasers.laser_faults: (),
    _integrator_of_lower_order: (),
    _large_history: (),
}

# Checks of plasma oscillations and the Debye length, which the semi-implicit method steps over.
_ABOUT_FAST_WAVES = (resolution.unresolved_frequencies, walls.unresolved_sheath)
