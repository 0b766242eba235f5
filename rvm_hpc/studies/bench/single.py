"""What single precision gains over double, and whether the problems keep their accuracy in it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from rvm_hpc.case import load_case
from rvm_hpc.driver.simulation import Simulation
from rvm_hpc.solver.traffic import bytes_sent
from rvm_hpc.studies.bench.grids import Changes, grid_name, unit_maxwellian
from rvm_hpc.studies.bench.problems import PROBLEMS
from rvm_hpc.studies.bench.timing import Figure, seconds
from rvm_hpc.studies.bench.whole_runs import peak_memory

_SINGLE: Changes = {"scheme.precision": "single"}
_GRIDS: tuple[tuple[list[int], list[int], Changes], ...] = (
    ([64], [256, 256], {}),
    ([32, 32], [32, 32, 32], {"fields": {"Bx": 2, "By": 4, "Bz": 4}}),
    ([256, 256], [32, 32], {"fields.Bz": 6}),
    ([256, 256], [32, 32], {"fields.Bz": 6, "scheme.streaming": "local"}),
)
_RANKS = 8  # whose messages are counted


def single_gains(repeats: int, scratch: Path) -> Iterator[Figure]:
    for space, momentum, changes in _GRIDS:
        both = changes | _SINGLE, changes
        cases = [unit_maxwellian(space, momentum, one) for one in both]
        single, double = (partial(Simulation(case, threads=1).step, keep_f=False) for case in cases)
        step = median(seconds(single) / seconds(double) for _ in range(repeats))
        memory = [peak_memory(space, momentum, one, scratch) for one in both]
        sent = [sum(bytes_sent(case, _RANKS)) for case in cases]
        details = {"peak_memory": memory[0] / memory[1], "bytes_sent": sent[0] / sent[1]}
        name = f"{grid_name(space, momentum)}, {cases[0].scheme.streaming}, single"
        yield Figure(name, step, "times a step in double", details)
    for problem in PROBLEMS:
        details = problem.accuracy(load_case(problem.case(), _SINGLE))
        yield Figure(f"{problem.name}, single", float(details.pop("accurate")), "if it is accurate", details)
