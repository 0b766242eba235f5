"""When the semi-implicit method is the default, and the longest step that it allows.

It steps over plasma oscillations and light, but must still follow the particles: their transit across the
shortest wave of the grid, and their gyration.
"""

from collections.abc import Iterable, Iterator
from math import hypot, inf, pi
from typing import NamedTuple

import numpy as np

from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.model import Case
from rvm_hpc.case.plasma.extremes import at_node, representative_nodes
from rvm_hpc.case.plasma.numerical_diffusion import strongest_field
from rvm_hpc.case.plasma.population import made_of
from rvm_hpc.case.plasma.sampling import faults_left_to_the_run
from rvm_hpc.case.schema import Space, Species

LONGEST_PLASMA_PHASE = 1.25  # ω_p dt, up to which the default method follows plasma oscillations

_MOST_TRANSIT = 0.6  # k (v_th + |u|) dt. Beyond 0.8, a mode grows by a tenth in each step
_MOST_CELLS = 0.3  # crossed in a step with local streaming, which damps the shortest waves. 0.36 is unstable
_MOST_GYRATION = 1.0  # radians in a step
_THIN = 1e-3  # of a species' highest density. Where there is less, its speed does not count


class Motion(NamedTuple):
    """How a charged species moves at one place. The arrays have an entry for each axis of momentum."""

    name: str
    drift: np.ndarray
    thermal_speed: np.ndarray
    gyrofrequency: float


class StepLimit(NamedTuple):
    step: float
    cause: str  # such as "the gyration of electrons"


def default_method(case: Case) -> str:
    if case.scheme.maxwell is not None or case.scheme.order != 2:  # only the other methods have that choice
        return "coupled"
    is_given = not case.leaves_out("time.step") and not case.scheme.is_canonical
    return "semi-implicit" if is_given and steps_over_plasma_period(case) else "corrected"


def steps_over_plasma_period(case: Case) -> bool:
    """The rounding keeps a seed's ripple of density from deciding it."""
    return round(highest_plasma_frequency(case) * case.time.step, 2) > LONGEST_PLASMA_PHASE


def highest_plasma_frequency(case: Case) -> float:
    """That of all species together, in the initial plasma or in one that a reservoir lets in."""
    squared = 0.0
    with faults_left_to_the_run():
        initial = {name: species for name, species in case.species.items() if species.charge}
        for plasma in filter(None, (initial, _inflows(case))):
            nodes = [node for species in plasma.values() for node in representative_nodes(case, species)]
            places = np.unique([np.concatenate(list(node.values())) for node in nodes], axis=0)
            shared_nodes = dict(zip(nodes[0], places.T, strict=True))
            populations = [at_node(case, name, species, shared_nodes) for name, species in plasma.items()]
            squared = max(squared, np.max(sum(one.response * one.density for one in populations)))
    return float(squared**0.5) if squared < inf else 0.0


def initial_limit(case: Case) -> StepLimit:
    """The `semi_implicit_step` of a case as it starts."""
    space = case.space.mirrored() if case.boundary else case.space
    return semi_implicit_step(space, case.scheme.streaming == "local", initial_motions(case))


def semi_implicit_step(space: Space, is_local: bool, motions: Iterable[Motion]) -> StepLimit:
    """The longest step at which the method is stable. `is_local` is the kind of streaming."""
    highest_modes, length = np.array(space.highest_modes), np.array(space.length)
    # Along each axis, the inverse of the distance that a species may move in a step.
    per_distance = 2 * pi * highest_modes / length / _MOST_TRANSIT
    if is_local:
        per_distance = np.minimum(per_distance, space.points / length / _MOST_CELLS)
    rates = [(0.0, "nothing")]
    for name, drift, thermal_speed, gyrofrequency in motions:
        transit = per_distance @ np.abs(drift[: len(length)])
        transit += np.linalg.norm(per_distance * thermal_speed[: len(length)])
        gyration = abs(gyrofrequency) / _MOST_GYRATION
        if transit > gyration:
            cause = f"the transit of {name} across the grid's shortest wave"
        else:
            cause = f"the gyration of {name}"
        # With both near their limits, a step confuses harmonics of the gyration, and Bernstein waves grow.
        rates.append((hypot(transit, gyration), cause))
    rate, cause = max(rates, key=lambda pair: pair[0])
    return StepLimit(1 / rate if rate else inf, cause)


def initial_motions(case: Case) -> list[Motion]:
    """Those of the initial plasma, and of what reservoirs and sources will add, at a few places."""
    with faults_left_to_the_run():
        return list(_motions(case))
    return []


def _motions(case: Case) -> Iterator[Motion]:
    field = float(np.hypot.reduce(strongest_field(case)))
    for name, species in (*case.species.items(), *_inflows(case).items(), *_added(case, "source").items()):
        local = [at_node(case, name, species, node) for node in representative_nodes(case, species)]
        densest = max(one.mean_density for one in local)
        for one in local:
            if species.charge and one.mean_density > _THIN * densest > 0:
                yield Motion(name, one.drift, one.thermal_speed, one.gyrofrequency(field))


def _inflows(case: Case) -> dict[str, Species]:
    return _added(case, "inflow") if "reservoir" in case.kinds_of_end() else {}


def _added(case: Case, key: str) -> dict[str, Species]:
    """Each species that has this key, with that formula in the place of f."""
    return {
        name: made_of(case, species, getattr(species, key))
        for name, species in case.species.items()
        if acts(getattr(species, key))
    }
