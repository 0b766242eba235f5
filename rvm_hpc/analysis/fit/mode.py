"""The frequency and growth rate of one Fourier mode of a run."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from rvm_hpc.analysis.fit import cautions, linear_phase
from rvm_hpc.analysis.fit.aliasing import Derivatives
from rvm_hpc.analysis.fit.linear_phase import FEWEST_SAMPLES, Estimate
from rvm_hpc.analysis.fourier import (
    ModeNumber,
    mode_amplitude,
    mode_label,
    mode_numbers,
    select_field,
    wavenumbers,
)
from rvm_hpc.analysis.given import Value, in_code_units
from rvm_hpc.analysis.history import Run, as_history, is_in_si, reference_of
from rvm_hpc.analysis.images import over_a_period
from rvm_hpc.analysis.tables import aligned
from rvm_hpc.display import shown_as_text
from rvm_hpc.errors import CaseError, RunError

ROUNDING = 1e-14  # of a field's largest value
MOST_SAMPLES = 1500  # to which a longer signal is thinned, if its waves are slow enough
_NUMBERS = ("frequency", "growth rate", "error", "amplitude")
_PIECE = 512  # samples whose spectrum is taken at once, to find the fastest wave


@dataclass(frozen=True)
class Wave:
    """One exponential in a mode's amplitude."""

    frequency: float  # never negative: `direction` says which way it runs
    growth_rate: float  # of the amplitude
    error: float  # of the frequency and of the rate
    direction: str  # "forward" (along k), "backward", "standing", or "none" if it does not oscillate
    start: float  # the window that it was measured in
    end: float
    amplitude: float  # the largest that the field reaches with this wave alone, at `start`


@dataclass(frozen=True)
class Fit(Wave):
    """The main wave in one mode of a field, and the `others` beside it."""

    clean: bool  # if not, the numbers are only the best guess
    note: str  # any reason for caution
    field: str
    mode: tuple[int, ...]
    k: float
    others: tuple[Wave, ...]

    _repr_pretty_ = shown_as_text

    def table(self) -> str:
        """A heading, and a row for each wave."""
        rows = aligned(map(_row, (self, *self.others)), (*_NUMBERS, "direction", "window"), right=_NUMBERS)
        header, found, *others = rows.splitlines()
        subject = f"Mode {mode_label(self.mode)} of {self.field}, k = {self.k:.6g}"
        return "\n".join([subject, header, found, *(["beside it:", *others] if others else [])])

    def __str__(self) -> str:
        return f"{self.table()}\n{self.note}".strip()


def _row(wave: Wave) -> tuple[str, ...]:
    return (
        f"{wave.frequency:.7g}",
        f"{wave.growth_rate:.7g}",
        f"{wave.error:.1e}",
        f"{wave.amplitude:.2e}",
        wave.direction,
        f"t = {wave.start:g} to {wave.end:g}",
    )


def fit_mode(
    history: Run,
    field: str,
    mode: ModeNumber = 1,
    start: Value | None = None,
    end: Value | None = None,
    *,
    species: str | None = None,
    near: Value | None = None,
) -> Fit:
    """Fit `exp(i(k·x − ωt))` to one mode of a field, or of one species' density or current.

    `mode` counts wavelengths in the box, along x or along each axis, and half wavelengths between walls.
    Without `start` and `end` the linear phase is searched for. Of several waves in the mode, the fastest
    growing or least damped is reported, or the one whose frequency is nearest to `near`. Those three may
    have a unit, as in "2 ps". The result is in the units of the code.
    """
    if is_in_si(history):
        raise CaseError("A fit is in the units of the code. Open the history without si=True.")
    history = as_history(history, whole=False)
    reference = reference_of(history)
    start, end = in_code_units(start, "time", reference), in_code_units(end, "time", reference)
    near = in_code_units(near, "frequency", reference)
    values = over_a_period(history, select_field(history, field, species))
    numbers = mode_numbers(mode, values.shape[1:])
    time = values["field_time"].values
    window = _window(time, start, end)
    fits = []
    for records in _even_stretches(time, window):
        fit = _fit_records(history, values, numbers, records, start is None and end is None, near)
        starts_late = records[0] > window[0]
        ends_early = records[-1] < window[-1] - 2 * (records[-1] - records[-2])
        if starts_late or ends_early:
            first, last = time[records[[0, -1]]]
            used = f"The records are unevenly spaced, so only t = {first:g} to {last:g} was used."
            fit = replace(fit, note=f"{fit.note} {used}".strip())
        if fit.clean:
            return fit
        fits.append(fit)
    return fits[0]


