"""All the measurements, in order."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from rvm_hpc.studies.bench.collisions import collision_costs
from rvm_hpc.studies.bench.diagnostics import diagnostic_costs
from rvm_hpc.studies.bench.problems import problem_costs
from rvm_hpc.studies.bench.projection import projections
from rvm_hpc.studies.bench.steps import step_costs
from rvm_hpc.studies.bench.timing import REFERENCE_POINTS, CopyClock, Figure
from rvm_hpc.studies.bench.walls import wall_costs
from rvm_hpc.studies.bench.whole_runs import overheads, sharing


def measure(quick: bool = False, peer_python: str | None = None) -> Iterator[Figure]:
    """Each figure as soon as it is known. `quick` takes only the main steps and the two problems."""
    clock = CopyClock(repeats=3 if quick else 21)
    yield from step_costs(clock, quick)
    yield from problem_costs(clock, peer_python)
    copy = median(clock.seen) / REFERENCE_POINTS
    yield Figure("one copy", 1e9 * copy, "ns a point")
    if quick:
        return

    yield from collision_costs(clock)
    yield from wall_costs(clock)
    yield from sharing(clock.repeats)
    with tempfile.TemporaryDirectory(prefix="rvm-hpc-bench-") as scratch:
        yield from overheads(Path(scratch))
        yield from diagnostic_costs(Path(scratch, "diagnostics"))
    yield from projections(copy)
