"""The time of a step on one core, over that of release 1.0.0. `make bench-release` runs this.

Each side lives in a process of its own, and they take turns, so that a slow spell falls on both alike.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from statistics import median
from typing import Any, NamedTuple, Protocol

from rvm_hpc.case import Case, load_case
from rvm_hpc.errors import RunError
from rvm_hpc.kernels.runtime.report import machine_report
from rvm_hpc.studies.bench.grids import unit_maxwellian
from rvm_hpc.studies.bench.problems import weibel_problem

HELD_TO_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+sse4.2,+bmi2"}
_POINTS_A_TURN = 200_000  # at least, by taking several steps
_FEWEST_TURNS, _MOST_TURNS, _SECONDS_A_GRID = 3, 19, 8


class Grid(NamedTuple):
    name: str
    case: Case
    targets: dict[str, float]  # for each kind of streaming. The release has only the spectral kind


class Ratio(NamedTuple):
    name: str
    target: float
    ratio: float
    nanoseconds: tuple[float, float]  # for a point in a step: the release's, and ours


class Ask(Protocol):
    def __call__(self, **request: Any) -> float: ...


def all_grids() -> list[Grid]:
    oblique = {"fields": {"Bx": 2, "By": 4, "Bz": 4}}
    magnetised = unit_maxwellian([32] * 2, [32] * 3, oblique)
    classical = load_case(magnetised, {"physics.relativistic": False})
    fine = unit_maxwellian([32], [48] * 3, oblique | {"scheme.interpolation": 7})
    wide = unit_maxwellian([256] * 2, [32] * 2, {"fields.Bz": 6})
    return [
        Grid("2D3V 32²×32³, B = (2, 4, 4)", magnetised, {"spectral": 0.45}),
        Grid("the same with γ = 1", classical, {"spectral": 0.33}),
        Grid("1D3V 32×48³, the same B, degree 7", fine, {"spectral": 0.3}),
        Grid("2D2V 256²×32², Bz = 6", wide, {"spectral": 0.55, "local": 0.45}),
        Grid("1D2V 8192×64×32", unit_maxwellian([8192], [64, 32]), {"spectral": 0.75, "local": 0.7}),
        Grid("1D2V 64×256²", unit_maxwellian([64], [256] * 2), {"spectral": 1.05}),
        Grid("the Weibel problem", weibel_problem(), {"spectral": 0.65}),
    ]


@contextmanager
def stepping(python: str, variables: dict[str, str]) -> Iterator[Ask]:
    """A process of `stepping.py`, and the way to ask it something."""
    command = [python, "-P", str(files(__package__).joinpath("stepping.py"))]
    environment = os.environ | {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} | variables
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
    ) as process:

        def ask(**request: Any) -> float:
            assert process.stdin and process.stdout
            print(json.dumps(request), file=process.stdin, flush=True)
            if answer := process.stdout.readline():
                return float(answer)
            raise RunError(f"rvm-hpc stopped under {python}; its own message is above.")

        yield ask


def compare(grid: Grid, release: Ask, ours: Ask) -> Iterator[Ratio]:
    written, points = grid.case.document, grid.case.f_points  # as written, so that each has its own defaults
    release(cases=[(written, {})])
    ours(cases=[(written, {"scheme.streaming": kind}) for kind in grid.targets])
    steps, sides = (
        max(1, _POINTS_A_TURN // points),
        [(release, 0), *((ours, i) for i in range(len(grid.targets)))],
    )
    turns: list[list[float]] = []
    while len(turns) < (_MOST_TURNS if sum(map(sum, turns)) < _SECONDS_A_GRID else _FEWEST_TURNS):
        turns.append([ask(which=which, steps=steps) for ask, which in sides])
    before, *after = ([1e9 * spent / (steps * points) for spent in side] for side in zip(*turns, strict=True))
    for (kind, target), now in zip(grid.targets.items(), after, strict=True):
        ratio = median(new / old for new, old in zip(now, before, strict=True))
        name = f"{grid.name}, {kind}" if len(grid.targets) > 1 else grid.name
        yield Ratio(name, target, ratio, (median(before), median(now)))


def report(release_python: str, grids: Sequence[Grid], variables: dict[str, str]) -> Iterator[str]:
    yield f"{'grid':<36}{'1.0.0, ns':>10}{'now, ns':>9}{'ratio':>7}{'target':>8}"
    with stepping(release_python, variables) as release, stepping(sys.executable, variables) as ours:
        for grid in grids:
            for name, target, ratio, (before, now) in compare(grid, release, ours):
                verdict = "  missed" if ratio > target else ""
                yield f"{name:<36}{before:10.1f}{now:9.1f}{ratio:7.2f}{target:8.2f}{verdict}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release_python", help="a Python in which release 1.0.0 is installed")
    parser.add_argument("--only", default="", help="take the grids with this in their name")
    arguments = parser.parse_args()
    grids = [grid for grid in all_grids() if arguments.only in grid.name]
    native = machine_report()["vector_instructions"]
    for title, variables in [(f"Natively, with {native}", {}), ("Held to AVX2", HELD_TO_AVX2)]:
        if variables and native != "avx512f":
            break
        sys.stdout.write(f"\n{title}. Times are for one point in one step.\n")
        for line in report(arguments.release_python, grids, variables):
            sys.stdout.write(f"{line}\n")
            sys.stdout.flush()


if __name__ == "__main__":
    main()