def _fit_records(
    history: xr.Dataset,
    values: xr.DataArray,
    numbers: tuple[int, ...],
    records: np.ndarray,
    search: bool,
    near: float | None,
) -> Fit:
    """Fit evenly spaced records of a field: in the window that a `search` finds best, or else all of them."""
    name = f"Mode {mode_label(numbers)} of {values.name}"
    values = values.isel(field_time=_as_slice(records))
    time, signal = values["field_time"].values, mode_amplitude(values, numbers)
    if not np.isfinite(signal).all():
        raise RunError(f"{name} is not finite throughout. Fit a window that ends before it overflows.")
    if np.abs(signal).max() <= ROUNDING * np.abs(values.values).max():
        raise RunError(f"{name} is zero, to rounding. Fit a field and a mode that the case excites.")

    stride = _harmless_stride(signal)
    time, signal = time[::stride], signal[::stride]
    interval = float(time[-1] - time[0]) / (len(time) - 1)
    windows = list(linear_phase.search_windows(len(time))) if search else [(0, len(time))]
    largest = np.abs(signal).max()
    scaled = signal / largest
    estimates = linear_phase.estimates_in(scaled, interval, windows)
    if not estimates:
        raise RunError(f"{name} holds no exponential at all. Look at it with `rvm-hpc plot`.")
    choice = linear_phase.choose(estimates, scaled, interval, near)

    derivatives = Derivatives(history.isel(field_time=_as_slice(records[::stride])), numbers, interval)
    true_omega = {one: derivatives.true_omega(one) for one in choice.estimates}
    waves = {
        one: _wave(replace(one, omega=omega or one.omega), time, largest) for one, omega in true_omega.items()
    }
    ranked = choice.estimates
    if near is not None and choice.clean:  # again, now by their true frequencies
        ranked = sorted(ranked, key=lambda one: abs(abs((true_omega[one] or one.omega).real) - near))
    main, *others = (waves[one] for one in ranked)

    k = wavenumbers(values, numbers)
    notes = [cautions.unclean(name, choice), cautions.aliased(ranked[0], true_omega[ranked[0]], interval)]
    if main.growth_rate < -main.error:
        notes.append(cautions.numerically_damped(history, k, -main.growth_rate, main.end))
    return Fit(
        **vars(main),
        clean=choice.clean,
        note=" ".join(filter(None, notes)),
        field=str(values.name),
        mode=numbers,
        k=float(np.linalg.norm(k)),
        others=tuple(others),
    )


def _window(time: np.ndarray, start: float | None, end: float | None) -> np.ndarray:
    """The indices of the records from `start` to `end`."""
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


def _even_stretches(time: np.ndarray, window: np.ndarray) -> list[np.ndarray]:
    """The evenly spaced sets of records in a window, the earliest and then the longest first.

    A run's last record may come early, and a resumed run may have another cadence.
    """
    time = time[window]
    gaps = np.diff(time)
    slack = 1e-6 * gaps.min()
    found = {}
    changes_of_cadence = np.flatnonzero(np.abs(np.diff(gaps, prepend=np.inf)) > slack)
    for first in changes_of_cadence:
        # Carry this cadence both ways, as far as each of its ticks has a record.
        gap = gaps[first]
        ticks = np.rint((time - time[first]) / gap)
        on_tick = np.flatnonzero(np.abs(time - time[first] - ticks * gap) <= slack * (1 + np.abs(ticks)))
        stretches = np.split(on_tick, 1 + np.flatnonzero(np.diff(ticks[on_tick]) != 1))
        records = next(stretch for stretch in stretches if first in stretch)
        if len(records) >= FEWEST_SAMPLES and np.ptp(np.diff(time[records])) <= 1e-6 * gap:
            found[records[0], -records[-1], -len(records)] = window[records]
    if not found:
        raise CaseError(
            f"A fit needs the fields at {FEWEST_SAMPLES} evenly spaced times, and those from t = {time[0]:g} "
            f"to {time[-1]:g} have no such stretch. Widen the window."
        )
    return [found[key] for key in sorted(found)]


def _as_slice(records: np.ndarray) -> slice | np.ndarray:
    """A slice where one will do, since that copies nothing."""
    return (
        slice(records[0], records[-1] + 1, records[1] - records[0])
        if not np.diff(records, 2).any()
        else records
    )


def _harmless_stride(signal: np.ndarray) -> int:
    """How far a long signal can be thinned while its fastest wave keeps eight samples a period."""
    if len(signal) < 2 * MOST_SAMPLES:
        return 1
    pieces = signal[: len(signal) // _PIECE * _PIECE].reshape(-1, _PIECE)
    spectra = np.abs(np.fft.fft(pieces * np.kaiser(_PIECE, 12)))
    present = (spectra > 1e-3 * spectra.max(axis=1, keepdims=True)).any(axis=0)
    fastest = np.abs(np.fft.fftfreq(_PIECE)[present]).max(initial=1 / _PIECE)  # periods in a sample
    return int(np.clip(1 / (8 * fastest), 1, len(signal) // MOST_SAMPLES))


def _wave(estimate: Estimate, time: np.ndarray, scale: float) -> Wave:
    """An estimate as it is reported. It was made from samples at `time`, which were divided by `scale`."""
    own, mirror = estimate.amplitude, estimate.mirror_amplitude
    oscillates = abs(estimate.omega.real) > estimate.error
    if not oscillates:
        direction, mirror = "none", 0.0
    elif min(own, mirror) > 0.5 * max(own, mirror):
        direction = "standing"
    else:
        direction = "forward" if (estimate.omega.real > 0) == (own > mirror) else "backward"
    return Wave(
        frequency=abs(estimate.omega.real) if oscillates else 0.0,
        growth_rate=estimate.omega.imag,
        error=estimate.error,
        direction=direction,
        start=float(time[estimate.window[0]]),
        end=float(time[estimate.window[1] - 1]),
        amplitude=float((own + mirror) * scale),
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
