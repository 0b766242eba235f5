"""Time this version beside an earlier release, in turns. `make bench-release` runs this.

It compares whole problems at a fixed accuracy, a step on several grids, peak memory, and the whole process of
short runs. Each side has its own default method, and its own cheapest settings for each problem. With
--coupled both have that method and the settings of release 2.0.0, which shows whether it has slowed.

The two sides take turns, so that a slow spell of the machine falls on both alike. A ratio is the median of
its turns. The release is driven only by documented commands and Python names, so any from 2.0.0 on will do.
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

from rvm_hpc import load_case
from rvm_hpc.studies.bench import problems
from rvm_hpc.studies.bench.grids import Changes, slab_tables, unit_maxwellian_tables, with_collisions
from rvm_hpc.studies.bench.problems import Problem, coarse, coarse_sheath

Side = Callable[..., Any]  # takes the name of a function in SERVER and its arguments, and returns its result
Timer = Callable[[], float]  # does something once, and returns the seconds that it took

HELD_TO_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+sse4.2,+bmi2"}
ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
POINTS_A_TURN = 1_000_000  # at least, by taking several steps of a small grid
FEWEST_TURNS, MOST_TURNS = 3, 41

PARTS = ("problems", "steps", "memory", "runs")
COUPLED: Changes = {"scheme.method": "coupled"}

# The cheapest settings known for release 2.0.0.
RELEASE_SETTINGS = {
    problems.WEIBEL.name: coarse(9, [24, 12], [0.11, 0.19], step=1 / 3),
    problems.LANDAU.name: coarse(5, [40, 10], [5, 5], step=0.15),
    problems.TRAPPING.name: coarse(7, [20], [5], step=0.2),
    problems.SHEATH.name: coarse_sheath(48, (20, 12), (4, 0.2), step=1, degree=5),
    problems.WHISTLER.name: coarse(3, [8, 14, 14], [2.9, 7.5, 7.5], step=0.75, degree=11),
}


class Grid(NamedTuple):
    name: str
    source: str | dict[str, Any]  # an example, or a whole case
    changes: Changes
    points: int  # of f


def maxwellian(name: str, space: list[int], momentum: list[int], changes: Changes) -> Grid:
    return Grid(name, unit_maxwellian_tables(space, momentum), changes, points=prod(space) * prod(momentum))


def slab(name: str, space: list[int], momentum: list[int]) -> Grid:
    """It fills a twentieth of the box. Local streaming is its default, but not in the release."""
    return Grid(name, slab_tables(space, momentum, 0.475, 0.525), LOCAL, points=prod(space) * prod(momentum))


OBLIQUE: Changes = {"fields": {"Bx": 2, "By": 4, "Bz": 4}}
LOCAL: Changes = {"scheme.streaming": "local"}
GRIDS = [
    maxwellian("2D3V 32²×32³, B = (2, 4, 4)", [32, 32], [32] * 3, OBLIQUE),
    maxwellian("2D3V 32²×32³, that B, γ = 1", [32, 32], [32] * 3, OBLIQUE | {"physics.relativistic": False}),
    maxwellian("1D3V 32×48³, that B", [32], [48] * 3, OBLIQUE),
    maxwellian("2D2V 256²×32², Bz = 6, spectral", [256, 256], [32, 32], {"fields.Bz": 6}),
    maxwellian("2D2V 256²×32², Bz = 6, local", [256, 256], [32, 32], {"fields.Bz": 6} | LOCAL),
    maxwellian("1D2V 8192×64×32, spectral", [8192], [64, 32], {}),
    maxwellian("1D2V 8192×64×32, local", [8192], [64, 32], LOCAL),
    slab("1D2V 8192×64×32, a slab", [8192], [64, 32]),
    slab("2D2V 1024×16×32², a slab", [1024, 16], [32, 32]),
    maxwellian("1D2V 64×256²", [64], [256, 256], {}),
    maxwellian("1D2V 256×96², absorbing walls", [256], [96, 96], {"boundary.x": "absorbing"}),
    maxwellian("1D2V 64×256², dougherty", [64], [256, 256], with_collisions("dougherty")),
    Grid("1D2V 9×24×12, weibel", "weibel", RELEASE_SETTINGS[problems.WEIBEL.name], points=9 * 24 * 12),
]
GRIDS_FOR_MEMORY = (
    "2D3V 32²×32³, B = (2, 4, 4)",
    "2D2V 256²×32², Bz = 6, spectral",
    "2D2V 256²×32², Bz = 6, local",
    "1D2V 64×256²",
)

ONE_STEP: Changes = {"time.end": 0.1, "checkpoint.keep": 0}  # of landau

# What each side's Python runs. A line of input is JSON: the name of a function, and its arguments.
SERVER = """
import gc, json, logging, pathlib, sys, tempfile, time
from rvm_hpc import Simulation, load_case, run

