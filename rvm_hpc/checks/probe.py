"""Short trials with the real solver, on this process alone and on grids that any machine can hold.

Unlike the other checks, these need the kernels, and compile any that are not in the cache.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, prod
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from rvm_hpc.case import Case, Species, load_case
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.plasma.choices import chosen_values
from rvm_hpc.case.plasma.sampling import coarsened
from rvm_hpc.checks.survey import Survey
from rvm_hpc.parallel.world import own_communicator
from rvm_hpc.solver.memory import refuse_if_too_big
from rvm_hpc.solver.solver import Solver

# The largest trials.
_MOST_POINTS_TO_SET_UP, _MOST_POINTS_TO_TIME = 2**25, 2**24  # of f
_MOST_ROWS = 2**16

_LARGE_MOMENTUM_GRID = 32**3  # points. If a larger one must be cut down, its ρ is not to be trusted
_MOMENTA_FOR_EACH_ROW = 256  # the proportion towards which the two grids are cut down for timing
_NEXT_TO_NOTHING = 1e-30  # a density, a source or a rate that costs its time, and has no effect
_FEWEST_TIMINGS, _MOST_TIMINGS, _SECONDS_OF_TIMING = 3, 25, 0.3


@dataclass(frozen=True)
class Timing:
    """An estimate of how long a run takes."""

    seconds: float  # for the whole run
    seconds_a_step: float  # with a step's share of the records
    threads: int  # of each rank
    probed_points: int  # of f, in the trial that was timed


def validated_survey(case: Case) -> Survey:
    """Set the case up as a run would, so that it raises the same CaseError, and survey it.

    A large case is set up on the survey's grid. No case is refused for this machine's memory.
    """
    refuse_if_too_big(case, ranks=1, ranks_on_node=0, threads=1)
    if case.f_points <= _MOST_POINTS_TO_SET_UP and prod(case.space.points) <= _MOST_ROWS:
        _set_up_alone(case)
        return Survey(case)
    survey = Survey(case)
    _set_up_alone(_on_grid_of(survey))
    return survey


def _set_up_alone(case: Case, threads: int | None = None) -> Solver:
    solver = Solver(case, own_communicator(), threads=threads)
    solver.start()
    return solver


def _on_grid_of(survey: Survey) -> Case:
    """The case on the survey's grid of space, with as many momenta as a trial can then hold."""
    case = survey.case
    most_momenta = _MOST_POINTS_TO_SET_UP // (survey.space.size * len(case.species))
    changes = chosen_values(case) | {"space.points": survey.space.shape, "output.fields_stride": 1}
    for name, species in case.species.items():
        changes[f"species.{name}.points"] = coarsened(species.points, most_momenta)
    has_too_few_momenta = any(
        prod(species.points) > max(most_momenta, _LARGE_MOMENTUM_GRID) for species in case.species.values()
    )
    if has_too_few_momenta or not survey.holds_initial_modes:
        changes["fields"] = {}  # so coarse a grid could make sound fields break Gauss's law, or div B = 0
    changes["emission"] = {}  # which `check` tries on the true grids
    return load_case(case, changes)


def time_run(survey: Survey, ranks: int) -> Timing:
    """Time a few steps of a small stand-in for the case, and scale them up.

    That takes the time to be in proportion to the points of f, and the ranks to share the work perfectly.
    """
    case, stand_in = survey.case, _stand_in(survey)
    solver = _set_up_alone(stand_in, threads=None if ranks == 1 else 1)
    rows = prod(case.space.points)
    share_of_fullest_rank = ceil(rows / ranks) / rows
    scale_of_f = share_of_fullest_rank * case.f_points / stand_in.f_points
    scale_of_space = rows / prod(stand_in.space.points)

    def step_and_record_fields() -> None:
        solver.step()  # or the moments of the last record would be used again
        solver.field_record()

    step = scale_of_f * _typical_seconds(solver.step)
    record = scale_of_space * _typical_seconds(solver.record)
    if solver.fields_need_f:
        field_record = max(scale_of_f * _typical_seconds(step_and_record_fields) - step, 0.0)
    else:
        field_record = scale_of_space * _typical_seconds(solver.field_record)
    step += record / case.cadence(case.output.every) + field_record / case.cadence(case.output.fields_every)
    return Timing(
        seconds=step * case.steps_to_take,
        seconds_a_step=step,
        threads=solver.threads,
        probed_points=stand_in.f_points,
    )


def _typical_seconds(action: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < _FEWEST_TIMINGS or (sum(times) < _SECONDS_OF_TIMING and len(times) < _MOST_TIMINGS):
        began = perf_counter()
        action()
        times.append(perf_counter() - began)
    return median(times)


def _stand_in(survey: Survey) -> Case:
    """The case's scheme, operators and guide field on a small grid, with a plasma too thin to blow up."""
    case = survey.case
    space, momenta = _grids_to_time(case)
    changes = chosen_values(case) | {
        "space.points": space,
        "fields": dict(zip(("Bx", "By", "Bz"), survey.guide_field, strict=True)),
        "external": {},
        "emission": {},
        "output.fields_stride": 1,
    }
    for name, species in case.species.items():
        changes[f"species.{name}"] = _thin_species(species, momenta[name], collides=bool(case.collisions))
    for name, section in case.collisions.items():
        slow_rate = 0.01 / case.time.step if acts(section.rate) else 0.0
        operator = section.model_dump(include={"species", "operator", "background"})
        changes[f"collisions.{name}"] = operator | {"rate": slow_rate}
    return load_case(case, changes)


def _thin_species(species: Species, points: tuple[int, ...], collides: bool) -> dict[str, Any]:
    """The section of the stand-in's case for one species."""
    # The box is centred on p = 0, so that no turn about the guide field can empty it.
    p_max = (np.subtract(species.p_max, species.p_min) / 2).tolist()
    section = {"charge": species.charge, "mass": species.mass, "p_max": p_max, "points": points}
    section |= {"f": _NEXT_TO_NOTHING, "boundary": species.boundary}
    if collides:  # the cost of collisions depends on the shape of f, so it is a Maxwellian that fits the box
        temperature = species.mass * (min(p_max) / 6) ** 2
        section["f"] = f"{_NEXT_TO_NOTHING} * juttner({temperature})"
    return section | {
        key: _NEXT_TO_NOTHING for key in ("source", "loss", "relaxation") if acts(getattr(species, key))
    }


def _grids_to_time(case: Case) -> tuple[tuple[int, ...], dict[str, tuple[int, ...]]]:
    """The points of space, and those of each species' momenta, halved until they fit a trial.

    The cost of a point depends on the sizes of both grids, so neither is cut to nothing.
    """
    space = case.space.points
    momenta = {name: species.points for name, species in case.species.items()}
    while True:
        rows, columns = prod(space), [prod(points) for points in momenta.values()]
        if rows <= _MOST_ROWS and rows * sum(columns) <= _MOST_POINTS_TO_TIME:
            return space, momenta
        if rows > 1 and _MOMENTA_FOR_EACH_ROW * rows > max(columns):
            space = _longest_halved(space)
        else:
            momenta = {name: _longest_halved(points) for name, points in momenta.items()}


def _longest_halved(shape: tuple[int, ...]) -> tuple[int, ...]:
    longest = shape.index(max(shape))
    return tuple(ceil(points / 2) if axis == longest else points for axis, points in enumerate(shape))
