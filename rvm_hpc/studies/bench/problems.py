"""Weibel growth and Landau damping: two whole problems at a fixed accuracy, on which other codes were timed.

Each runs on the cheapest settings that are known to meet its accuracy, which is measured again every time.
"""

import json
import subprocess
from collections.abc import Callable, Iterator
from importlib.resources import files
from typing import Any

import numpy as np

from rvm_hpc.analysis.fit.mode import peak_rate
from rvm_hpc.case import Case, load_case
from rvm_hpc.driver.simulation import Simulation
from rvm_hpc.errors import RunError
from rvm_hpc.studies.bench.processes import cause_of
from rvm_hpc.studies.bench.timing import CopyTimer, Details, Figure, seconds

WEIBEL_RATE, LANDAU_RATE = 0.0278371, -0.0661  # from linear theory
WEIBEL_PEAK = 6.259e-4  # of the magnetic energy
_TOLERANCE = 0.01  # on those three
_WEIBEL_CURVE_TOLERANCE = 0.12  # on the magnetic energy at any time, as a fraction of its peak
_WEIBEL_LINEAR_PHASE, _WEIBEL_SATURATED_BY = (100, 200), 330  # times
_LANDAU_WINDOWS = ((4, 30), (4, 45))  # of time, in each of which the rate must hold

_SPECTRAX_REPEATS = 7  # as in spectrax_peer.py


def gkeyll_table(name: str, header_lines: int) -> np.ndarray:
    """The numbers of one of this folder's CSV files, as (times, columns)."""
    lines = files(__package__).joinpath(name).read_text().splitlines()
    return np.loadtxt(lines, delimiter=",", skiprows=header_lines)


def gkeyll_weibel() -> np.ndarray:
    """Gkeyll's magnetic energy for the weibel example, at t = 0, 1, … 500."""
    return gkeyll_table("weibel_gkeyll.csv", header_lines=2)[:, 3]


def weibel_problem() -> Case:
    return _coarse_example("weibel", space=9, momentum=[24, 12], p_max=[0.11, 0.19], step=1 / 3)


def landau_problem() -> Case:
    return _coarse_example("landau", space=5, momentum=[40, 10], p_max=[5, 5], step=0.15)


def _coarse_example(name: str, space: int, momentum: list[int], p_max: list[float], step: float) -> Case:
    """An example on this grid, with γ = 1 and the default scheme."""
    grid = {"space.points": space, "species.electrons.points": momentum, "species.electrons.p_max": p_max}
    return load_case(name, grid | {"time.step": step, "physics.relativistic": False, "scheme": {}})


def time_series(case: Case, every: float, measure: Callable[[Simulation], Any]) -> np.ndarray:
    """Run a case, and take what `measure` gives at t = 0 and then after each interval of `every`."""
    simulation = Simulation(case, threads=1)
    series = [measure(simulation)]
    while simulation.steps < case.time.steps:
        simulation.step(case.cadence(every))
        series.append(measure(simulation))
    return np.array(series)


def stepping_seconds(case: Case) -> float:
    """The time of all the steps of a case on one core, without setting it up."""
    simulation = Simulation(case, threads=1)
    return seconds(lambda: simulation.step(case.time.steps))


def weibel_accuracy() -> Details:
    """The relative errors of the growth rate, of the peak magnetic energy, and of its whole curve."""
    energy = time_series(weibel_problem(), 1, lambda simulation: simulation.record()["magnetic_energy"])
    start, end = _WEIBEL_LINEAR_PHASE
    times = np.arange(start, end + 1)  # which are also indices
    rate = np.polyfit(times, np.log(energy[times]), 1)[0] / 2
    rate_error = rate / WEIBEL_RATE - 1
    peak_error = energy[: _WEIBEL_SATURATED_BY + 1].max() / WEIBEL_PEAK - 1
    curve_error = np.abs(energy - gkeyll_weibel()).max() / WEIBEL_PEAK
    accurate = max(abs(rate_error), abs(peak_error)) < _TOLERANCE and curve_error < _WEIBEL_CURVE_TOLERANCE
    return {
        "rate_error": rate_error,
        "peak_error": peak_error,
        "curve_error": curve_error,
        "accurate": bool(accurate),
    }


def landau_accuracy() -> Details:
    """The relative error of the damping rate."""
    case, dt = landau_problem(), landau_problem().time.step
    amplitude = time_series(case, dt, lambda simulation: abs(np.fft.rfft(simulation.field("Ex"))[1]))
    return _damping_accuracy(np.arange(len(amplitude)) * dt, amplitude)


def _damping_accuracy(time: np.ndarray, amplitude: np.ndarray) -> Details:
    errors = [peak_rate(time, amplitude, start, end) / LANDAU_RATE - 1 for start, end in _LANDAU_WINDOWS]
    worst = max(errors, key=abs)
    return {"rate_error": worst, "accurate": abs(worst) < _TOLERANCE}


def problem_costs(timer: CopyTimer, peer_python: str | None) -> Iterator[Figure]:
    weibel, landau = weibel_problem(), landau_problem()
    copies = timer.median_in_copies(lambda: stepping_seconds(weibel))
    yield Figure("Weibel to t = 500", copies, "copies", weibel_accuracy())
    copies = timer.median_in_copies(lambda: stepping_seconds(landau))
    yield Figure("Landau to t = 45", copies, "copies", landau_accuracy())
    if peer_python:
        yield _spectrax_cost(peer_python, timer)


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
    our_seconds = min(stepping_seconds(landau_problem()) for _ in range(_SPECTRAX_REPEATS))
    details = _damping_accuracy(np.array(peer["time"]), np.array(peer["amplitude"]))
    details["times_ours"] = peer["seconds"] / our_seconds
    name = f"Landau to t = 45, by SPECTRAX {peer['version']}"
    return Figure(name, peer["seconds"] / timer.time_a_copy(), "copies", details)