def start(source, changes):
    global simulation
    simulation = None
    gc.collect()  # so that the last case's f is freed first
    simulation = Simulation(load_case(source, changes), threads=1)

def case_text(source, changes):
    return load_case(source, changes).to_toml()

def seconds(steps):
    began = time.process_time()
    simulation.step(steps)
    return time.process_time() - began

def samples(steps, fields):
    taken = [[simulation.field(name).tolist() for name in fields]]
    for _ in range(steps):
        simulation.step()
        taken.append([simulation.field(name).tolist() for name in fields])
    return taken

def peak_kilobytes(source, changes):
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        run(load_case(source, changes), scratch)
    return int(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])

for name, *arguments in map(json.loads, sys.stdin):
    print(json.dumps(globals()[name](*arguments)), flush=True)
"""


@contextmanager
def server(python: str) -> Iterator[Side]:
    """A process that runs SERVER."""
    command = [python, "-P", "-c", SERVER]  # -P, or both sides would import the working directory's rvm_hpc
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | ONE_THREAD, **pipes) as process:

        def ask(*request: Any) -> Any:
            process.stdin.write(json.dumps(request) + "\n")
            process.stdin.flush()
            answer = process.stdout.readline()
            return json.loads(answer or sys.exit(f"rvm-hpc failed under {python}; see above."))

        yield ask


def whole_run(python: str, case_text: str, empty_cache: bool = False) -> float:
    """The wall time of one process of `rvm-hpc run`, with the threads that it chooses."""
    with tempfile.TemporaryDirectory() as scratch:
        case_file = Path(scratch, "case.toml")
        case_file.write_text(case_text, "utf-8")
        command = [python, "-P", "-m", "rvm_hpc", "run", str(case_file), "-o", str(Path(scratch, "run"))]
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


def settings_of(problem: Problem, method: Changes) -> tuple[Changes, Changes]:
    """The release's and ours. `method` is COUPLED, or empty for each side's default."""
    release = RELEASE_SETTINGS[problem.name] | method
    return release, release if method else problem.settings


def checked_timer(side: Side, problem: Problem, settings: Changes) -> Timer:
    """A timer of all the steps of a problem. First they are taken once, to see that they are accurate."""
    time = load_case(problem.source, settings).time
    side("start", problem.source, settings)
    errors = problem.judge(side("samples", time.steps, problem.fields), time.step)
    if not errors["accurate"]:
        sys.exit(f"{problem.name} misses its accuracy with {settings}: {errors}")

    def timer() -> float:
        side("start", problem.source, settings)
        return side("seconds", time.steps)

    return timer


def compare_problems(release_python: str, method: Changes, seconds: float) -> None:
    show_heading("stepping, with accuracy checked", "ms")
    with server(release_python) as release, server(sys.executable) as ours:
        for problem in problems.PROBLEMS:
            release_settings, our_settings = settings_of(problem, method)
            timers = (
                checked_timer(release, problem, release_settings),
                checked_timer(ours, problem, our_settings),
            )
            show(problem.name, in_turns(*timers, seconds), scale=1e3)


def compare_steps(
    release_python: str, method: Changes, precision: Changes, grids: list[Grid], seconds: float
) -> None:
    show_heading("a step, for a point of f", "ns")
    with server(release_python) as release, server(sys.executable) as ours:
        for grid in grids:
            steps = max(1, POINTS_A_TURN // grid.points)
            for side, changes in ((release, method), (ours, method | precision)):
                side("start", grid.source, grid.changes | changes)
                side("seconds", 1)  # the first step may compile, or touch new memory
            turns = in_turns(partial(release, "seconds", steps), partial(ours, "seconds", steps), seconds)
            show(grid.name, turns, scale=1e9 / (steps * grid.points))


def peak_megabytes(python: str, grid: Grid, method: Changes) -> float:
    """What a run of two steps takes beyond the same run on a tiny grid, which also loads the kernels."""
    changes = grid.changes | method | {"time.end": 0.1, "checkpoint.keep": 0}
    case = load_case(grid.source, changes)
    tiny = {"space.points": [12] * case.space.dims, "species.electrons.points": [12] * case.momentum_dims}
    with server(python) as side:
        side("peak_kilobytes", grid.source, changes | tiny)  # compiling takes memory
    with server(python) as side:
        before = side("peak_kilobytes", grid.source, changes | tiny)
        return (side("peak_kilobytes", grid.source, changes) - before) / 1024


def compare_memory(release_python: str, method: Changes, precision: Changes, grids: list[Grid]) -> None:
    show_heading("peak memory of a run", "MB")
    for grid in grids:
        before = peak_megabytes(release_python, grid, method)
        show(grid.name, [(before, peak_megabytes(sys.executable, grid, method | precision))])


def whole_run_timer(python: str, changes: Changes, source: str | dict[str, Any]) -> Callable[..., float]:
    with server(python) as side:
        return partial(whole_run, python, side("case_text", source, changes))


def compare_whole_runs(release_python: str, method: Changes, seconds: float, cold: bool) -> None:
    show_heading("the whole process of a run", "s")
    runs = [("one step of landau", "landau", ONE_STEP, ONE_STEP)]
    for problem in (problems.WEIBEL, problems.WHISTLER):
        runs.append((problem.name, problem.source, *settings_of(problem, method)))
    for name, source, *changes in runs:
        release, ours = map(
            partial(whole_run_timer, source=source), (release_python, sys.executable), changes
        )
        release(), ours()  # so that the kernels are in the cache
        show(name, in_turns(release, ours, seconds))
        if cold and source == "landau":
            show(f"{name}, compiling", [(release(empty_cache=True), ours(empty_cache=True))])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release_python", help="a Python in which the release is installed")
    parser.add_argument("--quick", action="store_true", help="take fewer turns: two minutes, once compiled")
    parser.add_argument("--cold", action="store_true", help="also time a run that must compile its kernels")
    parser.add_argument("--only", choices=PARTS, action="append", help="take this part; may be repeated")
    parser.add_argument("--coupled", action="store_true", help="give both sides the method `coupled`")
    parser.add_argument("--single", action="store_true", help="take our steps and memory in single precision")
    parser.add_argument("--grids", default="", metavar="TEXT", help="take the grids with this in their name")
    parser.add_argument("--avx2", action="store_true", help="hold both sides to AVX2, on a CPU that has more")
    options = parser.parse_args()

    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or a checkout would be byte-compiled at every start
    if options.avx2:
        os.environ.update(HELD_TO_AVX2)
    seconds_a_line = 3 if options.quick else 30
    release, method = options.release_python, COUPLED if options.coupled else {}
    precision = {"scheme.precision": "single"} if options.single else {}
    parts, grids = options.only or PARTS, [grid for grid in GRIDS if options.grids in grid.name]
    if "problems" in parts:
        compare_problems(release, method, seconds_a_line)
    if "steps" in parts:
        compare_steps(release, method, precision, grids, seconds_a_line)
    if "memory" in parts:
        compare_memory(release, method, precision, [grid for grid in grids if grid.name in GRIDS_FOR_MEMORY])
    if "runs" in parts:
        compare_whole_runs(release, method, seconds_a_line, options.cold)


if __name__ == "__main__":
    main()
