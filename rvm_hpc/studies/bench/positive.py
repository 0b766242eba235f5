"""What keeping f positive adds to a step of local streaming."""

from collections.abc import Iterator
from functools import partial
from statistics import median

from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian
from rvm_hpc.studies.bench.timing import CopyTimer, Figure, seconds

_GRIDS = (([256], [96, 96]), ([32, 32], [24, 24, 24]))  # the points of space and of momentum
_CHANGES = {"scheme.streaming": "local", "fields.Bz": 0.3}


def positive_costs(timer: CopyTimer) -> Iterator[Figure]:
    for space, momentum in _GRIDS:
        cases = (unit_maxwellian(space, momentum, _CHANGES | {"scheme.positive": on}) for on in (True, False))
        positive, plain = (partial(StartedSolver(case, threads=1).step, keep_f=False) for case in cases)
        ratio = median(seconds(positive) / seconds(plain) for _ in range(timer.repeats))
        yield Figure(f"{grid_name(space, momentum)}, positive", ratio, "times a plain local step")
