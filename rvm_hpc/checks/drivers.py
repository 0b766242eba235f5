"""Warnings about drivers: external fields, antennas, the voltage between walls, sources and inflows.

The step may not resolve one, or it may be a magnetic field that cannot exist. A driver's impulse is the
integral of its modulus over time.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from math import ceil

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.names import SPACE_AXES, rounded_down
from rvm_hpc.case.plasma.population import Population
from rvm_hpc.case.plasma.sampling import POINTS_AT_ONCE, Points, scattered, scattered_nodes, typical_momenta
from rvm_hpc.checks.survey import Survey
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.quadrature import NODES, WEIGHTS, is_aliased, is_unresolved
from rvm_hpc.solver.fields.terms.averaging import is_averaged

# The sizes of the samples.
_PLACES = 64
_STEPS_OF_THE_RUN = 4096
_STEPS_TO_HALVE = 256
_ORBITS = 4096

_SHORTEST_STEP = 1e-9  # of the case's own, at which the search for a safe one gives up
_MEASURE = "unresolved driving"  # the share of a driver's impulse in steps that do not resolve it
_MOST_DIVERGENCE = 0.02  # of the gradient of B


def fast_in_time(survey: Survey) -> Iterator[str]:
    """Warn of a driver that changes within a step."""
    case, dt = survey.case, survey.case.time.step
    for formula, arguments in sampled_drivers(case):
        if "t" not in formula.variables or not case.time.steps:
            continue
        with suppress(CaseError):  # the run reports a formula that fails
            step = _resolving_step(survey, formula, arguments)
            if step == dt:
                continue
            effect = (
                "Particles feel only its average, without the quiver or a ponderomotive force. If they matter"
                if formula.key.startswith("external") and is_averaged(case)
                else "The run only samples it, and may alias it to a slower one. To follow it"
            )
            yield (
                f"{formula.key} changes faster than time.step = {dt:g} resolves. {effect}, set time.step = "
                f"{rounded_down(step / 2):g} or less."
            )


def sampled_drivers(case: Case) -> Iterator[tuple[Formula, Points]]:
    """Each driver, with sample values for all its arguments but t, each as (_PLACES, 1)."""
    places = scattered_nodes(case, _PLACES)
    voltage = [case.boundary.voltage] if case.boundary and case.boundary.voltage else []
    for formula in (*case.external.values(), *case.accelerations, *case.antenna.values(), *voltage):
        yield formula, places
    for species in case.species.values():
        for formula in filter(acts, (species.source, species.inflow)):
            if "t" in formula.variables:
                with suppress(CaseError):
                    momenta = typical_momenta(case, species, formula)
                    yield formula, places | {name: np.resize(p, (_PLACES, 1)) for name, p in momenta.items()}


def _resolving_step(survey: Survey, formula: Formula, arguments: Points) -> float:
    """The case's step, halved as often as it takes to resolve a driver."""
    case, step = survey.case, survey.case.time.step
    starts = _sample_of(np.arange(case.time.steps) * step, _STEPS_OF_THE_RUN)
    share, starts = _unresolved_steps(formula, arguments, starts, step)
    while survey.fails(_MEASURE, share) and step > _SHORTEST_STEP * case.time.step:
        step /= 2
        first_halves = _sample_of(starts, _STEPS_TO_HALVE)
        both_halves = np.concatenate([first_halves, first_halves + step])
        share, starts = _unresolved_steps(formula, arguments, both_halves, step)
    return step


def _sample_of(values: np.ndarray, most: int) -> np.ndarray:
    return values if len(values) <= most else values[(scattered(most, 1)[0] * len(values)).astype(int)]


def _unresolved_steps(
    formula: Formula, arguments: Points, starts: np.ndarray, dt: float
) -> tuple[float, np.ndarray]:
    """The share of a driver's impulse in steps that do not resolve it, and which of `starts` those have."""
    arguments = {name: values[..., None] for name, values in arguments.items()}
    batches = np.array_split(starts, ceil(len(starts) * _PLACES * len(NODES) / POINTS_AT_ONCE))

    def within_steps(batch: np.ndarray) -> np.ndarray:
        """The driver, as (places, steps, quadrature nodes in a step)."""
        return formula(**arguments, t=batch[:, None] + dt * NODES) * np.ones((1, len(batch), len(NODES)))

    largest = max(np.abs(within_steps(batch)).max() for batch in batches)
    flags, sums = [], []
    for values in map(within_steps, batches):
        flags.append(is_unresolved(values, largest).any(axis=0))
        sums.append(np.abs(values).sum(axis=0) @ WEIGHTS)
    unresolved, impulses = np.concatenate(flags), np.concatenate(sums)
    return impulses[unresolved].sum() / (impulses.sum() or 1.0), starts[unresolved]


