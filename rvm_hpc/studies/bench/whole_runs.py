"""What a run costs beyond its steps on one core: output, memory and starting."""

import json
import resource
import sys
from collections.abc import Iterator
from pathlib import Path

from rvm_hpc.driver import run
from rvm_hpc.parallel.threads import allowed_cores
from rvm_hpc.parallel.world import World
from rvm_hpc.studies.bench.grids import Changes, unit_maxwellian, with_collisions
from rvm_hpc.studies.bench.processes import command_for, output_of, serve
from rvm_hpc.studies.bench.timing import Figure, seconds
from rvm_hpc.studies.bench.two_cores import two_core_layouts

_VARIANTS: dict[str, Changes] = {
    "": {},
    "local": {"scheme.streaming": "local"},
    "dougherty": with_collisions("dougherty"),
    "bgk": with_collisions("bgk"),
}


def output_cost(scratch: Path) -> Figure:
    result = json.loads(output_of(command_for(_run_over_stepping, directory=str(scratch))))
    return Figure("a run with the default output", result["ratio"], "times its stepping")


def _run_over_stepping(_world: World, directory: str) -> dict[str, float]:
    """The time of a whole run, with its set-up, history and last checkpoint, over that of its steps."""
    to_load_kernels = unit_maxwellian([64], [32, 32], {"time.end": 0.1})
    run(to_load_kernels, directory, overwrite=True)
    result = run(unit_maxwellian([64], [256, 256], {"time.end": 20}), directory, overwrite=True)
    stepping = sum(result.timings.values()) - result.timings["output"]
    return {"ratio": result.seconds / stepping}


def peak_memories(scratch: Path) -> Iterator[Figure]:
    for ranks, threads in [(1, 1), *two_core_layouts()]:
        cores = ranks * threads
        # The variant, the points of space, and those along each of two momentum axes.
        grids = [("", [8 * cores], 1024), ("local", [1024 * ranks], 96), ("local", [192, 192], 32)]
        if cores == 1:
            grids += [(variant, [256], 256) for variant in ("", "dougherty", "bgk")]
        for variant, space, points in grids:
            momentum = [points, points]
            ratio = peak_memory(space, momentum, _VARIANTS[variant], scratch, ranks, threads)
            name = f"peak memory, {'×'.join(map(str, space + momentum))} on {ranks} × {threads}"
            yield Figure(f"{name}, {variant}" if variant else name, ratio, "times a rank's f")


def peak_memory(
    space: list[int], momentum: list[int], changes: Changes, scratch: Path, ranks: int = 1, threads: int = 1
) -> float:
    """That of a run in new processes, over a rank's f in double precision."""
    command = command_for(
        _peak_memory, changes=changes, space=space, momentum=momentum, directory=str(scratch)
    )
    return float(json.loads(output_of(command, ranks, threads))["ratio"])


def _peak_memory(
    world: World, changes: Changes, space: list[int], momentum: list[int], directory: str
) -> dict[str, float]:
    """What a run with every kind of output takes beyond the same run on a tiny grid, over a rank's f."""
    changes = changes | {"time.end": 0.1, "output": {"snapshot_every": 0.1, "pressure": True}}
    tiny = unit_maxwellian([min(points, 40) for points in space], [8] * len(momentum), changes)
    run(tiny, directory, overwrite=True)
    before, case = _peak_bytes(), unit_maxwellian(space, momentum, changes)
    run(case, directory, overwrite=True)
    bytes_of_f = 8 * case.f_points / world.size
    return {"ratio": max(world.allgather(_peak_bytes() - before)) / bytes_of_f}


def _peak_bytes() -> int:
    """The most memory that this process has held."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, ru_maxrss starts from the peak of the parent process.
    kilobytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return 1024 * int(kilobytes)


def start_times(scratch: Path) -> Iterator[Figure]:
    """The whole process of a run of one step: first with an empty cache of kernels, and then again."""
    command = [sys.executable, "-m", "rvm_hpc", "run", "landau", "--overwrite", "-o", str(scratch / "run")]
    command += ["--set", "time.end=0.1", "--set", "checkpoint.keep=0"]
    threads = min(2, len(allowed_cores()))
    for state in ("cold", "warm"):
        spent = seconds(lambda: output_of(command, threads=threads, NUMBA_CACHE_DIR=str(scratch / "cache")))
        yield Figure(f"start, one step and exit, {state} cache", spent, "s")


if __name__ == "__main__":
    serve(_run_over_stepping, _peak_memory)
