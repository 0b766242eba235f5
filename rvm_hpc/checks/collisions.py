"""The rates of collisions and of relaxation in the initial plasma, and the warnings about them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rvm_hpc.case import Formula
from rvm_hpc.case.automatic.scales import scales_if_known
from rvm_hpc.case.automatic.step import accurate_collisions
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.formulas.readings import LOCAL_READINGS, reading
from rvm_hpc.case.names import SPACE_AXES, rounded_down
from rvm_hpc.case.plasma.population import Population
from rvm_hpc.case.plasma.sampling import SAMPLES, scattered_times
from rvm_hpc.checks.survey import Survey
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.landau import REDUCED_CONDUCTIVITY
from rvm_hpc.numerics.measures import false_transport, needs_no_viscosity
from rvm_hpc.solver.operators.rates import Rate, collision_rate

_TOLERANCE = 1.001  # so that a case at that very limit passes, though its density ripples
_VACUUM = 1e-6  # of a species' highest density


@dataclass(frozen=True)
class Scattering:
    """What one [collisions.NAME] section, or a relaxation, does to one species in its initial state."""

    formula: Formula  # the rate, as the case gives it
    population: Population
    operator: str  # the name of the collision operator, or "relaxation"
    rates: np.ndarray  # ν, as (a few times in the run, the sampled points that hold particles)
    error: str | None  # why the rate cannot be evaluated at some time, which will stop the run

    @property
    def mean_free_path(self) -> float:
        """Where it is shortest."""
        return float((self.population.thermal_speed**2).mean() ** 0.5 / self.rates.max())


def scatterings(survey: Survey, of: Population | None = None) -> list[Scattering]:
    """All that acts on the species `of`, or by default on any species."""
    found = [*_collisions(survey), *_relaxations(survey)]
    return [scattering for scattering in found if of is None or scattering.population is of]


def _collisions(survey: Survey) -> Iterator[Scattering]:
    occupied = {one.name: one for one in survey.occupied}
    for section in survey.case.collisions.values():
        if not (acts(section.rate) and all(name in occupied for name in section.species)):
            continue
        partners = [occupied[name] for name in section.species]
        together = np.all([one.density > _VACUUM * one.density.max() for one in partners], axis=0)
        if not together.any():
            continue
        make_rate = partial(collision_rate, survey.case, section)
        rates, error = _sampled_rates(survey, section.rate, make_rate, partners, together)
        yield Scattering(section.rate, partners[0], section.operator, rates, error)
        if len(partners) == 2:  # momentum is conserved, so m₁ n₁ ν₁₂ = m₂ n₂ ν₂₁
            first_mass, second_mass = (one.species.mass * one.density[together] for one in partners)
            reverse_rates = rates * first_mass / second_mass
            yield Scattering(section.rate, partners[1], section.operator, reverse_rates, error=None)


def _relaxations(survey: Survey) -> Iterator[Scattering]:
    for one in survey.occupied:
        if acts(formula := one.species.relaxation):
            rates, error = _sampled_rates(survey, formula, partial(Rate, formula), [one], one.density > 0)
            yield Scattering(formula, one, "relaxation", rates, error)


def _sampled_rates(
    survey: Survey,
    formula: Formula,
    make_rate: Callable[..., Rate],
    partners: list[Population],
    where: np.ndarray,
) -> tuple[np.ndarray, str | None]:
    """The `rates` and the `error` of a `Scattering`, at the points that the mask `where` selects."""
    states = [(one.density, np.where(where, one.local_temperature, 0.0)) for one in partners]
    times = np.sort(scattered_times(survey.case, SAMPLES)) if "t" in formula.variables else [0.0]
    rates = []
    try:
        rate = make_rate(survey.coordinates)
        rate.readings = _initial_readings(survey)
        for time in times:
            rate.evaluate_locally(time, *states)
            rates.append(rate.values[where])
    except CaseError as error:
        return np.array(rates or [np.zeros(where.sum())]), str(error)
    return np.array(rates), None


def _initial_readings(survey: Survey) -> dict[str, np.ndarray]:
    """What a rate reads in the initial plasma, before any of it is lost."""
    return {
        reading(kind, one.name): values
        for one in survey.populations
        for kind, values in zip(
            LOCAL_READINGS, (one.density, np.nan_to_num(one.local_temperature), 0 * one.density), strict=True
        )
    }


def cost_of_absent_axes(survey: Survey, of: Population) -> Iterator[str]:
    """What Landau's operator loses by taking a species to be Maxwellian along the axes that it lacks."""
    dims = survey.case.momentum_dims
    if dims < 3 and any(scattering.operator == "landau" for scattering in scatterings(survey, of)):
        hydrogen, high_charge = REDUCED_CONDUCTIVITY[dims]
        yield (
            f"with {'one axis' if dims == 1 else 'two axes'} of momentum, landau gives {hydrogen:.0%} of "
            f"Spitzer's conductivity at Z = 1, and {high_charge:.0%} at high Z. Three axes give all of it"
        )


