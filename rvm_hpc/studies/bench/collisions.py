"""What collisions add to a step, and a collisional problem on which Gkeyll has been timed."""

from collections.abc import Iterator
from statistics import median

import numpy as np

from rvm_hpc.case import Case, load_case
from rvm_hpc.driver.simulation import Simulation
from rvm_hpc.studies.bench.grids import grid_name, relativistic_landau, with_collisions
from rvm_hpc.studies.bench.problems import gkeyll_table, stepping_seconds, time_series
from rvm_hpc.studies.bench.timing import CopyTimer, Details, Figure, seconds

_GRIDS = (([64], [256, 256]), ([16, 16], [32, 32, 32]))  # the points of space and of momentum
_OPERATORS = ("dougherty", "bgk")
_TOLERANCE = 0.01  # on the field's amplitude, as a fraction of its first value


def gkeyll_trapping() -> np.ndarray:
    """Gkeyll's electric energy for the collisional-trapping example, at t = 0, 0.1, … 40."""
    return gkeyll_table("collisional_gkeyll.csv", header_lines=2)[:, 1]


def trapping_problem() -> Case:
    """That example, on the cheapest settings known to meet the tolerance."""
    grid = {"space.points": 7, "species.electrons.points": 20, "species.electrons.p_max": 5}
    return load_case("collisional-trapping", grid | {"time.step": 0.2, "scheme.interpolation": 7})


def trapping_accuracy() -> Details:
    """The largest difference from Gkeyll in the field's amplitude, as a fraction of its first value."""
    energy = time_series(trapping_problem(), 0.2, lambda simulation: simulation.record()["electric_energy"])
    amplitude, expected = np.sqrt(energy), np.sqrt(gkeyll_trapping()[::2])
    error = float(np.abs(amplitude - expected).max() / amplitude[0])
    return {"curve_error": error, "accurate": error < _TOLERANCE}


def collision_costs(timer: CopyTimer) -> Iterator[Figure]:
    trapping = trapping_problem()
    copies = timer.median_in_copies(lambda: stepping_seconds(trapping))
    yield Figure("Collisional trapping to t = 40", copies, "copies", trapping_accuracy())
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
