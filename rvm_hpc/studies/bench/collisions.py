"""What collisions add to a step, and a collisional problem on which Gkeyll has been timed."""

from collections.abc import Iterator
from importlib.resources import files
from statistics import median

import numpy as np

from rvm_hpc.case import Case, load_case
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.studies.bench.grids import grid_name
from rvm_hpc.studies.bench.problems import stepping_seconds, watch
from rvm_hpc.studies.bench.steps import landau
from rvm_hpc.studies.bench.timing import CopyClock, Figure, seconds

_GRIDS = (([64], [256, 256]), ([16, 16], [32, 32, 32]))
_GKEYLL_COPIES_FOR_TRAPPING = 7  # measured elsewhere, on a Zen 5 core


def gkeyll_trapping() -> np.ndarray:
    """Gkeyll's electric energy for the collisional-trapping example, at t = 0, 0.1, … 40."""
    lines = files(__package__).joinpath("collisional_gkeyll.csv").read_text().splitlines()
    return np.loadtxt(lines, delimiter=",", skiprows=2)[:, 1]


def trapping_problem() -> Case:
    grid = {"space.points": 7, "species.electrons.points": 20, "species.electrons.p_max": 5}
    return load_case("collisional-trapping", grid | {"time.step": 0.2, "scheme.interpolation": 7})


def trapping_accuracy() -> dict[str, float | bool]:
    energy = watch(trapping_problem(), 0.2, lambda simulation: simulation.record()["electric_energy"])
    error = float(np.abs(np.sqrt(energy) - np.sqrt(gkeyll_trapping()[::2])).max() / np.sqrt(energy[0]))
    return {"curve_error": error, "accurate": error < 0.01}


def collision_costs(clock: CopyClock) -> Iterator[Figure]:
    trapping = trapping_problem()
    copies = clock.copies(lambda: stepping_seconds(trapping))
    baseline = {"stated_gkeyll_copies": _GKEYLL_COPIES_FOR_TRAPPING}
    yield Figure("Collisional trapping to t = 40", copies, "copies", trapping_accuracy() | baseline)
    for space, momentum in _GRIDS:
        for relativistic in (False, True):
            yield from _step_ratios(space, momentum, relativistic, clock.repeats)


def _step_ratios(space: list[int], momentum: list[int], relativistic: bool, repeats: int) -> Iterator[Figure]:
    """Of a plasma near equilibrium, with the default scheme. The three steps take turns."""
    changes = {
        "scheme": {},
        "physics": {"c": 5, "relativistic": relativistic},
        "species.electrons.f": "juttner(0.6) * (1 + alpha*cos(k*x))",
    }
    plain = landau(space, momentum, changes)
    cases = {
        operator: load_case(
            plain, {"collisions.ee": {"species": "electrons", "operator": operator, "rate": 0.1}}
        )
        for operator in ("dougherty", "bgk")
    }
    simulations = [Simulation(case, threads=1) for case in (plain, *cases.values())]
    rounds = [[seconds(simulation.step) for simulation in simulations] for _ in range(repeats)]
    name = grid_name(space, momentum) + ("" if relativistic else ", γ = 1")
    for index, operator in enumerate(cases, 1):
        yield Figure(
            f"{name}, {operator}", median(one[index] / one[0] for one in rounds), "collisionless steps"
        )
