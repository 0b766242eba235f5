"""What walls add to a step."""

from collections.abc import Iterator
from statistics import median

from rvm_hpc.driver.simulation import Simulation
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian
from rvm_hpc.studies.bench.timing import CopyTimer, Figure, seconds

_GRIDS = (([256], [96, 96]), ([64, 64], [32, 32]))  # the points of space and of momentum


def wall_costs(timer: CopyTimer) -> Iterator[Figure]:
    for space, momentum in _GRIDS:
        periodic = Simulation(unit_maxwellian(space, momentum, {"scheme.streaming": "local"}), threads=1)
        for end in ("absorbing", "reflecting"):
            walled = Simulation(unit_maxwellian(space, momentum, {"boundary.x": end}), threads=1)
            ratio = median(_step_seconds(walled) / _step_seconds(periodic) for _ in range(2 * timer.repeats))
            yield Figure(f"{grid_name(space, momentum)}, {end} walls", ratio, "times a periodic local step")


def _step_seconds(simulation: Simulation) -> float:
    return seconds(lambda: simulation.step(keep_f=False))
