"""Whole problems at a fixed accuracy, on which other codes were timed.

Each runs on the cheapest settings that are known to meet its accuracy, which is measured again every time.
Settings count only if the errors stay about as small when the step or a momentum box changes by a few
percent. That keeps out most of those on which errors cancel.
"""

import json
import subprocess
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from rvm_hpc.case import Case, load_case
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.errors import RunError
from rvm_hpc.studies.bench import references
from rvm_hpc.studies.bench.grids import Changes
from rvm_hpc.studies.bench.processes import cause_of
from rvm_hpc.studies.bench.timing import CopyTimer, Details, Figure, seconds

_SPECTRAX_REPEATS = 7  # as in spectrax_peer.py


class Problem(NamedTuple):
    name: str
    source: str | dict[str, Any]  # an example, or a case without its grids and step
    settings: Changes  # the cheapest known
    fields: tuple[str, ...]  # by which a run is judged
    errors: Callable[..., Details]  # from `references`, which takes those fields

    def case(self) -> Case:
        return load_case(self.source, self.settings)

    def accuracy(self, case: Case) -> Details:
        """The errors of a run of this problem, on any settings."""
        simulation = StartedSolver(case, threads=1)
        samples = [[simulation.field(name) for name in self.fields]]
        for _ in range(case.time.steps):
            simulation.step()
            samples.append([simulation.field(name) for name in self.fields])
        return self.judge(samples, case.time.step)

    def judge(self, samples: Sequence[Sequence[Any]], step: float) -> Details:
        """The errors, given the fields at t = 0 and after each step. Splines give them between steps."""
        times = step * np.arange(len(samples))
        return self.errors(*(make_interp_spline(times, field, k=5) for field in zip(*samples, strict=True)))


def coarse(space: int, momentum: list[int], p_max: list[float], step: float, degree: int = 7) -> Changes:
    """The changes that put a case's electrons on this grid, with γ = 1 and the default method."""
    grid = {"space.points": space, "species.electrons.points": momentum, "species.electrons.p_max": p_max}
    return grid | {"time.step": step, "physics.relativistic": False, "scheme": {"interpolation": degree}}


def coarse_sheath(
    space: int, points: tuple[int, int], p_max: tuple[float, float], step: float, degree: int
) -> Changes:
    """`points` and `p_max` are of the electrons and of the ions."""
    ions = {"species.ions.points": points[1], "species.ions.p_max": p_max[1]}
    return coarse(space, [points[0]], [p_max[0]], step, degree) | ions | {"scheme.space_interpolation": 3}


_SOLAR_WIND = {
    "parameters": {"Omega": "1/150", "k": "0.7/150"},
    "physics": {"c": 150},
    "space": {"length": "2*pi/k"},
    "species": {"electrons": {"charge": -1, "f": "gauss(px, 1) * gauss(py, sqrt(3)) * gauss(pz, sqrt(3))"}},
    "fields": {"Bx": "Omega", "By": "1e-5*Omega * cos(k*x)"},
    "time": {"end": "25/Omega"},
}

WEIBEL = Problem(
    name="Weibel to t = 500",
    source="weibel",
    settings=coarse(9, [24, 8], [0.11, 0.21], step=1.25),
    fields=("Bz",),
    errors=references.weibel_errors,
)
LANDAU = Problem(
    name="Landau to t = 45",
    source="landau",
    settings=coarse(5, [48, 6], [4.4, 4], step=45 / 54),
    fields=("Ex",),
    errors=references.landau_errors,
)
TRAPPING = Problem(
    name="Collisional trapping to t = 40",
    source="collisional-trapping",
    settings=coarse(8, [20], [5], step=40 / 54),
    fields=("Ex",),
    errors=references.trapping_errors,
)
SHEATH = Problem(
    name="Sheath to t = 150",
    source="sheath",
    settings=coarse_sheath(32, (10, 10), (3.6, 0.2), step=150 / 121, degree=3),
    fields=("density", "potential"),
    errors=references.sheath_errors,
)
WHISTLER = Problem(
    name="Whistler to t = 25/Ω",
    source=_SOLAR_WIND,
    settings=coarse(3, [10, 16, 16], [3.2, 7.2, 7.2], step=3750 / 100, degree=11),
    fields=("By", "Bz"),
    errors=references.whistler_errors,
)
PROBLEMS = (WEIBEL, LANDAU, TRAPPING, SHEATH, WHISTLER)
_QUICK_PROBLEMS = (WEIBEL, LANDAU)


def problem_costs(timer: CopyTimer, quick: bool, peer_python: str | None) -> Iterator[Figure]:
    for problem in _QUICK_PROBLEMS if quick else PROBLEMS:
        case = problem.case()
        copies = timer.median_in_copies(partial(_stepping_seconds, case))
        yield Figure(problem.name, copies, "copies", problem.accuracy(case))
    if peer_python:
        yield _spectrax_cost(peer_python, timer)


def _stepping_seconds(case: Case) -> float:
    """The time of all the steps of a case on one core, without setting it up."""
    simulation = StartedSolver(case, threads=1)
    return seconds(lambda: simulation.step(case.time.steps))


def _spectrax_cost(python: str, timer: CopyTimer) -> Figure:
    """The Landau problem by SPECTRAX, which is installed for `python`. Each code's time is its best."""
    script = str(files(__package__).joinpath("spectrax_peer.py"))
    try:
        # -P keeps this folder's modules from hiding those that SPECTRAX imports.
        done = subprocess.run([python, "-P", script], capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise RunError(
            f"SPECTRAX did not run under {python}: {cause_of(error)}. `make bench-peers` installs it."
        ) from None
    peer = json.loads(done.stdout)
    our_seconds = min(_stepping_seconds(LANDAU.case()) for _ in range(_SPECTRAX_REPEATS))
    details = references.damping_errors(np.array(peer["time"]), np.array(peer["amplitude"]))
    details["times_ours"] = peer["seconds"] / our_seconds
    name = f"{LANDAU.name}, by SPECTRAX {peer['version']}"
    return Figure(name, peer["seconds"] / timer.time_a_copy(), "copies", details)
