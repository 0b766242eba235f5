"""All the measurements, in order."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from statistics import median

from rvm_hpc.errors import CaseError
from rvm_hpc.studies.bench.canonical import breaking_wake, canonical_gains
from rvm_hpc.studies.bench.choosing import choosing_times
from rvm_hpc.studies.bench.collisions import collision_costs
from rvm_hpc.studies.bench.diagnostics import diagnostic_costs
from rvm_hpc.studies.bench.positive import positive_costs
from rvm_hpc.studies.bench.problems import problem_costs
from rvm_hpc.studies.bench.projection import projections
from rvm_hpc.studies.bench.reactions import reaction_costs
from rvm_hpc.studies.bench.relativity import relativity_costs
from rvm_hpc.studies.bench.semi_implicit import semi_implicit_costs
from rvm_hpc.studies.bench.single import single_gains
from rvm_hpc.studies.bench.steps import step_costs
from rvm_hpc.studies.bench.timing import REFERENCE_POINTS, CopyTimer, Figure
from rvm_hpc.studies.bench.two_cores import parallel_efficiencies
from rvm_hpc.studies.bench.vacuum import vacuum_costs
from rvm_hpc.studies.bench.walls import end_costs, wall_costs
from rvm_hpc.studies.bench.watching import watching_costs
from rvm_hpc.studies.bench.whole_runs import output_cost, peak_memories, start_times


@dataclass(frozen=True)
class Bench:
    """What the parts share."""

    timer: CopyTimer
    scratch: Path
    quick: bool
    peer_python: str | None

    def seconds_to_copy_a_number(self) -> float:
        self.timer.time_a_copy()
        return median(self.timer.copy_times) / REFERENCE_POINTS


PARTS: dict[str, Callable[[Bench], Iterable[Figure]]] = {
    "steps": lambda bench: step_costs(bench.timer, bench.quick),
    "problems": lambda bench: problem_costs(bench.timer, bench.quick, bench.peer_python),
    "copy": lambda bench: [Figure("one copy", 1e9 * bench.seconds_to_copy_a_number(), "ns a point")],
    "single": lambda bench: single_gains(bench.timer.repeats, bench.scratch / "single"),
    "relativity": lambda bench: relativity_costs(bench.timer.repeats),
    "semi-implicit": lambda bench: semi_implicit_costs(bench.timer),
    "collisions": lambda bench: collision_costs(bench.timer),
    "walls": lambda bench: chain(wall_costs(bench.timer), end_costs(bench.timer)),
    "positive": lambda bench: positive_costs(bench.timer),
    "vacuum": lambda bench: vacuum_costs(bench.timer),
    "reactions": lambda bench: reaction_costs(bench.timer),
    "canonical": lambda bench: [*canonical_gains(), breaking_wake(bench.timer)],
    "choosing": lambda _: choosing_times(),
    "parallel": lambda bench: parallel_efficiencies(bench.timer.repeats),
    "output": lambda bench: [output_cost(bench.scratch / "output")],
    "memory": lambda bench: peak_memories(bench.scratch / "memory"),
    "start": lambda bench: start_times(bench.scratch / "start"),
    "diagnostics": lambda bench: diagnostic_costs(bench.scratch / "diagnostics"),
    "watching": lambda bench: watching_costs(bench.scratch / "watching"),
    "projection": lambda bench: projections(bench.seconds_to_copy_a_number()),
}
_QUICK_PARTS = ("steps", "problems", "copy")


def measure(
    quick: bool = False, peer_python: str | None = None, only: Sequence[str] = ()
) -> Iterator[Figure]:
    """Each figure as soon as it is known. `quick` takes fewer turns and, by default, few figures."""
    if unknown := [name for name in only if name not in PARTS]:
        raise CaseError(f"--only: there is no part {unknown[0]!r}. The parts are {', '.join(PARTS)}.")
    with tempfile.TemporaryDirectory(prefix="rvm-hpc-bench-") as scratch:
        bench = Bench(CopyTimer(repeats=3 if quick else 21), Path(scratch), quick, peer_python)
        for name in only or (_QUICK_PARTS if quick else PARTS):
            yield from PARTS[name](bench)
