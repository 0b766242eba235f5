"""All the measurements, in order."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from rvm_hpc.studies.bench.problems import problem_costs
from rvm_hpc.studies.bench.projection import Measured, projections
from rvm_hpc.studies.bench.steps import step_costs
from rvm_hpc.studies.bench.timing import REFERENCE_POINTS, CopyClock, Figure
from rvm_hpc.studies.bench.whole_runs import overheads, sharing

# What is projected, its rows and columns, and the measured step that stands for it, with its columns.
_PROJECTED = (
    ("1D2V 1024×1024×1024", 1024, 1024**2, "1D2V 640×256×256", 256**2),
    ("2D3V 128×128×64×64×64", 128**2, 64**3, "2D3V 64×64×16×16×16, oblique B", 16**3),
)


def measure(quick: bool = False, peer_python: str | None = None) -> Iterator[Figure]:
    """Each figure as soon as it is known. `quick` takes only the main steps and the two problems."""
    clock = CopyClock(repeats=3 if quick else 21)
    known = {}
    for figure in step_costs(clock, quick):
        known[figure.name] = figure
        yield figure
    yield from problem_costs(clock, peer_python)
    copy = median(clock.seen) / REFERENCE_POINTS
    yield Figure("one copy", 1e9 * copy, "ns a point")
    if quick:
        return

    shared = {figure.name: figure for figure in sharing(clock.repeats)}
    yield from shared.values()
    with tempfile.TemporaryDirectory(prefix="rvm-hpc-bench-") as scratch:
        yield from overheads(Path(scratch))

    if "2 ranks" in shared:
        copying = 2e-9 * shared["2 ranks"].details["transpose_ns"]  # on two ranks half the points move
        for name, rows, columns, source, source_columns in _PROJECTED:
            stages = known[source].details
            passes, fields = (
                (stages["kick"] + stages["stream"]) * copy,
                stages["fields"] * copy * source_columns,
            )
            yield from projections(name, Measured(passes, fields, copying), rows, columns)
