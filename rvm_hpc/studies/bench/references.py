"""What a run of each timed problem must give, by linear theory and by fine runs of Gkeyll.

Each `…_errors` takes a run's fields. It returns relative errors, and under "accurate" whether all are small
enough.
"""

from collections.abc import Callable
from importlib.resources import files

import numpy as np

from rvm_hpc.analysis.fit.mode import peak_rate
from rvm_hpc.studies.bench.timing import Details

Series = Callable[[np.ndarray], np.ndarray]  # a field at any times, with time as its first axis

_TOLERANCE = 0.01  # on every error that has none of its own

_WEIBEL_RATE, _LANDAU_RATE, _WHISTLER_RATE = 0.0278371, -0.0661, 0.407704 / 150  # from linear theory
_WEIBEL_LENGTH, _TRAPPING_LENGTH, _SHEATH_LENGTH = 2 * np.pi / 1.25, 4 * np.pi, 64  # of the examples' boxes

_WEIBEL_PEAK = 6.259e-4  # of the magnetic energy
_WEIBEL_CURVE_TOLERANCE = 0.12  # on the magnetic energy at any time, as a fraction of its peak
_WEIBEL_LINEAR_PHASE, _WEIBEL_SATURATED_BY = (100, 200), 330  # times

_LANDAU_TIMES = np.linspace(0, 45, 451)  # as in spectrax_peer.py
_LANDAU_WINDOWS = ((4, 30), (4, 45))  # of time, in each of which the rate must hold

_WHISTLER_LINEAR_PHASE = np.arange(2250, 3751)  # times

_COUNT_TOLERANCE = 0.005  # on the particles of either species, as a fraction of their first number
_POTENTIAL_TOLERANCE = 0.02  # on its mean, once the sheath has formed
_SHEATH_FORMED_BY = 100  # a time


def _gkeyll_table(name: str, header_lines: int) -> np.ndarray:
    """The numbers of one of this folder's CSV files, as (times, columns)."""
    lines = files(__package__).joinpath(name).read_text().splitlines()
    return np.loadtxt(lines, delimiter=",", skiprows=header_lines)


def gkeyll_weibel() -> np.ndarray:
    """Gkeyll's magnetic energy for the weibel example, at t = 0, 1, … 500."""
    return _gkeyll_table("weibel_gkeyll.csv", header_lines=2)[:, 3]


def _energy(field: np.ndarray, length: float) -> np.ndarray:
    """½ ∫ field² dx at each time."""
    return 0.5 * length * np.mean(field**2, axis=1)


def weibel_errors(Bz: Series) -> Details:
    """Of the growth rate, of the peak magnetic energy, and of its whole curve."""
    expected = gkeyll_weibel()
    energy = _energy(Bz(np.arange(len(expected))), _WEIBEL_LENGTH)
    start, end = _WEIBEL_LINEAR_PHASE
    times = np.arange(start, end + 1)  # which are also indices
    rate = np.polyfit(times, np.log(energy[times]), 1)[0] / 2
    rate_error = rate / _WEIBEL_RATE - 1
    peak_error = energy[: _WEIBEL_SATURATED_BY + 1].max() / _WEIBEL_PEAK - 1
    curve_error = np.abs(energy - expected).max() / _WEIBEL_PEAK
    accurate = max(abs(rate_error), abs(peak_error)) < _TOLERANCE and curve_error < _WEIBEL_CURVE_TOLERANCE
    return {
        "rate_error": rate_error,
        "peak_error": peak_error,
        "curve_error": curve_error,
        "accurate": bool(accurate),
    }


def landau_errors(Ex: Series) -> Details:
    return damping_errors(_LANDAU_TIMES, np.abs(np.fft.rfft(Ex(_LANDAU_TIMES))[:, 1]))


def damping_errors(time: np.ndarray, amplitude: np.ndarray) -> Details:
    """Of the Landau rate, from the amplitude of mode 1, in the window where it is worst."""
    errors = [peak_rate(time, amplitude, start, end) / _LANDAU_RATE - 1 for start, end in _LANDAU_WINDOWS]
    worst = max(errors, key=abs)
    return {"rate_error": worst, "accurate": abs(worst) < _TOLERANCE}


def trapping_errors(Ex: Series) -> Details:
    """The largest difference from Gkeyll in the field's amplitude, as a fraction of its first value."""
    times, energy, _ = _gkeyll_table("collisional_gkeyll.csv", header_lines=2).T
    amplitude = np.sqrt(_energy(Ex(times), _TRAPPING_LENGTH))
    error = float(np.abs(amplitude - np.sqrt(energy)).max() / amplitude[0])
    return {"curve_error": error, "accurate": error < _TOLERANCE}


def sheath_errors(density: Series, potential: Series) -> Details:
    """Of the numbers of particles, and of the late mean of the potential at the centre."""
    times, *counts, _, expected = _gkeyll_table("sheath_gkeyll.csv", header_lines=3).T
    our_counts = _SHEATH_LENGTH * density(times).mean(axis=-1).T
    count_error = float(np.abs(our_counts - counts).max() / counts[0][0])
    late = times >= _SHEATH_FORMED_BY
    profile = potential(times[late]).mean(axis=0)
    centre = np.interp((len(profile) - 1) / 2, np.arange(len(profile)), profile)
    potential_error = float(centre / expected[late].mean() - 1)
    accurate = count_error < _COUNT_TOLERANCE and abs(potential_error) < _POTENTIAL_TOLERANCE
    return {"count_error": count_error, "potential_error": potential_error, "accurate": accurate}


def whistler_errors(By: Series, Bz: Series) -> Details:
    """Of the growth rate of the circularly polarised mode."""
    times = _WHISTLER_LINEAR_PHASE
    amplitude = np.abs(np.fft.fft(By(times) + 1j * Bz(times))[:, 1])
    error = float(np.polyfit(times, np.log(amplitude), 1)[0] / _WHISTLER_RATE - 1)
    return {"rate_error": error, "accurate": abs(error) < _TOLERANCE}
