"""The frequency and growth rate of one Fourier mode of a run."""

from dataclasses import dataclass

import numpy as np

from rvm_hpc.analysis import linear_phase
from rvm_hpc.analysis.fourier import (
    ModeNumber,
    evenly_spaced,
    mode_amplitude,
    mode_label,
    mode_numbers,
    select_field,
    wavenumbers,
)
from rvm_hpc.analysis.history import Run, as_history
from rvm_hpc.analysis.images import over_a_period
from rvm_hpc.analysis.linear_phase import FEWEST_SAMPLES, Sighting
from rvm_hpc.errors import CaseError, RunError

ROUNDING = 1e-14
MOST_SAMPLES = 1500


@dataclass(frozen=True)
class Wave:
    """One exponential in a mode's amplitude."""

    frequency: float  # never negative: `direction` says which way it runs
    growth_rate: float  # of the amplitude
    error: float  # of either
    direction: str  # "forward" (along k), "backward", "standing", or "none" if it does not oscillate
    start: float  # the window that it was measured in
    end: float
    amplitude: float  # the largest that the field reaches with this wave alone, at `start`


@dataclass(frozen=True)
class Fit(Wave):
    """The wave that a mode is best known by, and the others beside it."""

    clean: bool  # if not, the numbers are only the best guess
    note: str  # any reason for caution
    field: str
    mode: tuple[int, ...]
    k: float
    others: tuple[Wave, ...]


def fit_mode(
    history: Run,
    field: str,
    mode: ModeNumber = 1,
    start: float | None = None,
    end: float | None = None,
    *,
    species: str | None = None,
    near: float | None = None,
) -> Fit:
    """Fit `exp(i(k·x − ωt))` to one mode of a field, or of one species' density or current.

    `mode` counts wavelengths in the box, along x or along each axis, and half wavelengths between walls.
    Without `start` and `end` the linear
    phase is searched for. Of several waves in the mode, the fastest growing or least damped is reported, or
    the one whose frequency is nearest to `near`.
    """
    history = as_history(history)
    values = over_a_period(history, select_field(history, field, species))
    numbers = mode_numbers(mode, values.shape[1:])
    name = f"Mode {mode_label(numbers)} of {values.name}"
    rows = _rows(values["field_time"].values, start, end)
    values = values.isel(field_time=rows)
    time, signal = values["field_time"].values, mode_amplitude(values, numbers)
    if not np.isfinite(signal).all():
        raise RunError(f"{name} is not finite throughout. Fit a window that ends before it overflows.")
    if np.abs(signal).max() <= ROUNDING * np.abs(values.values).max():
        raise RunError(f"{name} is zero, to rounding. Fit a field and a mode that the case excites.")

    stride = _harmless_stride(signal)
    time, signal = time[::stride], signal[::stride]
    interval = float(time[-1] - time[0]) / (len(time) - 1)
    search = start is None and end is None
    windows = list(linear_phase.search_windows(len(time))) if search else [(0, len(time))]
    unit = np.abs(signal).max()
    scaled = signal / unit
    sightings = linear_phase.sight(scaled, interval, windows)
    if not sightings:
        raise RunError(f"{name} holds no exponential at all. Look at it with `rvm-hpc plot`.")
    found = linear_phase.choose(sightings, scaled, interval, near)
    waves = [_wave(sighting, time, unit) for sighting in found.sightings]
    return Fit(
        **vars(waves[0]),
        clean=found.clean,
        note=_note(name, found),
        field=str(values.name),
        mode=numbers,
        k=float(np.linalg.norm(wavenumbers(values, numbers))),
        others=tuple(waves[1:]),
    )


def _note(name: str, found: linear_phase.Choice) -> str:
    if not found.clean:
        return (
            f"{name} shows no clean exponential, so these numbers are a guess. A smaller seed, a longer run, "
            "a shorter output.fields_every or another window may give one."
        )
    if rest := found.unsettled:
        return (
            f"{name} also holds something that is no clean exponential, with a frequency near "
            f"{rest.folded.real:.3f} and a rate near {rest.folded.imag:.3f}. A longer run may settle it."
        )
    return ""


def _rows(time: np.ndarray, start: float | None, end: float | None) -> slice:
    time = time[: evenly_spaced(time)]
    if len(time) < FEWEST_SAMPLES:
        raise RunError(
            f"A fit needs the fields at {FEWEST_SAMPLES} times, and the run has {len(time)}. "
            "Run for longer, or shorten output.fields_every."
        )
    slack = 1e-6 * (time[1] - time[0])
    if np.abs(np.diff(time, 2)).max() > slack:
        raise CaseError("A fit needs evenly spaced times. Select from the history with a slice.")
    low, high = time[0] if start is None else start, time[-1] if end is None else end
    inside = np.flatnonzero((time >= low - slack) & (time <= high + slack))
    if len(inside) < FEWEST_SAMPLES:
        raise CaseError(
            f"The window from t = {low:g} to {high:g} holds {len(inside)} of the run's times, which go from "
            f"{time[0]:g} to {time[-1]:g}. A fit needs {FEWEST_SAMPLES}: widen it."
        )
    return slice(inside[0], inside[-1] + 1)


def _harmless_stride(signal: np.ndarray) -> int:
    """How far a long signal can be thinned while its fastest wave keeps eight samples a period."""
    if len(signal) < 2 * MOST_SAMPLES:
        return 1
    pieces = signal[: len(signal) // 512 * 512].reshape(-1, 512)
    spectra = np.abs(np.fft.fft(pieces * np.kaiser(512, 12)))
    present = (spectra > 1e-3 * spectra.max(axis=1, keepdims=True)).any(axis=0)
    fastest = np.abs(np.fft.fftfreq(512)[present]).max(initial=1 / 512)
    return int(np.clip(1 / (8 * fastest), 1, len(signal) // MOST_SAMPLES))


def _wave(sighting: Sighting, time: np.ndarray, unit: float) -> Wave:
    own, mirror = sighting.amplitude, sighting.mirror_amplitude
    oscillates = abs(sighting.omega.real) > sighting.error
    if not oscillates:
        direction, mirror = "none", 0.0
    elif min(own, mirror) > 0.5 * max(own, mirror):
        direction = "standing"
    else:
        direction = "forward" if (sighting.omega.real > 0) == (own > mirror) else "backward"
    return Wave(
        frequency=abs(sighting.omega.real) if oscillates else 0.0,
        growth_rate=sighting.omega.imag,
        error=sighting.error,
        direction=direction,
        start=float(time[sighting.window[0]]),
        end=float(time[sighting.window[1] - 1]),
        amplitude=float((own + mirror) * unit),
    )


def peak_rate(time: np.ndarray, amplitude: np.ndarray, start: float, end: float) -> float:
    """The slope of the logarithm of an oscillating amplitude's peaks, each refined by a parabola."""
    time, size = np.asarray(time), np.abs(amplitude)
    inside = (time[1:-1] >= start) & (time[1:-1] <= end)
    peaks = 1 + np.flatnonzero(inside & (size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]))
    if len(peaks) < 2:
        raise RunError(
            f"The amplitude has {len(peaks)} peak(s) from t = {start:g} to {end:g}; a rate needs 2."
        )
    times, heights = [], []
    for peak in peaks:
        around = slice(peak - 1, peak + 2)
        curvature, slope, height = np.polyfit(time[around] - time[peak], size[around], 2)
        times.append(time[peak] - slope / (2 * curvature))
        heights.append(height - slope**2 / (4 * curvature))
    return float(np.polyfit(times, np.log(heights), 1)[0])
