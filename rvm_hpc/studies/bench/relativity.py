"""What relativity adds to a magnetised step, where thermal speeds are far below c."""

from collections.abc import Iterator
from functools import partial
from statistics import median

from rvm_hpc.case import load_case
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.studies.bench.grids import grid_name, unit_maxwellian_tables
from rvm_hpc.studies.bench.timing import Figure, seconds

_SPACE, _MOMENTUM = [32, 32], [32, 32, 32]
_OBLIQUE = {"fields": {"Bx": 2, "By": 4, "Bz": 4}}  # 0.3 radians a step


def relativity_costs(repeats: int) -> Iterator[Figure]:
    tables = unit_maxwellian_tables(_SPACE, _MOMENTUM)
    for c in (150, 10):
        cases = (
            load_case(tables, _OBLIQUE | {"physics": {"c": c, "relativistic": on}}) for on in (True, False)
        )
        relativistic, classical = (
            partial(StartedSolver(case, threads=1).step, keep_f=False) for case in cases
        )
        ratio = median(seconds(relativistic) / seconds(classical) for _ in range(repeats))
        yield Figure(f"{grid_name(_SPACE, _MOMENTUM)}, oblique B, c = {c}", ratio, "times a step with γ = 1")
