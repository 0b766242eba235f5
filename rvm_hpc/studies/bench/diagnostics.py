"""What diagnostics add to a run."""

import logging
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from time import process_time
from typing import Any

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.schema.output import MOMENTS
from rvm_hpc.driver import run
from rvm_hpc.studies.bench.grids import TIME_STEP, grid_name, unit_maxwellian
from rvm_hpc.studies.bench.timing import Figure

# The points of space and of momentum, and the streaming.
_GRIDS = (
    ([64], [256, 256], "spectral"),
    ([64], [256, 256], "local"),
    ([2], [512, 512], "spectral"),
    ([32, 32], [64, 64], "spectral"),
    ([32], [48, 48, 48], "spectral"),
)
_STEPS = 100
_REPEATS = 3


def diagnostic_costs(scratch: Path) -> Iterator[Figure]:
    """A run with each choice of output, over one with the default output. They take turns."""
    for space, momentum, streaming in _GRIDS:
        changes = {"time.end": _STEPS * TIME_STEP, "checkpoint.keep": 0, "scheme.streaming": streaming}
        plain = unit_maxwellian(space, momentum, changes)
        cases = {name: load_case(plain, {"output": output}) for name, output in _outputs(plain).items()}
        ratios: dict[str, list[float]] = {name: [] for name in cases}
        for _ in range(_REPEATS):
            plain_seconds = _cpu_seconds(plain, scratch)
            for name, case in cases.items():
                ratios[name].append(_cpu_seconds(case, scratch) / plain_seconds)
        grid = grid_name(space, momentum) + (", local" if streaming == "local" else "")
        for name in cases:
            yield Figure(f"{grid}, {name}", median(ratios[name]), "plain runs")


def _outputs(case: Case) -> dict[str, dict[str, Any]]:
    """The [output] sections that are timed, by their names in the report."""
    ten_steps, middle = 10 * TIME_STEP, [length / 2 for length in case.space.length]
    whole_history = {
        "fields_every": ten_steps,
        "pressure": True,
        "moments": list(MOMENTS),
        "energy_spectrum": True,
        "probes": [middle],
    }
    views = [["x", "px"], {"axes": ["px", "py"], "region": {"x": [0, middle[0]]}}]
    return {
        "the pressure at every step": {"pressure": True},
        "every diagnostic at every tenth": whole_history,
        "the same with two views of f": whole_history
        | {"snapshot_every": ten_steps, "snapshot_views": views},
    }


def _cpu_seconds(case: Case, directory: Path) -> float:
    """The CPU time of a run from the end of its first step to that of its last, so without setting up."""
    times: list[float] = []
    logging.disable(logging.WARNING)  # these runs have nothing to tell
    try:
        run(case, directory, overwrite=True, progress=lambda _: times.append(process_time()))
    finally:
        logging.disable(logging.NOTSET)
    return times[-1] - times[0]
