"""The frequency and growth rate of one Fourier mode of a run."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from rvm_hpc.analysis.fit import linear_phase
from rvm_hpc.analysis.fit.folding import Rates
from rvm_hpc.analysis.fit.linear_phase import FEWEST_SAMPLES, Sighting
from rvm_hpc.analysis.fourier import (
    ModeNumber,
    mode_amplitude,
    mode_label,
    mode_numbers,
    select_field,
    wavenumbers,
)
from rvm_hpc.analysis.history import Run, as_history, case_of, settings_of
from rvm_hpc.analysis.images import over_a_period
from rvm_hpc.checks.false_damping import false_damping
from rvm_hpc.checks.survey import Survey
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
    Without `start` and `end` the linear phase is searched for. Of several waves in the mode, the fastest
    growing or least damped is reported, or the one whose frequency is nearest to `near`.
    """
    history = as_history(history)
    values = over_a_period(history, select_field(history, field, species))
    numbers = mode_numbers(mode, values.shape[1:])
    time, fits = values["field_time"].values, []
    window = _window(time, start, end)
    for rows in _even_rows(time, window):
        fit = _fit_rows(history, values, numbers, rows, start is None and end is None, near)
        if rows[0] > window[0] or rows[-1] < window[-1] - 2 * (rows[-1] - rows[-2]):
            first, last = time[rows[[0, -1]]]
            used = f"The rows are uneven, so only those from t = {first:g} to {last:g} were used."
            fit = replace(fit, note=f"{fit.note} {used}".strip())
        if fit.clean:
            return fit
        fits.append(fit)
    return fits[0]


def _fit_rows(
    history: xr.Dataset,
    values: xr.DataArray,
    numbers: tuple[int, ...],
    rows: np.ndarray,
    search: bool,
    near: float | None,
) -> Fit:
    name = f"Mode {mode_label(numbers)} of {values.name}"
    values = values.isel(field_time=_as_slice(rows))
    time, signal = values["field_time"].values, mode_amplitude(values, numbers)
    if not np.isfinite(signal).all():
        raise RunError(f"{name} is not finite throughout. Fit a window that ends before it overflows.")
    if np.abs(signal).max() <= ROUNDING * np.abs(values.values).max():
        raise RunError(f"{name} is zero, to rounding. Fit a field and a mode that the case excites.")

    stride = _harmless_stride(signal)
    time, signal = time[::stride], signal[::stride]
    interval = float(time[-1] - time[0]) / (len(time) - 1)
    windows = list(linear_phase.search_windows(len(time))) if search else [(0, len(time))]
    unit = np.abs(signal).max()
    scaled = signal / unit
    sightings = linear_phase.sight(scaled, interval, windows)
    if not sightings:
        raise RunError(f"{name} holds no exponential at all. Look at it with `rvm-hpc plot`.")
    found = linear_phase.choose(sightings, scaled, interval, near)
    rates = Rates(history.isel(field_time=_as_slice(rows[::stride])), numbers, interval)
    unfolded = [(replace(one, omega=rates.unfolded(one) or one.omega), one) for one in found.sightings]
    if near is not None and found.clean:
        unfolded.sort(key=lambda pair: abs(pair[0].folded.real - near))
    waves = [_wave(sighting, time, unit) for sighting, _ in unfolded]
    k = wavenumbers(values, numbers)
    notes = (
        _note(name, found),
        _folding_note(rates, unfolded[0][1], interval),
        _damping_note(history, waves[0], k),
    )
    return Fit(
        **vars(waves[0]),
        clean=found.clean,
        note=" ".join(filter(None, notes)),
        field=str(values.name),
        mode=numbers,
        k=float(np.linalg.norm(k)),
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


def _folding_note(rates: Rates, wave: Sighting, interval: float) -> str:
    if (true := rates.unfolded(wave)) == wave.omega:
        return ""
    if true is None:
        return (
            f"The frequency may be folded by rows that are {interval:g} apart. Shorten output.fields_every."
        )
    return (
        f"Rows that are {interval:g} apart fold this frequency to {wave.folded.real:.4g}. It was unfolded by "
        f"the rates of change that they hold; output.fields_every below {np.pi / abs(true.real):.2g} shows "
        "it as it is."
    )


def _damping_note(history: xr.Dataset, wave: Wave, k: tuple[float, ...]) -> str:
    """A wave across a guide field may owe its damping to the momentum grid."""
    magnetised = any(re.fullmatch(r"(fields|external)\.B.", key) for key in settings_of(history))
    if wave.growth_rate > -wave.error or not magnetised or (case := case_of(history)) is None:
        return ""
    with suppress(CaseError):
        survey, wavevector = Survey(case), np.pad(k, (0, 3 - len(k)))
        for one in survey.occupied:
            turns = abs(one.gyrofrequency(survey.guide_strength)) * wave.end / (2 * np.pi)
            rate = false_damping(survey, one, wavevector, case.scheme.interpolation)
            if turns > 1 and rate > -0.2 * wave.growth_rate and -wave.growth_rate * wave.end > 1e-3:
                return (
                    f"The momentum grid of {one.name} damps such a wave by itself, at about {rate:.1g}. "
                    f"Raise species.{one.name}.points to see whether the damping is real."
                )
    return ""


def _window(time: np.ndarray, start: float | None, end: float | None) -> np.ndarray:
    if len(time) < FEWEST_SAMPLES:
        raise RunError(
            f"A fit needs the fields at {FEWEST_SAMPLES} times, and the run has {len(time)}. "
            "Run for longer, or shorten output.fields_every."
        )
    slack = 1e-6 * (time[1] - time[0])
    low, high = time[0] if start is None else start, time[-1] if end is None else end
    inside = np.flatnonzero((time >= low - slack) & (time <= high + slack))
    if len(inside) < FEWEST_SAMPLES:
        raise CaseError(
            f"The window from t = {low:g} to {high:g} holds {len(inside)} of the run's times, which go from "
            f"{time[0]:g} to {time[-1]:g}. A fit needs {FEWEST_SAMPLES}: widen it."
        )
    return inside


def _even_rows(time: np.ndarray, window: np.ndarray) -> list[np.ndarray]:
    """The evenly spaced sets of rows in a window, the earliest and then the longest first.

    A run's last row may come early, and a resumed run may have another cadence.
    """
    time = time[window]
    gaps = np.diff(time)
    slack = 1e-6 * gaps.min()
    found = {}
    for first in np.flatnonzero(np.abs(np.diff(gaps, prepend=np.inf)) > slack):
        gap = gaps[first]
        ticks = np.rint((time - time[first]) / gap)
        on_tick = np.flatnonzero(np.abs(time - time[first] - ticks * gap) <= slack * (1 + np.abs(ticks)))
        stretches = np.split(on_tick, 1 + np.flatnonzero(np.diff(ticks[on_tick]) != 1))
        rows = next(stretch for stretch in stretches if first in stretch)
        if len(rows) >= FEWEST_SAMPLES and np.ptp(np.diff(time[rows])) <= 1e-6 * gap:
            found[rows[0], -rows[-1], -len(rows)] = window[rows]
    if not found:
        raise CaseError(
            f"A fit needs the fields at {FEWEST_SAMPLES} evenly spaced times, and those from t = {time[0]:g} "
            f"to {time[-1]:g} have no such stretch. Widen the window."
        )
    return [found[key] for key in sorted(found)]


def _as_slice(rows: np.ndarray) -> slice | np.ndarray:
    """A slice where one will do, since that copies nothing."""
    return slice(rows[0], rows[-1] + 1, rows[1] - rows[0]) if not np.diff(rows, 2).any() else rows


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
