"""The cost of a step on one core, for each dimension and for what might make it dearer."""

from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import Any

from rvm_hpc.case import Case, load_case
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.studies.bench.grids import grid_name
from rvm_hpc.studies.bench.timing import REFERENCE_POINTS, CopyClock, Figure, seconds

_CLASSICAL = {"physics.relativistic": False}
_GUIDE = {"fields.Bz": 5}  # half a radian a step
_OBLIQUE = {"fields": {"Bx": 0.1, "By": 0.2, "Bz": 0.3}}

# Each changes the reference case: the Landau example at c = 1, which is relativistic ap-vm of degree 3.
_ROWS: list[tuple[list[int], list[int], str, dict[str, Any]]] = [
    ([64], [256, 256], "", {}),
    ([64], [256, 256], "γ = 1", _CLASSICAL),
    ([64], [256, 256], "the defaults", {"scheme": {}}),
    ([64], [256, 256], "c = 1e6", {"physics.c": 1e6}),
    ([64], [256, 256], "guide field", _GUIDE),
    ([64], [256, 256], "guide field, γ = 1", _GUIDE | _CLASSICAL),
    ([48], [256, 256], "", {}),
    ([60], [256, 256], "", {}),
    ([96], [256, 256], "", {}),
    ([640], [256, 256], "", {}),
    ([1024], [4096], "", {"fields": {}}),
    ([32], [48, 48, 48], "oblique B", _OBLIQUE),
    ([32, 32], [64, 64], "", {}),
    ([64, 64], [16, 16, 16], "oblique B", _OBLIQUE),
    ([8, 8, 8], [24, 24, 24], "oblique B", _OBLIQUE),
]
_QUICK_ROWS = 3


def landau(space: list[int], momentum: list[int], changes: dict[str, Any] | None = None) -> Case:
    """The reference case on another grid, in any dimensions."""
    bell = "*".join(f"gauss(p{axis}, 1)" for axis in "xyz"[: len(momentum)])
    electrons = {"charge": -1, "p_max": [5] * len(momentum), "points": momentum}
    grid = {
        "physics.c": 1,
        "space": {"length": ["2*pi/k"] * len(space), "points": space},
        "species.electrons": electrons | {"f": f"{bell} * (1 + alpha*cos(k*x))"},
    }
    return load_case("landau", grid | (changes or {}))


def step_costs(clock: CopyClock, quick: bool) -> Iterator[Figure]:
    """The rows take turns, so that a slow spell of the machine falls on all alike."""
    simulations = {}
    for space, momentum, note, changes in _ROWS[: _QUICK_ROWS if quick else None]:
        name = grid_name(space, momentum)
        simulations[f"{name}, {note}" if note else name] = Simulation(
            landau(space, momentum, changes), threads=1
        )
    for each in simulations.values():
        each.step()  # which may compile
        each.timings.update(dict.fromkeys(each.timings, 0.0))
    rounds = [
        [clock.in_copies(partial(seconds, each.step)) for each in simulations.values()]
        for _ in range(clock.repeats)
    ]
    for (name, simulation), costs in zip(simulations.items(), zip(*rounds, strict=True), strict=True):
        copies = median(costs) * REFERENCE_POINTS / simulation.case.f_points
        spent = sum(simulation.timings.values())
        shares = {stage: copies * simulation.timings[stage] / spent for stage in ("kick", "stream", "fields")}
        yield Figure(name, copies, "copies a point", dict(shares))
