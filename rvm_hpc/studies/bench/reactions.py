"""What fed sources, losses, a species' own acceleration and averages add to a step of a sheath."""

from collections.abc import Iterator
from functools import partial
from statistics import median
from time import process_time
from typing import Any

from rvm_hpc.case import load_case
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.studies.bench.timing import CopyTimer, Figure

_STEPS = 20
_GRID = {"space.points": [512], "species.electrons.points": [256], "species.ions.points": [256]}


def _in_both(rate: str) -> dict[str, Any]:
    return {
        "species.electrons.source": f"{rate} * gauss(px, 1)",
        "species.ions.source": f"{rate} * gauss(px, 0.05)",
    }


FEATURES = {
    "wall_flux": _in_both("wall_flux(ions) / 64"),
    "ionisation": _in_both("1e-3 * density(electrons)"),
    "recombination": {
        "species.electrons.loss": "1e-3 * density(ions)",
        "species.ions.loss": "1e-3 * density(electrons)",
    },
    "charge exchange": {
        "species.ions.loss": "0.1 * abs(px)",
        "species.ions.source": "lost(ions) * gauss(px, 0.05)",
    },
    "acceleration": {"species.ions.acceleration": ["1e-5 * sin(x/10)"]},
    "averages": {"output.average": 10},
}


def sheath(changes: dict[str, Any]) -> StartedSolver:
    return StartedSolver(load_case("sheath", _GRID | {"time.step": 0.1} | changes), threads=1)


def reaction_costs(timer: CopyTimer) -> Iterator[Figure]:
    for name, changes in FEATURES.items():
        with_it, plain = (partial(_cpu_seconds, sheath(one)) for one in (changes, {}))
        ratio = median(with_it() / plain() for _ in range(timer.repeats))
        yield Figure(f"a sheath of 512 × 256, {name}", 100 * (ratio - 1), "% added to a step")


def _cpu_seconds(simulation: StartedSolver) -> float:
    began = process_time()
    simulation.step(_STEPS, keep_f=False)
    return process_time() - began
