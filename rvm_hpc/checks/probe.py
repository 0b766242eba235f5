"""Short trials with the real solver, on this process alone and on grids that any machine can hold."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from statistics import median
from time import perf_counter
from typing import Any

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.rules.combined import acts
from rvm_hpc.checks.sampling import thinned
from rvm_hpc.checks.survey import Survey
from rvm_hpc.parallel.world import own_communicator
from rvm_hpc.solver.memory import refuse_if_too_big
from rvm_hpc.solver.simulation import Simulation

_MOST_POINTS = 2**25  # of f in a trial
_MOST_ROWS = 2**16
_SECONDS = 0.3


@dataclass(frozen=True)
class Timing:
    seconds: float  # of the whole run
    per_step: float
    threads: int  # of each rank
    points: int  # of f in the probe


def validated_survey(case: Case) -> Survey:
    """Set the case up as a run would, so that it raises the same CaseError, and then survey it.

    A large case is set up on the survey's grid. No case is refused for this machine's memory.
    """
    refuse_if_too_big(case, ranks=1, ranks_on_node=0, threads=1)
    if _is_small(case):
        _alone(case)
        return Survey(case)
    survey = Survey(case)
    most = _MOST_POINTS // (survey.space.size * len(case.species))
    changes: dict[str, Any] = {"space.points": survey.space.shape, "output.fields_stride": 1}
    changes |= {f"species.{name}.points": thinned(one.points, most) for name, one in case.species.items()}
    if not survey.faithful or any(prod(one.points) > max(most, 32**3) for one in case.species.values()):
        changes["fields"] = {}  # a grid this coarse could make sound fields break their laws
    _alone(load_case(case, changes))
    return survey


def time_run(survey: Survey, ranks: int) -> Timing:
    """From a few steps, if time grows with the points of f and the ranks share the work perfectly."""
    case = survey.case
    stand_in = _stand_in(survey)
    simulation = _alone(stand_in, threads=None if ranks == 1 else 1)
    rows, probed_rows = prod(case.space.points), simulation.space.size
    share = -(-rows // ranks) / rows * case.f_points / stand_in.f_points
    per_step = share * _typical_seconds(simulation.step)

    def step_and_record() -> None:
        simulation.step()  # or the moments would be remembered
        simulation.field_record()

    per_row = _typical_seconds(simulation.record) * rows / probed_rows
    if simulation.fields_need_f:
        per_field_row = max(share * _typical_seconds(step_and_record) - per_step, 0.0)
    else:
        per_field_row = _typical_seconds(simulation.field_record) * rows / probed_rows
    per_step += per_row / case.cadence(case.output.every)
    per_step += per_field_row / case.cadence(case.output.fields_every)
    return Timing(per_step * case.steps_to_take, per_step, simulation.threads, stand_in.f_points)


def _typical_seconds(action: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < 3 or (sum(times) < _SECONDS and len(times) < 25):
        began = perf_counter()
        action()
        times.append(perf_counter() - began)
    return median(times)


def _stand_in(survey: Survey) -> Case:
    """The same scheme and guide field on at most a small grid, with a plasma too thin to blow up."""
    case = survey.case
    space = case.space.points
    grids = {name: one.points for name, one in case.species.items()}
    while prod(space) * sum(map(prod, grids.values())) > _MOST_POINTS // 2 or prod(space) > _MOST_ROWS:
        # The cost of a point depends on the size of both grids, so neither is cut to nothing.
        if 256 * prod(space) > max(map(prod, grids.values())) and prod(space) > 1:
            space = _halved(space)
        else:
            grids = {name: _halved(points) for name, points in grids.items()}

    guide = dict(zip(("Bx", "By", "Bz"), survey.guide_field, strict=True))
    changes: dict[str, Any] = {"space.points": space, "fields": guide, "external": {}}
    changes["output.fields_stride"] = 1
    for name, one in case.species.items():
        # Centred on p = 0, so that no turn about the guide field can empty the box.
        reach = [(high - low) / 2 for low, high in zip(one.p_min, one.p_max, strict=True)]
        thin = {"charge": one.charge, "mass": one.mass, "p_max": reach, "points": grids[name], "f": 1e-30}
        if case.collisions:  # whose cost depends on the shape of f
            thin["f"] = f"1e-30 * juttner({one.mass * (min(reach) / 6) ** 2})"
        thin |= {key: 1e-30 for key in ("source", "relaxation") if acts(getattr(one, key))}
        changes[f"species.{name}"] = thin
    for name, table in case.collisions.items():
        rate = 0.01 / case.time.step * acts(table.rate)
        changes[f"collisions.{name}"] = table.model_dump(include={"species", "operator", "background"}) | {
            "rate": rate
        }
    return load_case(case, changes)


def _halved(points: tuple[int, ...]) -> tuple[int, ...]:
    longest = points.index(max(points))
    return (*points[:longest], -(-points[longest] // 2), *points[longest + 1 :])


def _is_small(case: Case) -> bool:
    return case.f_points <= _MOST_POINTS and prod(case.space.points) <= _MOST_ROWS


def _alone(case: Case, threads: int | None = None) -> Simulation:
    return Simulation(case, own_communicator(), threads=threads)
