"""What collisions add to a step."""

from collections.abc import Iterator
from statistics import median

from rvm_hpc.case import load_case
from rvm_hpc.driver.simulation import Simulation
from rvm_hpc.studies.bench.grids import grid_name, relativistic_landau, with_collisions
from rvm_hpc.studies.bench.timing import CopyTimer, Figure, seconds

_GRIDS = (([64], [256, 256]), ([16, 16], [32, 32, 32]))  # the points of space and of momentum
_OPERATORS = ("dougherty", "bgk")


def collision_costs(timer: CopyTimer) -> Iterator[Figure]:
    for space, momentum in _GRIDS:
        for relativistic in (False, True):
            yield from _step_ratios(space, momentum, relativistic, timer.repeats)


def _step_ratios(space: list[int], momentum: list[int], relativistic: bool, repeats: int) -> Iterator[Figure]:
    """A step with each operator over one without, for a plasma near equilibrium and the default scheme."""
    changes = {
        "scheme": {},
        "physics": {"c": 5, "relativistic": relativistic},
        "species.electrons.f": "juttner(0.6) * (1 + alpha*cos(k*x))",
    }
    case = relativistic_landau(space, momentum, changes)
    collisionless = Simulation(case, threads=1)
    collisional = {name: Simulation(load_case(case, with_collisions(name)), threads=1) for name in _OPERATORS}
    ratios: dict[str, list[float]] = {operator: [] for operator in _OPERATORS}
    for _ in range(repeats):
        without = seconds(collisionless.step)
        for operator, simulation in collisional.items():
            ratios[operator].append(seconds(simulation.step) / without)
    grid = grid_name(space, momentum) + ("" if relativistic else ", γ = 1")
    for operator in _OPERATORS:
        yield Figure(f"{grid}, {operator}", median(ratios[operator]), "collisionless steps")
