"""What skipping a vacuum saves: on one core, and on two ranks whose blocks are cut by their work."""

import json
from collections.abc import Iterator
from functools import partial
from statistics import median

from rvm_hpc.case import Case, load_case
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.parallel.launcher import find_mpiexec
from rvm_hpc.parallel.threads import allowed_cores
from rvm_hpc.parallel.world import World
from rvm_hpc.studies.bench.grids import grid_name, slab_tables, unit_maxwellian_tables
from rvm_hpc.studies.bench.processes import command_for, output_of, serve
from rvm_hpc.studies.bench.timing import CopyTimer, Figure, seconds

_GRIDS = (([8192], [64, 32]), ([1024, 16], [32, 32]))  # the points of space and of momentum
_STEPS_A_TURN = 2


def vacuum_costs(timer: CopyTimer) -> Iterator[Figure]:
    for space, momentum in _GRIDS:
        slab = load_case(slab_tables(space, momentum, start=0.475, end=0.525))
        full = load_case(unit_maxwellian_tables(space, momentum), {"scheme.streaming": "local"})
        ratio = _ratio_of_steps(slab, full, timer.repeats)
        yield Figure(
            f"{grid_name(space, momentum)}, a slab in a twentieth", ratio, "times a full grid's step"
        )
    if len(allowed_cores()) > 1 and find_mpiexec():
        result = json.loads(output_of(command_for(_blocks_by_work, repeats=timer.repeats), ranks=2))
        yield Figure("2 ranks, blocks cut by work", result["ratio"], "times a step with even blocks")


def _ratio_of_steps(case: Case, other: Case, repeats: int) -> float:
    first, second = (
        partial(StartedSolver(one, threads=1).step, _STEPS_A_TURN, keep_f=False) for one in (case, other)
    )
    return median(seconds(first) / seconds(second) for _ in range(repeats))


def _blocks_by_work(_world: World, repeats: int) -> dict[str, float]:
    """For a slab that fills a quarter of the box, all of it in the first of two even blocks."""
    tables = slab_tables([2048], [96, 96], start=0.2, end=0.45)
    by_work, even = (load_case(tables, {"scheme.blocks": blocks}) for blocks in ("by-work", "even"))
    return {"ratio": _ratio_of_steps(by_work, even, repeats)}


if __name__ == "__main__":
    serve(_blocks_by_work)
