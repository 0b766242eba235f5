"""What collisions add to a step."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from statistics import median

from rvm_hpc.case import Case, load_case
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian, with_collisions
from rvm_hpc.studies.bench.timing import CopyTimer, Figure, seconds

_GRIDS = (([64], [256, 256]), ([16, 16], [32, 32, 32]))  # the points of space and of momentum
_OPERATORS = ("dougherty", "bgk")
_LANDAU_GRID = [16], [32, 32, 32]
_FREQUENT, _RARE = 0.05, 1e-3  # ν dt
_BLOCKS, _STEPS_IN_BLOCK = 20, 100  # of the run with rare collisions, which lasts two collision times


def collision_costs(timer: CopyTimer) -> Iterator[Figure]:
    for space, momentum in _GRIDS:
        for relativistic in (False, True):
            yield from _step_ratios(space, momentum, relativistic, timer.repeats)
    yield from landau_costs(timer.repeats)


def _near_equilibrium(space: list[int], momentum: list[int], relativistic: bool) -> Case:
    changes = {
        "physics": {"c": 5, "relativistic": relativistic},
        "species.electrons.f": f"juttner(0.6) * (1 + 0.01*cos(4*pi*x/{space[0]}))",
        "species.electrons.p_max": [5] * len(momentum),
    }
    return unit_maxwellian(space, momentum, changes)


def _label(space: list[int], momentum: list[int], relativistic: bool) -> str:
    return grid_name(space, momentum) + ("" if relativistic else ", γ = 1")


def _median_ratios(case: Case, collisional: dict[str, Case], repeats: int) -> Iterator[tuple[str, float]]:
    """A step of each `collisional` case over one of `case`, taken in turns."""
    collisionless = StartedSolver(case, threads=1)
    simulations = {name: StartedSolver(one, threads=1) for name, one in collisional.items()}
    ratios: dict[str, list[float]] = {name: [] for name in collisional}
    for _ in range(repeats):
        without = seconds(collisionless.step)
        for name, simulation in simulations.items():
            ratios[name].append(seconds(simulation.step) / without)
    return ((name, median(values)) for name, values in ratios.items())


def _step_ratios(space: list[int], momentum: list[int], relativistic: bool, repeats: int) -> Iterator[Figure]:
    case = _near_equilibrium(space, momentum, relativistic)
    collisional = {name: load_case(case, with_collisions(name)) for name in _OPERATORS}
    for name, ratio in _median_ratios(case, collisional, repeats):
        yield Figure(f"{_label(space, momentum, relativistic)}, {name}", ratio, "collisionless steps")


def _with_landau(case: Case, collisions_in_step: float, on_ions: bool = False) -> Case:
    table = {"species": "electrons", "operator": "landau", "rate": collisions_in_step / case.time.step}
    ions = {"collisions.ei": table | {"background": True}} if on_ions else {}
    return load_case(case, {"collisions.ee": table} | ions)


def landau_costs(repeats: int) -> Iterator[Figure]:
    for relativistic in (True, False):
        case, label = _near_equilibrium(*_LANDAU_GRID, relativistic), _label(*_LANDAU_GRID, relativistic)
        frequent = {
            f"landau, ν dt = {_FREQUENT:g}": _with_landau(case, _FREQUENT),
            "that and a background": _with_landau(case, _FREQUENT, on_ions=True),
        }
        for name, ratio in _median_ratios(case, frequent, repeats):
            yield Figure(f"{label}, {name}", ratio, "collisionless steps")
    for name, on_ions in ((f"landau, ν dt = {_RARE:g}", False), ("that and a background", True)):
        ratio = _mean_ratio(case, _with_landau(case, _RARE, on_ions))
        yield Figure(f"{label}, {name}, whole run", ratio, "collisionless steps")
    extra = _bytes_held(_with_landau(case, _FREQUENT, on_ions=True)) - _bytes_held(case)
    yield Figure(f"{label}, memory of landau", extra / (8 * case.f_points / _LANDAU_GRID[0][0]), "rows of f")


def _mean_ratio(case: Case, collisional: Case) -> float:
    """Over a whole run, since rare collisions are not made in every step."""
    without, with_them = StartedSolver(case, threads=1), StartedSolver(collisional, threads=1)
    total = 0.0
    for _ in range(_BLOCKS):
        one_step = median(seconds(without.step) for _ in range(9))
        total += seconds(partial(with_them.step, _STEPS_IN_BLOCK)) / one_step
    return total / (_BLOCKS * _STEPS_IN_BLOCK)


def _bytes_held(case: Case) -> int:
    tracemalloc.start()
    try:
        simulation = StartedSolver(case, threads=1)
        simulation.step()
        return tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
