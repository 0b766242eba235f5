"""What walls add to a step, and a sheath problem on which Gkeyll has been timed."""

from collections.abc import Iterator
from statistics import median

import numpy as np

from rvm_hpc.case import Case, load_case
from rvm_hpc.driver.simulation import Simulation
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian
from rvm_hpc.studies.bench.problems import gkeyll_table, stepping_seconds, time_series
from rvm_hpc.studies.bench.timing import CopyTimer, Details, Figure, seconds

_GRIDS = (([256], [96, 96]), ([64, 64], [32, 32]))  # the points of space and of momentum
_COUNT_TOLERANCE = 0.005  # on the particles of either species, as a fraction of their first number
_POTENTIAL_TOLERANCE = 0.02  # on its mean, once the sheath has formed
_SHEATH_FORMED_BY = 100  # a time


def sheath_problem() -> Case:
    """The sheath example, on the cheapest settings known to meet the tolerances."""
    grids = {"space.points": 48, "species.electrons.points": 20, "species.ions.points": 12}
    boxes = {"species.electrons.p_max": 4, "species.ions.p_max": 0.2}
    scheme = {"time.step": 1, "scheme.interpolation": 5, "scheme.space_interpolation": 3}
    return load_case("sheath", grids | boxes | scheme)


def sheath_accuracy(case: Case) -> Details:
    """The relative differences from Gkeyll in the numbers of particles and in the potential at the centre."""

    def counts_and_potential(simulation: Simulation) -> list[float]:
        centre = np.interp(case.space.length[0] / 2, simulation.space.axes[0], simulation.field("potential"))
        return [*simulation.record()["particles"], centre]

    times, *counts, _, potential = gkeyll_table("sheath_gkeyll.csv", header_lines=3).T
    *our_counts, our_potential = time_series(case, 1, counts_and_potential).T
    count_error = float(np.abs(np.subtract(our_counts, counts)).max() / counts[0][0])
    late = times >= _SHEATH_FORMED_BY
    potential_error = float(our_potential[late].mean() / potential[late].mean() - 1)
    accurate = count_error < _COUNT_TOLERANCE and abs(potential_error) < _POTENTIAL_TOLERANCE
    return {"count_error": count_error, "potential_error": potential_error, "accurate": accurate}


def wall_costs(timer: CopyTimer) -> Iterator[Figure]:
    for space, momentum in _GRIDS:
        periodic = Simulation(unit_maxwellian(space, momentum, {"scheme.streaming": "local"}), threads=1)
        for end in ("absorbing", "reflecting"):
            walled = Simulation(unit_maxwellian(space, momentum, {"boundary.x": end}), threads=1)
            ratio = median(_step_seconds(walled) / _step_seconds(periodic) for _ in range(2 * timer.repeats))
            yield Figure(f"{grid_name(space, momentum)}, {end} walls", ratio, "times a periodic local step")
    sheath = sheath_problem()
    copies = timer.median_in_copies(lambda: stepping_seconds(sheath))
    yield Figure("Sheath to t = 150", copies, "copies", sheath_accuracy(sheath))


def _step_seconds(simulation: Simulation) -> float:
    return seconds(lambda: simulation.step(keep_f=False))
