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
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian
from rvm_hpc.studies.bench.timing import Figure

_GRIDS = (
    ([64], [256, 256], "spectral"),
    ([64], [256, 256], "local"),
    ([2], [512, 512], "spectral"),
    ([32, 32], [64, 64], "spectral"),
    ([32], [48, 48, 48], "spectral"),
)
_STEPS = 100


def _outputs(case: Case) -> dict[str, dict[str, Any]]:
    tenth, middle = 10 * case.time.step, [length / 2 for length in case.space.length]
    in_history = {
        "fields_every": tenth,
        "pressure": True,
        "moments": list(MOMENTS),
        "energy_spectrum": True,
        "probes": [middle],
    }
    views = [["x", "px"], {"axes": ["px", "py"], "region": {"x": [0, middle[0]]}}]
    return {
        "the pressure at every step": {"pressure": True},
        "every diagnostic at every tenth": in_history,
        "the same with two views of f": in_history | {"snapshot_every": tenth, "snapshot_views": views},
    }


def _seconds(case: Case, directory: Path) -> float:
    """Of the CPU, from the end of the first step to that of the last, so without setting up."""
    times: list[float] = []
    logging.disable(logging.WARNING)  # these runs have nothing to tell
    try:
        run(case, directory, overwrite=True, progress=lambda _: times.append(process_time()))
    finally:
        logging.disable(logging.NOTSET)
    return times[-1] - times[0]


def diagnostic_costs(scratch: Path, repeats: int = 3) -> Iterator[Figure]:
    """Runs take turns with one that has the default output."""
    for space, momentum, streaming in _GRIDS:
        changes = {"time.end": _STEPS * 0.05, "checkpoint.keep": 0, "scheme.streaming": streaming}
        plain = unit_maxwellian(space, momentum, changes)
        cases = {name: load_case(plain, {"output": output}) for name, output in _outputs(plain).items()}
        rounds = [[_seconds(case, scratch) for case in (plain, *cases.values())] for _ in range(repeats)]
        grid = grid_name(space, momentum) + ", local" * (streaming == "local")
        for index, name in enumerate(cases, 1):
            yield Figure(f"{grid}, {name}", median(one[index] / one[0] for one in rounds), "plain runs")
