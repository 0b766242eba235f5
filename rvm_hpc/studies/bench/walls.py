"""What walls add to a step, and a sheath problem on which Gkeyll has been timed."""

from collections.abc import Iterator
from functools import partial
from importlib.resources import files
from statistics import median

import numpy as np

from rvm_hpc.case import Case, load_case
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian
from rvm_hpc.studies.bench.problems import stepping_seconds
from rvm_hpc.studies.bench.timing import CopyClock, Figure, seconds

_GRIDS = (([256], [96, 96]), ([64, 64], [32, 32]))
_GKEYLL_COPIES_FOR_SHEATH = 8.5  # measured elsewhere, on a Zen 5 core


def sheath_problem() -> Case:
    grids = {"space.points": 48, "species.electrons.points": 20, "species.ions.points": 12}
    boxes = {"species.electrons.p_max": 4, "species.ions.p_max": 0.2}
    scheme = {"time.step": 1, "scheme.interpolation": 5, "scheme.space_interpolation": 3}
    return load_case("sheath", grids | boxes | scheme)


def sheath_accuracy(case: Case) -> dict[str, float | bool]:
    """The relative errors of the counts, at their worst, and of the centre's mean potential from t = 100."""
    lines = files(__package__).joinpath("sheath_gkeyll.csv").read_text().splitlines()
    _, *counts, _, potential = np.loadtxt(lines, delimiter=",", skiprows=3).T
    simulation, seen = Simulation(case, threads=1), []
    for _ in potential:
        centre = np.interp(case.space.length[0] / 2, simulation.space.axes[0], simulation.field("potential"))
        seen.append([*simulation.record()["particles"], centre])
        simulation.step(case.cadence(1))
    *our_counts, our_potential = np.transpose(seen)
    count_error = float(np.abs(np.subtract(our_counts, counts)).max() / counts[0][0])
    potential_error = float(our_potential[100:].mean() / potential[100:].mean() - 1)
    accurate = count_error < 0.005 and abs(potential_error) < 0.02
    return {"count_error": count_error, "potential_error": potential_error, "accurate": accurate}


def wall_costs(clock: CopyClock) -> Iterator[Figure]:
    for space, momentum in _GRIDS:
        periodic = Simulation(unit_maxwellian(space, momentum, {"scheme.streaming": "local"}), threads=1)
        for end in ("absorbing", "reflecting"):
            walled = Simulation(unit_maxwellian(space, momentum, {"boundary.x": end}), threads=1)
            steps = [partial(simulation.step, keep_f=False) for simulation in (walled, periodic)]
            ratio = median(seconds(steps[0]) / seconds(steps[1]) for _ in range(2 * clock.repeats))
            yield Figure(f"{grid_name(space, momentum)}, {end} walls", ratio, "times a periodic local step")
    case = sheath_problem()
    copies = clock.copies(lambda: stepping_seconds(case))
    baseline = {"stated_gkeyll_copies": _GKEYLL_COPIES_FOR_SHEATH}
    yield Figure("Sheath to t = 150", copies, "copies", sheath_accuracy(case) | baseline)
