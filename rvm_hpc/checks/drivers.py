"""Warnings about what drives a plasma: that the step does not resolve it, or that it cannot exist."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.rules.combined import acts, rounded_down
from rvm_hpc.checks.sampling import PIECE, Points, scattered, scattered_nodes, typical_momenta
from rvm_hpc.checks.survey import Population, Survey
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.quadrature import NODES, WEIGHTS, is_aliased, is_unresolved
from rvm_hpc.solver.fields.averaging import is_averaged

_MOST_STEPS = 4096  # that are looked at
_PROBES = 64  # points of space
_ORBITS = 4096
_MOST_UNRESOLVED = 0.25  # of a driver's impulse. One that is only switched on or off stays under this
_MOST_DIVERGENCE = 0.02  # of the gradient of B


def fast_in_time(survey: Survey) -> Iterator[str]:
    case, dt = survey.case, survey.case.time.step
    for formula, others in _drivers(case):
        if "t" not in formula.variables or not case.time.steps:
            continue
        with suppress(CaseError):  # the run will say so
            judge = partial(_unresolved_steps, formula, others)
            share, starts = judge(_spread(np.arange(case.time.steps) * dt, case.time.steps), dt)
            if share <= _MOST_UNRESOLVED:
                continue
            step = dt
            while share > _MOST_UNRESOLVED and step > 1e-9 * dt:
                step /= 2
                share, starts = judge(np.concatenate([_spread(starts, 256) + n * step for n in (0, 1)]), step)
            effect = (
                "Particles feel only its average, without the quiver or a ponderomotive force. If they matter"
                if formula.key.startswith("external") and is_averaged(case)
                else "The run only samples it, and may take it for something else. To follow it"
            )
            yield (
                f"{formula.key} changes faster than time.step = {dt:g} resolves. {effect}, set time.step = "
                f"{rounded_down(step / 2):g} or less."
            )


def _drivers(case: Case) -> Iterator[tuple[Formula, Points]]:
    """Each with some values of its arguments but t, as columns."""
    nodes = scattered_nodes(case, _PROBES)
    voltage = [case.boundary.voltage] if case.boundary and case.boundary.voltage else []
    for formula in (*case.external.values(), *case.antenna.values(), *voltage):
        yield formula, nodes
    for one in case.species.values():
        for formula in filter(acts, (one.source, one.inflow)):
            if "t" in formula.variables:
                with suppress(CaseError):
                    momenta = typical_momenta(case, one, formula)
                    yield formula, nodes | {name: np.resize(p, (_PROBES, 1)) for name, p in momenta.items()}


def _spread(starts: np.ndarray, most: int) -> np.ndarray:
    most = min(most, _MOST_STEPS)
    return starts if len(starts) <= most else starts[(scattered(most, 1)[0] * len(starts)).astype(int)]


def _unresolved_steps(
    formula: Formula, others: Points, starts: np.ndarray, dt: float
) -> tuple[float, np.ndarray]:
    """The share of a driver's impulse that comes in steps which do not resolve it, and where those start."""
    probes = {name: values[..., None] for name, values in others.items()}

    def pieces() -> Iterator[np.ndarray]:
        for some in np.array_split(starts, -(-len(starts) * _PROBES * len(NODES) // PIECE)):
            yield formula(**probes, t=some[:, None] + dt * NODES) * np.ones((1, len(some), len(NODES)))

    scale = max(np.abs(values).max() for values in pieces())
    found = [(is_unresolved(one, scale).any(axis=0), np.abs(one).sum(axis=0) @ WEIGHTS) for one in pieces()]
    unresolved, impulses = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return impulses[unresolved].sum() / (impulses.sum() or 1.0), starts[unresolved]


def fast_along_orbits(survey: Survey) -> Iterator[str]:
    """A kick samples a field once in a step's flight, so it may miss a thin one or count it many times."""
    case, dt = survey.case, survey.case.time.step
    for formula in case.external.values():
        if formula.variables.isdisjoint(SPACE_AXES):
            continue
        with suppress(CaseError):
            for one in (*survey.occupied, *survey.sources.values()):
                if (flight := _flights(case, formula, one))(dt) > _MOST_UNRESOLVED:
                    shorter = (rounded_down(dt * 0.7**n) for n in range(1, 60))
                    safe = next((step for step in shorter if flight(step) <= _MOST_UNRESOLVED / 2), 0.0)
                    yield (
                        f"{formula.key} varies within the distance that {one.name} fly in time.step = "
                        f"{dt:g}, so their kicks miss it or count it too often. Set time.step = {safe:g} or "
                        "less."
                    )
                    break


def _flights(case: Case, formula: Formula, one: Population) -> Callable[[float], float]:
    """For a step, the share of the impulse along straight orbits that is aliased by their motion alone."""
    dims, lengths = case.space.dims, np.array(case.space.length)[:, None, None]
    *places, times = scattered(_ORBITS, dims + 1)[..., None]
    signs = np.resize(list(product((-1, 1), repeat=dims)), (_ORBITS, dims)).T[..., None]
    velocity = one.drift[:dims, None, None] + signs * one.thermal_speed[:dims, None, None]

    def share(dt: float) -> float:
        t = times * max(case.time.end - dt, 0.0) + dt * NODES
        start = np.array(places) * lengths
        path = start + velocity * dt * NODES
        path = np.clip(path, 0, lengths) if case.boundary else path % lengths
        moving, resting = (
            formula(**dict(zip(SPACE_AXES, x, strict=False)), t=t) + 0 * t for x in (path, start)
        )
        scale, impulses = np.abs(moving).max(), np.abs(moving) @ WEIGHTS
        if impulses[is_aliased(resting, scale)].sum() > _MOST_UNRESOLVED * impulses.sum():
            return 0.0  # that has a warning of its own
        return float(impulses[is_aliased(moving, scale)].sum() / (impulses.sum() or 1.0))

    return share


def divergent_field(survey: Survey) -> Iterator[str]:
    case = survey.case
    formulas = {name: formula for name, formula in case.external.items() if name[0] == "B"}
    along = {
        name: formula
        for name, formula in formulas.items()
        if name[1] in formula.variables and name[1] in SPACE_AXES[: case.space.dims]
    }
    if not along:
        return
    mesh = Mesh(case)
    *places, times = scattered(PIECE // 4, case.space.dims + 1)
    where = {
        axis: (place * (points - 0.25) + 0.125) * cell
        for axis, place, points, cell in zip(SPACE_AXES, places, mesh.shape, mesh.spacing, strict=False)
    }

    def slope(formula: Formula, axis: str) -> np.ndarray:
        reach = mesh.spacing[SPACE_AXES.index(axis)] / 16
        low, high = (
            formula(**where | {axis: where[axis] + shift}, t=times * case.time.end)
            for shift in (-reach, reach)
        )
        return (high - low) / (2 * reach) + 0 * times

    with suppress(CaseError):
        divergence = np.linalg.norm(sum(slope(formula, name[1]) for name, formula in along.items()))
        gradient = np.linalg.norm([slope(formula, axis) for formula in formulas.values() for axis in where])
        if divergence > _MOST_DIVERGENCE * gradient:
            yield (
                f"{', '.join(formula.key for formula in along.values())}: B breaks div B = 0, with a "
                f"divergence of {divergence / gradient:.2g} of its gradient. No magnet makes such a field, "
                "and particles will not feel its mirror force. Write B as the curl of a potential."
            )
