"""Two whole problems at a fixed accuracy, on which other codes have been timed."""

import json
import subprocess
from collections.abc import Callable, Iterator
from importlib.resources import files

import numpy as np

from rvm_hpc.analysis.fit.mode import peak_rate
from rvm_hpc.case import Case, load_case
from rvm_hpc.errors import RunError
from rvm_hpc.solver.simulation import Simulation
from rvm_hpc.studies.bench.timing import CopyClock, Figure, seconds

WEIBEL_RATE, WEIBEL_PEAK, LANDAU_RATE = 0.0278371, 6.259e-4, -0.0661
_GKEYLL_COPIES_FOR_WEIBEL = 181  # measured elsewhere, on a Zen 5 core
_SPECTRAX_COPIES_FOR_LANDAU = 26


def gkeyll_weibel() -> np.ndarray:
    """Gkeyll's magnetic energy for the weibel example, at t = 0, 1, … 500."""
    lines = files(__package__).joinpath("weibel_gkeyll.csv").read_text().splitlines()
    return np.loadtxt(lines, delimiter=",", skiprows=2)[:, 3]


def _cheapest(example: str, points: list[int], p_max: list[float], step: float) -> Case:
    grid = {
        "space.points": points[0],
        "species.electrons.points": points[1:],
        "species.electrons.p_max": p_max,
    }
    return load_case(example, grid | {"time.step": step, "physics.relativistic": False, "scheme": {}})


def weibel_problem() -> Case:
    return _cheapest("weibel", [9, 24, 12], [0.11, 0.19], 1 / 3)


def landau_problem() -> Case:
    return _cheapest("landau", [5, 40, 10], [5, 5], 0.15)


def watch(case: Case, every: float, look: Callable[[Simulation], float]) -> np.ndarray:
    simulation = Simulation(case, threads=1)
    seen = [look(simulation)]
    while simulation.steps < case.time.steps:
        simulation.step(case.cadence(every))
        seen.append(look(simulation))
    return np.array(seen)


def weibel_accuracy() -> dict[str, float | bool]:
    energy = watch(weibel_problem(), 1, lambda simulation: simulation.record()["magnetic_energy"])
    rate_error = np.polyfit(np.arange(100, 201), np.log(energy[100:201]), 1)[0] / 2 / WEIBEL_RATE - 1
    peak_error = energy[:331].max() / WEIBEL_PEAK - 1
    curve_error = np.abs(energy - gkeyll_weibel()).max() / WEIBEL_PEAK
    accurate = bool(max(abs(rate_error), abs(peak_error)) < 0.01 and curve_error < 0.12)
    return {
        "rate_error": rate_error,
        "peak_error": peak_error,
        "curve_error": curve_error,
        "accurate": accurate,
    }


def landau_accuracy() -> dict[str, float | bool]:
    case = landau_problem()
    amplitude = watch(case, case.time.step, lambda simulation: abs(np.fft.rfft(simulation.field("Ex"))[1]))
    return _damping_accuracy(np.arange(len(amplitude)) * case.time.step, amplitude)


def _damping_accuracy(time: np.ndarray, amplitude: np.ndarray) -> dict[str, float | bool]:
    error = max((peak_rate(time, amplitude, 4, end) / LANDAU_RATE - 1 for end in (30, 45)), key=abs)
    return {"rate_error": error, "accurate": abs(error) < 0.01}


def stepping_seconds(case: Case) -> float:
    simulation = Simulation(case, threads=1)
    return seconds(lambda: simulation.step(case.time.steps))


def problem_costs(clock: CopyClock, peer_python: str | None) -> Iterator[Figure]:
    weibel, landau = weibel_problem(), landau_problem()
    copies = clock.copies(lambda: stepping_seconds(weibel))
    baseline = {"stated_gkeyll_copies": _GKEYLL_COPIES_FOR_WEIBEL}
    yield Figure("Weibel to t = 500", copies, "copies", weibel_accuracy() | baseline)
    copies = clock.copies(lambda: stepping_seconds(landau))
    baseline = {"stated_spectrax_copies": _SPECTRAX_COPIES_FOR_LANDAU}
    yield Figure("Landau to t = 45", copies, "copies", landau_accuracy() | baseline)
    if peer_python:
        yield _spectrax(peer_python, clock, landau)


def _spectrax(python: str, clock: CopyClock, ours: Case) -> Figure:
    script = str(files(__package__).joinpath("spectrax_peer.py"))
    try:
        done = subprocess.run([python, "-P", script], capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        cause = (getattr(error, "stderr", "") or str(error)).strip().splitlines()[-1]
        raise RunError(
            f"SPECTRAX did not run under {python}: {cause}. `make bench-peers` installs it."
        ) from None
    peer = json.loads(done.stdout)
    best = min(stepping_seconds(ours) for _ in range(7))  # as the peer's time is its best of seven
    details = _damping_accuracy(np.array(peer["time"]), np.array(peer["amplitude"]))
    details["times_ours"] = peer["seconds"] / best
    return Figure(
        f"Landau to t = 45, by SPECTRAX {peer['version']}", peer["seconds"] / clock.copy(), "copies", details
    )
