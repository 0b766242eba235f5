"""The figure of the fields at the probes, over time and over frequency."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.signal import periodogram

from rvm_hpc.analysis.fourier import field_names, space_axes
from rvm_hpc.analysis.history import Run, as_history, title_of
from rvm_hpc.analysis.leading import excited_fields
from rvm_hpc.analysis.plots.laboratory import with_laboratory_axes
from rvm_hpc.analysis.plots.style import (
    COLOURS,
    FREQUENCY,
    TIME,
    add_legend,
    draw_size,
    finish_log,
    line_style,
    panels,
    spread_out,
)
from rvm_hpc.errors import CaseError

_SPECTRUM_DECADES = 8


def probes(run: Run, field: str | None = None) -> Figure:
    """One field, or each that is excited, at up to seven probes that are spread through the list."""
    history = as_history(run)
    if "probe_time" not in history.sizes:
        raise CaseError("This run has no probes. Set output.probes to a list of points.")
    names = [name for name in field_names(history) if field and name.lower() == field.lower()]
    if field and not names:
        raise CaseError(f"Probes record {', '.join(field_names(history))}, but not {field!r}.")
    names = names or excited_fields(history) or ["Ex"]
    chosen = spread_out(history.sizes["probe"], len(COLOURS))
    figure, places = panels(2 * len(names), title_of(history))
    for name, in_time, in_frequency in zip(names, places[::2], places[1::2], strict=True):
        highest = 0.0
        for place, number in enumerate(chosen):
            signal = history[f"probe_{name}"].isel(probe=number).dropna("probe_time")
            where = (
                f"{axis} = {float(history[f'probe_{axis}'][number]):.4g}" for axis in space_axes(history)
            )
            style = {"label": ", ".join(where), **line_style(place)}
            in_time.plot(signal["probe_time"].values, signal.values, linewidth=1, **style)
            if len(signal) > 2:
                omega, density = _spectrum(signal)
                draw_size(in_frequency, omega, density, **style)
                highest = max(highest, omega[density >= density.max() * 10.0**-_SPECTRUM_DECADES][-1])
        in_time.set(xlabel=TIME, ylabel=name)
        add_legend(in_time)
        finish_log(in_frequency, f"spectral density of {name}", xlabel=FREQUENCY, decades=_SPECTRUM_DECADES)
        in_frequency.set_xlim(0, highest or None)
    return with_laboratory_axes(figure, history)


def _spectrum(signal: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies and the spectral density of the last stretch of the signal that has no gap.

    A run has gaps if it was resumed without its probes for a while.
    """
    steps = np.diff(signal["probe_time"].values)
    first = max(np.flatnonzero(steps[:-1] > 1.5 * steps.min()), default=-1) + 1
    return periodogram(signal.values[first:], 2 * np.pi / steps.min(), window="hann")
