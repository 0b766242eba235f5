"""Warnings that can be given before a run. A new one is one entry in `_CHECKS`."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.checks import (
    collisions,
    drivers,
    gyration,
    lasers,
    light,
    resolution,
    stability,
    streaming,
    walls,
)
from rvm_hpc.checks.disk import history_bytes
from rvm_hpc.checks.survey import Survey
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.assumptions import Assumption, keys_that_break
from rvm_hpc.tableaux import tableau


def case_warnings(case: Case) -> list[str]:
    """What is likely to go wrong with a case, each with the key to change. A sound case gets none."""
    try:
        return warnings_from(Survey(case))
    except CaseError as error:  # at a sampled point, which need not be one of the run's
        return [f"The case could not be checked. {error}"]


def warnings_from(survey: Survey) -> list[str]:
    messages: list[str] = []
    for check, assumptions in _CHECKS.items():
        if keys_that_break(survey.case, *assumptions):
            continue
        # Numbers so extreme that a check overflows are the run's to report.
        with np.errstate(all="ignore"), suppress(ArithmeticError, np.linalg.LinAlgError):
            messages += check(survey)
    return messages


def _failing_driver(survey: Survey) -> Iterator[str]:
    if survey.external_fault:
        yield f"The run will stop before its end. {survey.external_fault}"


def _moved_end(survey: Survey) -> Iterator[str]:
    time = survey.case.time
    if abs(time.end / time.step - time.steps) > 1e-6:
        yield (
            f"time.end = {time.end:.10g} is not a whole number of steps of {time.step:.10g}. "
            f"The run takes {time.steps} steps and ends at t = {time.steps * time.step:.10g}."
        )


def _capped_order(survey: Survey) -> Iterator[str]:
    case, scheme = survey.case, survey.case.scheme
    has_light = case.momentum_dims > 1 and np.isfinite(case.physics.c)
    integrator = tableau(scheme.maxwell, scheme.theta) if scheme.maxwell else None
    if has_light and scheme.order == 4 and integrator is not None and integrator.order < 4:
        yield (
            f'scheme.maxwell = "{scheme.maxwell}" is only of order {integrator.order}, which may cap '
            'scheme.order = 4. Use "radau5".'
        )


def _faster_than_light(survey: Survey) -> Iterator[str]:
    for one in survey.occupied:
        if one.faster_than_light > 0.01:
            yield (
                f"With γ = 1, {100 * one.faster_than_light:.3g}% of {one.name} move faster than light. "
                f"Set physics.relativistic = true, or raise physics.c from {survey.case.physics.c:g}."
            )


def _not_neutral(survey: Survey) -> Iterator[str]:
    """Species of one sign, such as two beams of electrons, are meant to have a background."""
    charges = np.array([one.species.charge * one.mean_density for one in survey.populations])
    mixed = charges.min() < 0 < charges.max()
    if mixed and survey.faithful and abs(charges.sum()) > 1e-3 * np.abs(charges).sum() / 2:
        keys = " or ".join(f"species.{one.name}.f" for one in survey.occupied)
        yield (
            f"The species are not neutral: their charge densities sum to {charges.sum():.3g}, which a fixed "
            f"background will cancel. Unless that is meant, rescale {keys}."
        )


def _profile_without_background(survey: Survey) -> Iterator[str]:
    if survey.case.physics.background != "uniform":
        return
    field_energy = np.sum(np.abs(survey.modes.of(survey.charge) * survey.modes.inverse_wavenumber) ** 2)
    thermal_energy = sum(one.mean_density * one.temperature.sum() / 2 for one in survey.occupied)
    if field_energy > thermal_energy > 0:
        yield (
            "Over a uniform background, the density profile makes an electric field with "
            f"{field_energy / thermal_energy:.3g} times the thermal energy, which will throw the plasma "
            "about. "
            'For a neutral profile set physics.background = "matched".'
        )


def _large_history(survey: Survey) -> Iterator[str]:
    case = survey.case
    series, fields = history_bytes(case)
    if series + fields > 1e9:
        key = "fields_every" if fields > series else "every"
        every = case.cadence(getattr(case.output, key)) * case.time.step
        yield (
            f"The history will take {(series + fields) / 1e9:.3g} GB. Set output.{key} = "
            f"{min(every * max(series, fields) / 4e8, case.time.end):.2g} or more, unless you need every row."
        )


_PERIODIC = Assumption.PERIODIC

# Each check, and what it assumes. It is skipped for a case of which that is not true.
_CHECKS: dict[Callable[[Survey], Iterator[str]], tuple[Assumption, ...]] = {
    _moved_end: (),
    _failing_driver: (),
    drivers.fast_in_time: (),
    drivers.fast_along_orbits: (),
    drivers.divergent_field: (),
    resolution.cut_off: (),
    resolution.narrow_distribution: (),
    resolution.sharp_edge: (),
    gyration.wear: (),
    gyration.coarse_for_larmor_radius: (),
    gyration.false_force: (),
    collisions.recurrence: (_PERIODIC,),
    resolution.unresolved_frequencies: (),
    collisions.no_seed: (_PERIODIC,),
    resolution.seeds_that_do_not_fit: (_PERIODIC,),
    _faster_than_light: (),
    _not_neutral: (_PERIODIC,),
    _profile_without_background: (_PERIODIC,),
    light.unbalanced_field: (_PERIODIC,),
    light.field_without_current: (),
    light.damped_light: (_PERIODIC,),
    light.mean_current_at_a_distance: (_PERIODIC,),
    stability.instability: (),
    streaming.smeared_seed: (_PERIODIC,),
    walls.unresolved_sheath: (),
    collisions.failing_rate: (),
    collisions.splitting_error: (),
    collisions.cut_off_source: (),
    lasers.laser_faults: (),
    _capped_order: (),
    _large_history: (),
}