def fast_along_orbits(survey: Survey) -> Iterator[str]:
    """Warn of an external field that is thinner than a particle's flight in one step.

    A kick samples the field at one point of that flight, so it may miss it, or give it too much weight.
    """
    case, dt = survey.case, survey.case.time.step
    for formula in case.external.values():
        if formula.variables.isdisjoint(SPACE_AXES):
            continue
        with suppress(CaseError):  # the run reports a formula that fails
            for one in (*survey.occupied, *survey.sources.values()):
                aliased = partial(_aliased_by_motion, survey, formula, one)
                if survey.fails(_MEASURE, aliased(dt)):
                    shorter = (rounded_down(dt * 0.7**power) for power in range(1, 60))
                    safe = next((step for step in shorter if aliased(step) <= survey.limits[_MEASURE] / 2), 0)
                    yield (
                        f"{formula.key} varies within the distance that {one.name} fly in time.step = "
                        f"{dt:g}, so their kicks miss it or count it too often. Set time.step = {safe:g} or "
                        "less."
                    )
                    break


def _aliased_by_motion(survey: Survey, formula: Formula, one: Population, dt: float) -> float:
    """The share of a field's impulse along straight orbits that a step aliases, only because they move.

    The orbits start all over the box and all through the run, at the drift ± the thermal speed. Vectors are
    (axes, orbits, quadrature nodes in a step).
    """
    case = survey.case
    dims, lengths = case.space.dims, np.array(case.space.length)[:, None, None]
    *fractions_of_box, fraction_of_run = scattered(_ORBITS, dims + 1)[..., None]
    signs = np.resize(list(product((-1, 1), repeat=dims)), (_ORBITS, dims)).T[..., None]
    velocity = one.drift[:dims, None, None] + signs * one.thermal_speed[:dims, None, None]
    times = fraction_of_run * max(case.time.end - dt, 0.0) + dt * NODES
    start = np.array(fractions_of_box) * lengths
    path = start + velocity * dt * NODES
    path = np.clip(path, 0, lengths) if case.boundary else path % lengths

    def field_at(position: np.ndarray) -> np.ndarray:
        return np.broadcast_to(formula(**dict(zip(SPACE_AXES, position, strict=False)), t=times), times.shape)

    moving, resting = field_at(path), field_at(start)
    largest, impulses = np.abs(moving).max(), np.abs(moving) @ WEIGHTS
    if impulses[is_aliased(resting, largest)].sum() > survey.limits[_MEASURE] * impulses.sum():
        return 0.0  # `fast_in_time` warns of that
    return float(impulses[is_aliased(moving, largest)].sum() / (impulses.sum() or 1.0))


def divergent_field(survey: Survey) -> Iterator[str]:
    """Warn of an external B whose divergence is not zero."""
    case, mesh = survey.case, Mesh(survey.case)
    axes = SPACE_AXES[: case.space.dims]
    components = {name[1]: formula for name, formula in case.external.items() if name[0] == "B"}
    # The components that add to the divergence: Bx if it depends on x, and so on.
    longitudinal = {axis: one for axis, one in components.items() if axis in axes and axis in one.variables}
    if not longitudinal:
        return
    # The places keep an eighth of a cell from the ends of the box, so that the differences stay inside it.
    *fractions_of_box, fraction_of_run = scattered(POINTS_AT_ONCE // 4, case.space.dims + 1)
    places = {
        axis: (fraction * (points - 0.25) + 0.125) * cell
        for axis, fraction, points, cell in zip(axes, fractions_of_box, mesh.shape, mesh.spacing, strict=True)
    }
    times = fraction_of_run * case.time.end

    def derivative(formula: Formula, axis: str) -> np.ndarray:
        h = mesh.spacing[axes.index(axis)] / 16
        behind, ahead = (formula(**places | {axis: places[axis] + shift}, t=times) for shift in (-h, h))
        return np.broadcast_to((ahead - behind) / (2 * h), times.shape)

    with suppress(CaseError):  # the run reports a formula that fails
        divergence = np.linalg.norm(sum(derivative(formula, axis) for axis, formula in longitudinal.items()))
        gradient = np.linalg.norm([derivative(one, axis) for one in components.values() for axis in axes])
        if divergence > _MOST_DIVERGENCE * gradient:
            keys = ", ".join(formula.key for formula in longitudinal.values())
            yield (
                f"{keys}: B breaks div B = 0, with a divergence of {divergence / gradient:.2g} of its "
                "gradient. No magnet makes such a field, and particles will not feel its mirror force. Write "
                "B as the curl of a potential."
            )
