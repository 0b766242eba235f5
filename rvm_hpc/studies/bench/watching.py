"""What the watch over a run's resolution costs."""

import logging
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from time import process_time

from rvm_hpc.case import Case
from rvm_hpc.driver import run
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.studies.bench.grids import TIME_STEP, grid_name, unit_maxwellian
from rvm_hpc.studies.bench.timing import Figure

# The points of space and of momentum, and the streaming.
_GRIDS = (
    ([64], [128, 128], "spectral"),
    ([64], [128, 128], "local"),
    ([2], [512, 512], "spectral"),
    ([16, 16], [64, 64], "spectral"),
    ([32], [32, 32, 32], "spectral"),
)
_STEPS = 256
_SMALL_EXAMPLES = ("two-stream", "sheath")
_REPEATS = 5


def watching_costs(scratch: Path) -> Iterator[Figure]:
    for space, momentum, streaming in _GRIDS:
        changes = {"time.end": _STEPS * TIME_STEP, "scheme.streaming": streaming, "fields.Bz": 0.1}
        grid = grid_name(space, momentum) + (", local" if streaming == "local" else "")
        yield Figure(
            f"watching {grid}", 100 * _added(unit_maxwellian(space, momentum, changes)), "% of the steps"
        )
    for name in _SMALL_EXAMPLES:
        share = median(_share_of_a_run(name, scratch) for _ in range(_REPEATS))
        yield Figure(f"watching the example {name}", 100 * share, "% of the run")


def _added(case: Case) -> float:
    """The CPU time that looks add, over that of plain steps.

    Local streaming holds f back for a look and catches up in the next step, so that step counts too.
    """
    simulation, steps = StartedSolver(case, threads=1), case.time.steps
    simulation.watch.start({})
    plain: list[float] = []
    with_look: list[float] = []
    for step in range(1, steps + 1):
        began = process_time()
        simulation.step(keep_f=False)
        looks = step == steps or any(simulation.watch.is_due_at(one) for one in (step - 1, step))
        (with_look if looks else plain).append(process_time() - began)
    return (sum(with_look) / median(plain) - len(with_look)) / steps


def _share_of_a_run(name: str, directory: Path) -> float:
    logging.disable(logging.WARNING)  # these runs have nothing to tell
    try:
        result = run(name, directory, overwrite=True)
    finally:
        logging.disable(logging.NOTSET)
    return result.timings["watch"] / result.seconds
