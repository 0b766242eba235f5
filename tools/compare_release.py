"""Time this version beside an earlier release, in turns. `make bench-release` runs this.

It compares a step on one core, on several grids, and then the whole process of two short runs. The two
sides take turns, so that a slow spell of the machine falls on both alike. A ratio is the median of its turns.
Only documented commands and Python names are used, so any release from 2.0.0 on will do.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from math import prod
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

Changes = dict[str, Any]  # of a case's keys, as `load_case` takes them
Timer = Callable[[], float]  # does something once, and returns the seconds that it took

HELD_TO_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+sse4.2,+bmi2"}
ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
POINTS_A_TURN = 1_000_000  # at least, by taking several steps of a small grid
FEWEST_TURNS, MOST_TURNS = 3, 41

WEIBEL_PROBLEM: Changes = {
    "space.points": 9,
    "species.electrons.points": [24, 12],
    "species.electrons.p_max": [0.11, 0.19],
    "time.step": 1 / 3,
    "physics.relativistic": False,
    "scheme": {},
}


class Grid(NamedTuple):
    name: str
    source: str | dict[str, Any]  # an example, or a whole case
    changes: Changes
    points: int  # of f


def maxwellian(name: str, space: list[int], momentum: list[int], changes: Changes) -> Grid:
    """Electrons on ±6 with a ripple, in cells half a unit wide, at c = 10 and dt = 0.05."""
    bell = "*".join(f"gauss(p{axis}, 1)" for axis in "xyz"[: len(momentum)])
    f = f"{bell} * (1 + 0.01*cos(4*pi*x/{space[0]}))"
    case = {
        "physics": {"c": 10},
        "space": {"length": [points / 2 for points in space], "points": space},
        "species": {"electrons": {"charge": -1, "p_max": [6] * len(momentum), "points": momentum, "f": f}},
        "time": {"step": 0.05, "end": 1},
    }
    return Grid(name, case, changes, points=prod(space) * prod(momentum))


OBLIQUE: Changes = {"fields": {"Bx": 2, "By": 4, "Bz": 4}}
LOCAL: Changes = {"scheme.streaming": "local"}
DOUGHERTY: Changes = {"collisions.ee": {"species": "electrons", "operator": "dougherty", "rate": 0.1}}
GRIDS = [
    maxwellian("2D3V 32²×32³, B = (2, 4, 4)", [32, 32], [32] * 3, OBLIQUE),
    maxwellian("2D3V 32²×32³, that B, γ = 1", [32, 32], [32] * 3, OBLIQUE | {"physics.relativistic": False}),
    maxwellian("1D3V 32×48³, that B", [32], [48] * 3, OBLIQUE),
    maxwellian("2D2V 256²×32², Bz = 6, spectral", [256, 256], [32, 32], {"fields.Bz": 6}),
    maxwellian("2D2V 256²×32², Bz = 6, local", [256, 256], [32, 32], {"fields.Bz": 6} | LOCAL),
    maxwellian("1D2V 8192×64×32, spectral", [8192], [64, 32], {}),
    maxwellian("1D2V 8192×64×32, local", [8192], [64, 32], LOCAL),
    maxwellian("1D2V 64×256²", [64], [256, 256], {}),
    maxwellian("1D2V 256×96², absorbing walls", [256], [96, 96], {"boundary.x": "absorbing"}),
    maxwellian("1D2V 64×256², dougherty", [64], [256, 256], DOUGHERTY),
    Grid("the Weibel problem", "weibel", WEIBEL_PROBLEM, points=9 * 24 * 12),
]

# The arguments of `rvm-hpc run`.
ONE_STEP = ["landau", "--set=time.end=0.1", "--set=checkpoint.keep=0"]
WHOLE_RUNS = {
    "one step of landau": ONE_STEP,
    "the Weibel problem": [
        "weibel",
        *(f"--set={key}={json.dumps(value)}" for key, value in WEIBEL_PROBLEM.items()),
    ],
}

# What each side's Python runs. A line of input is JSON: a case to set up, or a number of steps to take. The
# answer is the CPU time.
STEPPER = """
import gc, json, sys, time
from rvm_hpc import Simulation, load_case

for request in map(json.loads, sys.stdin):
    began = time.process_time()
    if isinstance(request, int):
        simulation.step(request)
    else:
        simulation = None
        gc.collect()  # so that the last case's f is freed first
        simulation = Simulation(load_case(*request), threads=1)
    print(time.process_time() - began, flush=True)
