"""How well two threads, or two ranks, share a step at the default settings."""

import json
from collections.abc import Iterator
from statistics import median
from time import perf_counter, process_time

from rvm_hpc.case import load_case
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.parallel.launcher import find_mpiexec
from rvm_hpc.parallel.threads import allowed_cores
from rvm_hpc.parallel.world import World, own_communicator
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian_tables
from rvm_hpc.studies.bench.processes import command_for, output_of, serve
from rvm_hpc.studies.bench.timing import Figure

_GRIDS = (([64], [256, 256]), ([32, 32], [64, 64]))  # the points of space and of momentum
_STEPS_A_TURN = 4


def two_core_layouts() -> list[tuple[int, int]]:
    """The ways to use two cores, as (ranks, threads), that this machine can measure."""
    if len(allowed_cores()) < 2:
        return []
    return [(1, 2), (2, 1)] if find_mpiexec() else [(1, 2)]


def parallel_efficiencies(repeats: int) -> Iterator[Figure]:
    for ranks, threads in two_core_layouts():
        for space, momentum in _GRIDS:
            for streaming in ("spectral", "local"):
                grid = {"space": space, "momentum": momentum, "streaming": streaming}
                command = command_for(_efficiency, threads=threads, repeats=repeats, **grid)
                result = json.loads(output_of(command, ranks, threads))
                name = f"2 {'ranks' if ranks > 1 else 'threads'}, {grid_name(space, momentum)}, {streaming}"
                yield Figure(name, result.pop("efficiency"), "efficiency", result)


def _turn(solver: StartedSolver) -> tuple[float, float]:
    """The wall time and the CPU time of a few steps."""
    wall, cpu = perf_counter(), process_time()
    solver.step(_STEPS_A_TURN, keep_f=False)
    return perf_counter() - wall, process_time() - cpu


def _efficiency(
    world: World, threads: int, repeats: int, space: list[int], momentum: list[int], streaming: str
) -> dict[str, float]:
    """The speed-up of this process' ranks and threads over one core, divided by their number.

    Threads lose either by waiting, which lowers `cores_used`, or by slowing each other, which raises
    `cpu_over_one_thread`.
    """
    case = load_case(unit_maxwellian_tables(space, momentum), {"scheme.streaming": streaming})
    shared = StartedSolver(case, threads=threads)
    alone = StartedSolver(case, own_communicator(), threads=1)
    turns = []
    for _ in range(repeats):
        wall_alone, cpu_alone = _turn(alone) if world.is_root else (1.0, 1.0)
        world.barrier()
        wall, cpu = _turn(shared)
        turns.append((wall_alone / wall / (world.size * threads), cpu / wall, cpu / cpu_alone))
    efficiency, cores_used, cpu_over_one_thread = map(median, zip(*turns, strict=True))
    if world.size == 1:
        return {
            "efficiency": efficiency,
            "cores_used": cores_used,
            "cpu_over_one_thread": cpu_over_one_thread,
        }
    points_stepped = shared.steps * case.f_points / world.size
    return {"efficiency": efficiency, "transpose_ns": 1e9 * shared.timings["transpose"] / points_stepped}


if __name__ == "__main__":
    serve(_efficiency)