def rates_vary_in_space(survey: Survey) -> bool:
    """Whether a rate can make a uniform plasma uneven.

    Relaxation alone cannot, since it only takes f back to where it began.
    """
    case = survey.case
    rates = [section.rate for section in case.collisions.values() if acts(section.rate)]
    if rates or survey.sources:
        rates += [species.relaxation for species in case.species.values() if species.relaxation]
    rates += [species.loss for species in case.species.values() if species.loss]
    return any(not rate.variables.isdisjoint(SPACE_AXES) for rate in rates)


def failing_rate(survey: Survey) -> Iterator[str]:
    """Warn of a rate that turns negative, NaN or infinite during the run."""
    for scattering in scatterings(survey):
        if scattering.error:
            yield f"The run will stop before its end. {scattering.error}"


def splitting_error(survey: Survey) -> Iterator[str]:
    """Warn of collisions that are too fast to be split from the rest of the step.

    In a plasma that is uniform and not driven, the rest of the step does nothing, so any rate will do.
    """
    case, dt = survey.case, survey.case.time.step
    if "time.step" in case.automatic:  # it passes over collisions only where that is harmless
        return
    if not (survey.variations or case.external or case.accelerations or rates_vary_in_space(survey)):
        return
    found = list(_collisions(survey))
    for table in case.collisions.values():
        key, most = table.rate.key, accurate_collisions(table)
        own = (one for one in found if one.formula.key == key)
        fastest = max(own, key=lambda one: one.rates.max(), default=None)
        if fastest and (rate := float(fastest.rates.max())) * dt > _TOLERANCE * most:
            if not needs_no_viscosity(scales_if_known(case), table, fastest.mean_free_path):
                survey.fails("false transport", false_transport(table, rate * dt))
            yield (
                f"{key} gives ν dt up to {rate * dt:.3g}. That is stable, and the fluid limit is right, but "
                f"above {most:g} the splitting adds viscosity and heat conduction. If those "
                f"matter, set time.step = {rounded_down(most / rate):g} or less."
            )


def transport_without_all_axes(survey: Survey) -> Iterator[str]:
    """Warn where Landau's operator, with under three axes, sets a current or a flow of heat.

    That takes a steady force, or gradients that are longer than a mean free path.
    """
    case, dims = survey.case, survey.case.momentum_dims
    if dims == 3:
        return
    forces = [*(one for name, one in case.external.items() if name[0] == "E"), *case.accelerations]
    is_pushed = any(acts(one) and "t" not in one.variables for one in forces)
    is_uneven = bool(survey.variations) or bool({"absorbing", "reservoir"} & case.kinds_of_end())
    for one in _collisions(survey):
        collides = one.operator == "landau" and one.rates.max() * case.time.end > 1
        if collides and (is_pushed or (is_uneven and one.mean_free_path < max(case.space.length))):
            survey.fails("lost conductivity", 1 - REDUCED_CONDUCTIVITY[dims][0])
            yield (
                f"{one.formula.key}: {next(cost_of_absent_axes(survey, one.population))}. Write each f for "
                "px, py and pz, as juttner(T) is, and give physics.momentum_axes = 3 or grids of three axes."
            )
            return
