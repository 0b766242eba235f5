"""What a run costs beyond its steps on one core: output, sharing the work, memory and starting."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rvm_hpc.errors import RunError
from rvm_hpc.parallel.launcher import find_mpiexec
from rvm_hpc.parallel.threads import allowed_cores
from rvm_hpc.studies.bench.timing import Figure, seconds
from rvm_hpc.studies.local import run_here

_KINDS: dict[str, dict[str, Any]] = {"": {}, "local": {"scheme.streaming": "local"}} | {
    operator: {"collisions.ee": {"species": "electrons", "operator": operator, "rate": 0.1}}
    for operator in ("dougherty", "bgk")
}


def _python(arguments: list[str], ranks: int = 1, threads: int = 1, **variables: str) -> str:
    done = run_here([sys.executable, "-m", *arguments], ranks, threads, **variables)
    if done.returncode:
        raise RunError(f"A measurement on {ranks} rank(s) failed:\n{done.stderr.strip()}")
    return done.stdout


def _probe(name: str, arguments: dict[str, Any], ranks: int = 1, threads: int = 1) -> dict[str, float]:
    return json.loads(_python(["rvm_hpc.studies.bench.probe", name, json.dumps(arguments)], ranks, threads))


def _layouts() -> list[tuple[int, int]]:
    """The two-core layouts, as ranks and threads, that this machine can measure."""
    if len(allowed_cores()) < 2:
        return []
    return [(1, 2), (2, 1)] if find_mpiexec() else [(1, 2)]


def sharing(repeats: int) -> Iterator[Figure]:
    for ranks, threads in _layouts():
        found = _probe("efficiency", {"threads": threads, "repeats": 2 * repeats}, ranks, threads)
        yield Figure(
            f"2 {'ranks' if ranks > 1 else 'threads'}", found.pop("efficiency"), "efficiency", dict(found)
        )


def overheads(scratch: Path) -> Iterator[Figure]:
    found = _probe("output", {"directory": str(scratch / "output")})
    yield Figure("a run with the default output", found["ratio"], "times its stepping")

    for ranks, threads in [(1, 1), *_layouts()]:
        grids = [("", [8 * ranks * threads], 1024), ("local", [1024 * ranks], 96), ("local", [192, 192], 32)]
        grids += [(kind, [256], 256) for kind in ("", "dougherty", "bgk") if ranks * threads == 1]
        for kind, space, momentum in grids:
            grid = {"changes": _KINDS[kind], "space": space, "momentum": momentum}
            shares = _probe("memory", grid | {"directory": str(scratch / "memory")}, ranks, threads)["shares"]
            name = f"peak memory, {'×'.join(map(str, space))}×{momentum}×{momentum} on {ranks} × {threads}"
            yield Figure(f"{name}, {kind}" if kind else name, shares, "times a rank's f")

    one_step = ["rvm_hpc", "run", "landau", "--overwrite", "-o", str(scratch / "start")]
    one_step += ["--set", "time.end=0.1", "--set", "checkpoint.keep=0"]
    threads = min(2, len(allowed_cores()))
    for state in ("cold", "warm"):
        spent = seconds(lambda: _python(one_step, threads=threads, NUMBA_CACHE_DIR=str(scratch / "cache")))
        yield Figure(f"start, one step and exit, {state} cache", spent, "s")
