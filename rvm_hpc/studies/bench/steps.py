"""The cost of a step on one core, in each dimension and with the settings that might make it dearer."""

from collections.abc import Iterator
from functools import partial
from statistics import median

from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.studies.bench.grids import Changes, grid_name, unit_maxwellian
from rvm_hpc.studies.bench.timing import REFERENCE_POINTS, CopyTimer, Details, Figure, seconds

_CLASSICAL = {"physics.relativistic": False}
_GUIDE = {"fields.Bz": 10}  # half a radian a step
_OBLIQUE = {"fields": {"Bx": 2, "By": 4, "Bz": 4}}

# The points of space and of momentum, a note for the report, and the changes to the case.
_VARIANTS: list[tuple[list[int], list[int], str, Changes]] = [
    ([64], [256, 256], "", {}),
    ([64], [256, 256], "γ = 1", _CLASSICAL),
    ([64], [256, 256], "local", {"scheme.streaming": "local"}),
    ([64], [256, 256], "guide field", _GUIDE),
    ([64], [256, 256], "guide field, γ = 1", _GUIDE | _CLASSICAL),
    ([60], [256, 256], "", {}),
    ([640], [256, 256], "", {}),
    ([1024], [4096], "", {}),
    ([32], [48, 48, 48], "oblique B", _OBLIQUE),
    ([32, 32], [64, 64], "", {}),
    ([64, 64], [16, 16, 16], "oblique B", _OBLIQUE),
    ([8, 8, 8], [24, 24, 24], "oblique B", _OBLIQUE),
]
_QUICK_VARIANTS = _VARIANTS[:3]
_REPORTED_STAGES = ("kick", "stream", "fields")


def step_costs(timer: CopyTimer, quick: bool) -> Iterator[Figure]:
    """The variants take turns, so that a slow spell of the machine falls on all alike."""
    simulations = {}
    for space, momentum, note, changes in _QUICK_VARIANTS if quick else _VARIANTS:
        name = grid_name(space, momentum) + (f", {note}" if note else "")
        simulations[name] = StartedSolver(unit_maxwellian(space, momentum, changes), threads=1)
    for simulation in simulations.values():
        simulation.step()  # the first step may compile, so it does not count
        simulation.timings.update(dict.fromkeys(simulation.timings, 0.0))

    costs: dict[str, list[float]] = {name: [] for name in simulations}
    for _ in range(timer.repeats):
        for name, simulation in simulations.items():
            costs[name].append(timer.in_copies(partial(seconds, simulation.step)))

    for name, simulation in simulations.items():
        copies = median(costs[name]) * REFERENCE_POINTS / simulation.case.f_points
        timings = simulation.timings
        stages: Details = {
            stage: copies * timings[stage] / sum(timings.values()) for stage in _REPORTED_STAGES
        }
        yield Figure(name, copies, "copies a point", stages)
