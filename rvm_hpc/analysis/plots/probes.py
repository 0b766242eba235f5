"""The figure of the fields at the probes, over time and over frequency."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.signal import periodogram

from rvm_hpc.analysis.fourier import field_names, space_axes
from rvm_hpc.analysis.history import Run, as_history, title_of
from rvm_hpc.analysis.leading import excited_fields
from rvm_hpc.analysis.plots.scales import (
    Scale,
    Units,
    frequency_label,
    largest,
    measure_of,
    symbol,
    time_label,
)
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import COLOURS, draw_size, finish_linear, finish_log, line_style, spread_out
from rvm_hpc.errors import CaseError

_SPECTRUM_DECADES = 8


@drawing
def probes(run: Run, field: str | None = None, *, units: str = "laboratory", style: str = "screen") -> Figure:
    """One field, or each that is excited, at up to seven probes that are spread through the list."""
    history = as_history(run)
    if "probe_time" not in history.sizes:
        raise CaseError("This run has no probes. Set output.probes to a list of points.")
    names = [name for name in field_names(history) if field and name.lower() == field.lower()]
    if field and not names:
        raise CaseError(f"Probes record {', '.join(field_names(history))}, but not {field!r}.")
    names = names or excited_fields(history) or ["Ex"]
    shown = Units.of(history, units)
    chosen = history.isel(probe=spread_out(history.sizes["probe"], len(COLOURS)))
    labels = [
        ", ".join(shown.at(axis, float(chosen[f"probe_{axis}"][probe])) for axis in space_axes(history))
        for probe in range(chosen.sizes["probe"])
    ]
    figure, places = panels(2 * len(names), title_of(history))
    for name, in_time, in_frequency in zip(names, places[::2], places[1::2], strict=True):
        values = chosen[f"probe_{name}"]
        signals = [values.isel(probe=probe).dropna("probe_time") for probe in range(len(labels))]
        t, size = shown.linear("time", values["probe_time"]), shown.linear(measure_of(values), values)
        for place, (label, signal) in enumerate(zip(labels, signals, strict=True)):
            in_time.plot(t(signal["probe_time"]), size(signal), label=label, linewidth=1, **line_style(place))
        finish_linear(in_time, size.label(symbol(name)), xlabel=time_label(t))

        spectra = [_spectrum(signal) for signal in signals if len(signal) > 2]
        highest = largest(*(omega[one >= one.max() * 10.0**-_SPECTRUM_DECADES] for omega, one in spectra))
        frequency = shown.linear("frequency", highest)
        density = Scale().times(shown.log(measure_of(values), values), 2).times(frequency, -1)
        for place, (label, (omega, one)) in enumerate(zip(labels, spectra, strict=False)):
            draw_size(in_frequency, frequency(omega), density(one), label, **line_style(place))
        ylabel = density.label(f"spectral density of {symbol(name)}")
        finish_log(in_frequency, ylabel, xlabel=frequency_label(frequency), decades=_SPECTRUM_DECADES)
        in_frequency.set_xlim(0, float(frequency(highest)) or None)
    return figure


def _spectrum(signal: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies and the spectral density of the last stretch of the signal that has no gap.

    A run has gaps if it was resumed without its probes for a while.
    """
    steps = np.diff(signal["probe_time"].values)
    first = max(np.flatnonzero(steps[:-1] > 1.5 * steps.min()), default=-1) + 1
    return periodogram(signal.values[first:], 2 * np.pi / steps.min(), window="hann")