"""


@contextmanager
def stepper(python: str) -> Iterator[Callable[[Any], float]]:
    """A process that runs STEPPER, as a function from a request to its answer."""
    command = [python, "-P", "-c", STEPPER]  # -P, or both sides would import the working directory's rvm_hpc
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | ONE_THREAD, **pipes) as process:

        def ask(request: Any) -> float:
            process.stdin.write(json.dumps(request) + "\n")
            process.stdin.flush()
            return float(process.stdout.readline() or sys.exit(f"rvm-hpc failed under {python}; see above."))

        yield ask


def whole_run(python: str, arguments: list[str], empty_cache: bool = False) -> float:
    """The wall time of one process of `rvm-hpc run`, with the threads that it chooses."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [python, "-P", "-m", "rvm_hpc", "run", *arguments, "-o", str(Path(scratch, "run"))]
        variables = {"NUMBA_CACHE_DIR": str(Path(scratch, "cache"))} if empty_cache else {}
        began = perf_counter()
        done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"rvm-hpc failed under {python}:\n{done.stderr}")
        return perf_counter() - began


def in_turns(release: Timer, ours: Timer, seconds: float) -> list[tuple[float, float]]:
    """The times of both sides, turn after turn, for about this long. They swap who goes first."""
    turns: list[tuple[float, float]] = []
    while len(turns) < FEWEST_TURNS or (len(turns) < MOST_TURNS and sum(map(sum, turns)) < seconds):
        if len(turns) % 2:
            our_time = ours()
            turns.append((release(), our_time))
        else:
            turns.append((release(), ours()))
    return turns


def show_heading(title: str, unit: str) -> None:
    sys.stdout.write(f"\n{title:<36}{f'release, {unit}':>12}{f'now, {unit}':>10}{'ratio':>7}  its range\n")


def show(name: str, turns: list[tuple[float, float]], scale: float = 1.0) -> None:
    before, now = (scale * median(side) for side in zip(*turns, strict=True))
    ratios = [ours / release for release, ours in turns]
    spread = f"{min(ratios):.2f} to {max(ratios):.2f} in {len(turns)} turn(s)"
    sys.stdout.write(f"{name:<36}{before:12.2f}{now:10.2f}{median(ratios):7.2f}  {spread}\n")
    sys.stdout.flush()


def compare_steps(release_python: str, grids: list[Grid], seconds: float) -> None:
    show_heading("a step, for a point of f", "ns")
    with stepper(release_python) as release, stepper(sys.executable) as ours:
        for grid in grids:
            steps = max(1, POINTS_A_TURN // grid.points)
            for side in (release, ours):
                side([grid.source, grid.changes])
                side(1)  # the first step may compile, or touch new memory
            turns = in_turns(partial(release, steps), partial(ours, steps), seconds)
            show(grid.name, turns, scale=1e9 / (steps * grid.points))


def compare_whole_runs(release_python: str, seconds: float, cold: bool) -> None:
    show_heading("the whole process of a run", "s")
    pythons = release_python, sys.executable
    for name, arguments in WHOLE_RUNS.items():
        release, ours = (partial(whole_run, python, arguments) for python in pythons)
        release(), ours()  # so that the kernels are in the cache
        show(name, in_turns(release, ours, seconds))
    if cold:
        before, now = (whole_run(python, ONE_STEP, empty_cache=True) for python in pythons)
        show("one step of landau, compiling", [(before, now)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release_python", help="a Python in which the release is installed")
    parser.add_argument("--quick", action="store_true", help="take fewer turns: two minutes, once compiled")
    parser.add_argument("--cold", action="store_true", help="also time a run that must compile its kernels")
    parser.add_argument("--only", choices=["steps", "runs"], help="take one half of the comparison")
    parser.add_argument("--grids", default="", metavar="TEXT", help="take the grids with this in their name")
    parser.add_argument("--avx2", action="store_true", help="hold both sides to AVX2, on a CPU that has more")
    options = parser.parse_args()

    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or a checkout would be byte-compiled at every start
    if options.avx2:
        os.environ.update(HELD_TO_AVX2)
    seconds_a_line = 3 if options.quick else 30
    if options.only != "runs":
        grids = [grid for grid in GRIDS if options.grids in grid.name]
        compare_steps(options.release_python, grids, seconds_a_line)
    if options.only != "steps":
        compare_whole_runs(options.release_python, seconds_a_line, options.cold)


if __name__ == "__main__":
    main()
