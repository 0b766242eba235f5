"""All the measurements, in order."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from rvm_hpc.studies.bench.canonical import breaking_wake, canonical_gains
from rvm_hpc.studies.bench.choosing import choosing_times
from rvm_hpc.studies.bench.collisions import collision_costs
from rvm_hpc.studies.bench.diagnostics import diagnostic_costs
from rvm_hpc.studies.bench.positive import positive_costs
from rvm_hpc.studies.bench.problems import problem_costs
from rvm_hpc.studies.bench.projection import projections
from rvm_hpc.studies.bench.reactions import reaction_costs
from rvm_hpc.studies.bench.semi_implicit import semi_implicit_costs
from rvm_hpc.studies.bench.steps import step_costs
from rvm_hpc.studies.bench.timing import REFERENCE_POINTS, CopyTimer, Figure
from rvm_hpc.studies.bench.walls import end_costs, wall_costs
from rvm_hpc.studies.bench.watching import watching_costs
from rvm_hpc.studies.bench.whole_runs import output_cost, parallel_efficiencies, peak_memories, start_times


def measure(quick: bool = False, peer_python: str | None = None) -> Iterator[Figure]:
    """Each figure as soon as it is known. `quick` takes only three steps, and Weibel and Landau."""
    timer = CopyTimer(repeats=3 if quick else 21)
    yield from step_costs(timer, quick)
    yield from problem_costs(timer, quick, peer_python)
    seconds_to_copy_a_number = median(timer.copy_times) / REFERENCE_POINTS
    yield Figure("one copy", 1e9 * seconds_to_copy_a_number, "ns a point")
    if quick:
        return

    yield from semi_implicit_costs(timer)
    yield from collision_costs(timer)
    yield from wall_costs(timer)
    yield from end_costs(timer)
    yield from positive_costs(timer)
    yield from reaction_costs(timer)
    yield from canonical_gains()
    yield breaking_wake(timer)
    yield from choosing_times()
    yield from parallel_efficiencies(timer.repeats)
    with tempfile.TemporaryDirectory(prefix="rvm-hpc-bench-") as scratch:
        yield output_cost(Path(scratch, "output"))
        yield from peak_memories(Path(scratch, "memory"))
        yield from start_times(Path(scratch, "start"))
        yield from diagnostic_costs(Path(scratch, "diagnostics"))
        yield from watching_costs(Path(scratch, "watching"))
    yield from projections(seconds_to_copy_a_number)
