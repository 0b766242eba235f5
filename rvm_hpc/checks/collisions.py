"""The rates of collisions at the start, and the warnings that collisions and sources bring or take away."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rvm_hpc.case import Formula
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.rules.combined import acts, rounded_down
from rvm_hpc.checks import resolution
from rvm_hpc.checks.sampling import scattered_times
from rvm_hpc.checks.survey import Population, Survey
from rvm_hpc.errors import CaseError
from rvm_hpc.solver.operators.rates import Rate, collision_rate

_MOST_COLLISIONS = 0.1  # in a step
_FORGOTTEN = 14.0  # e-foldings, which leave a millionth of a wave


@dataclass(frozen=True)
class Scattering:
    """What one table of collisions, or a relaxation, does to one species in its initial state."""

    formula: Formula
    population: Population
    operator: str
    rates: np.ndarray  # at some times, and at the sampled points that hold particles
    fault: str | None  # which will stop the run, at some later time


def scatterings(survey: Survey) -> Iterator[Scattering]:
    occupied = {one.name: one for one in survey.occupied}
    for table in survey.case.collisions.values():
        if not (acts(table.rate) and all(name in occupied for name in table.species)):
            continue
        first, *others = partners = [occupied[name] for name in table.species]
        present = np.all([one.density > 1e-6 * one.density.max() for one in partners], axis=0)
        if present.any():
            rate_at = partial(collision_rate, survey.case, table)
            rates, fault = _sampled(survey, table.rate, rate_at, partners, present)
            yield Scattering(table.rate, first, table.operator, rates, fault)
            for second in others:
                one, two = (each.species.mass * each.density[present] for each in partners)
                yield Scattering(table.rate, second, table.operator, rates * one / two, None)
    for each in survey.occupied:
        if acts(rate := each.species.relaxation):
            sampled = _sampled(survey, rate, partial(Rate, rate), [each], each.density > 0)
            yield Scattering(rate, each, "relaxation", *sampled)


def _sampled(
    survey: Survey,
    formula: Formula,
    rate_at: Callable[..., Rate],
    partners: list[Population],
    present: np.ndarray,
) -> tuple[np.ndarray, str | None]:
    rates, states = [], [(one.density, np.where(present, one.local_temperature, 0.0)) for one in partners]
    try:
        rate = rate_at(survey.coordinates)
        for time in np.sort(scattered_times(survey.case, 16)) if "t" in formula.variables else [0.0]:
            rate.evaluate_locally(time, *states)
            rates.append(rate.values[present])
    except CaseError as error:
        return np.array(rates or [np.zeros(present.sum())]), str(error)
    return np.array(rates), None


def failing_rate(survey: Survey) -> Iterator[str]:
    for one in scatterings(survey):
        if one.fault:
            yield f"The run will stop before its end. {one.fault}"


def splitting_error(survey: Survey) -> Iterator[str]:
    """In a plasma that is uniform and left to itself, there is nothing to split collisions from."""
    case, fastest = survey.case, dict[str, float]()
    if survey.variations or case.external or _rates_seed_a_wave(survey):
        for one in scatterings(survey):
            if one.operator != "relaxation":
                fastest[one.formula.key] = max(fastest.get(one.formula.key, 0.0), one.rates.max())
    for key, rate in fastest.items():
        if rate * case.time.step > 1.001 * _MOST_COLLISIONS:
            yield (
                f"{key} gives ν dt up to {rate * case.time.step:.3g}. That is stable, and the fluid limit is "
                f"right, but above {_MOST_COLLISIONS:g} the splitting adds viscosity and heat conduction. If "
                f"those matter, set time.step = {rounded_down(_MOST_COLLISIONS / rate):g} or less."
            )


def recurrence(survey: Survey) -> Iterator[str]:
    """For those species whose collisions are too slow, somewhere, to wipe out a wave before it is back."""
    wavelengths = [survey.case.space.length[v.axis] / v.main_mode for v in survey.variations if v.main_mode]
    foldings = dict.fromkeys(survey.case.species, 0.0)
    for one in scatterings(survey):
        population, spacing = one.population, one.population.velocity_spacing
        rate = one.rates.mean(axis=0).min()
        if one.operator == "dougherty":  # diffusion is faster on the fine ripples that a wave becomes
            rate *= 2 * min(resolution.cells_per_width(population, axis) for axis in range(len(spacing))) ** 2
        foldings[population.name] += rate * min(wavelengths, default=0.0) / spacing.max()
    remembering = [one for one in survey.occupied if foldings[one.name] < _FORGOTTEN]
    return resolution.recurrence(survey, remembering)


def no_seed(survey: Survey) -> Iterator[str]:
    if not _rates_seed_a_wave(survey):
        yield from resolution.no_seed(survey)


def _rates_seed_a_wave(survey: Survey) -> bool:
    """A rate that varies in space may, unless it only takes f back to a shape that nothing else changes."""
    rates = [table.rate for table in survey.case.collisions.values() if acts(table.rate)]
    if rates or survey.sources:
        rates += [one.relaxation for one in survey.case.species.values() if one.relaxation]
    return any(not rate.variables.isdisjoint(SPACE_AXES) for rate in rates)


def cut_off_source(survey: Survey) -> Iterator[str]:
    for name, source in survey.sources.items():
        profiles = [np.abs(profile) for profile in source.profiles if len(profile) > 1]
        level = max((max(one[0], one[-1]) / one.max() for one in profiles if one.any()), default=0.0)
        if source.lowest > -1e-3 and level > resolution.EDGE_LEVEL:
            yield (
                f"species.{name}.source is cut off by the momentum box: it is still {level:.2g} of its peak "
                f"at an edge. Widen the box with species.{name}.p_max and p_min."
            )
