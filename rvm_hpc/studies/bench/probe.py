"""Measurements that need processes of their own: `python -m rvm_hpc.studies.bench.probe NAME JSON`."""

import json
import resource
import sys
from pathlib import Path
from statistics import median
from typing import Any

from rvm_hpc.driver import run
from rvm_hpc.parallel.world import World, own_communicator
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.studies.bench.grids import unit_maxwellian
from rvm_hpc.studies.bench.steps import landau
from rvm_hpc.studies.bench.timing import seconds


def efficiency(world: World, threads: int, repeats: int) -> dict[str, float]:
    """Of these ranks and threads, whose steps alternate with those of one core."""
    case = landau([64], [256, 256])
    shared = Simulation(case, threads=threads)
    alone = Simulation(case, own_communicator(), threads=1)
    ratios = []
    for _ in range(repeats):
        one_core = seconds(lambda: alone.step(4)) if world.is_root else 0.0
        world.barrier()
        ratios.append(one_core / seconds(lambda: shared.step(4)) / (world.size * threads))
    per_point = world.size / (shared.steps * shared.case.f_points)
    transpose = {"transpose_ns": 1e9 * shared.timings["transpose"] * per_point} if world.size > 1 else {}
    return {"efficiency": median(ratios), **transpose}


def output(_world: World, directory: str) -> dict[str, float]:
    """A whole run, with its set-up, history and last checkpoint, over its stepping alone."""
    run(landau([64], [32, 32], {"time.end": 0.1}), directory, overwrite=True)  # loads the kernels
    result = run(landau([64], [256, 256]), directory, overwrite=True)
    return {"ratio": result.seconds / (sum(result.timings.values()) - result.timings["output"])}


def memory(
    world: World, changes: dict[str, Any], space: list[int], momentum: int, directory: str
) -> dict[str, float]:
    """The peak of a run with every kind of output, above that of the same run on a tiny grid."""
    output = {"snapshot_every": 0.1, "pressure": True}
    changes = changes | {"time.end": 0.1, "output": output}
    run(unit_maxwellian([min(n, 40) for n in space], [8, 8], changes), directory, overwrite=True)
    before, case = _peak_bytes(), unit_maxwellian(space, [momentum] * 2, changes)
    run(case, directory, overwrite=True)
    share = 8 * case.f_points / world.size
    return {"shares": max(world.allgather(_peak_bytes() - before)) / share}


def _peak_bytes() -> int:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # There ru_maxrss starts from the parent's peak.
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def main() -> None:
    world = World()
    probes: dict[str, Any] = {"efficiency": efficiency, "output": output, "memory": memory}
    result = probes[sys.argv[1]](world, **json.loads(sys.argv[2]))
    if world.is_root:
        json.dump(result, sys.stdout)


if __name__ == "__main__":
    main()
