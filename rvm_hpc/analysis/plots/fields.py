"""Figures of one field: over space and time, and over wavenumber and frequency."""

import itertools
from math import ceil

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import evenly_spaced, nearest, select_field, space_axes, wavenumbers
from rvm_hpc.analysis.history import Run, as_history, case_of, settings_of, title_of
from rvm_hpc.analysis.images import over_a_period
from rvm_hpc.analysis.leading import leading_field
from rvm_hpc.analysis.plots.laboratory import with_laboratory_axes
from rvm_hpc.analysis.plots.roots import mark_roots
from rvm_hpc.analysis.plots.style import (
    FREQUENCY,
    SEQUENTIAL,
    TIME,
    add_legend,
    draw_map,
    panels,
    plain,
    spread_out,
)
from rvm_hpc.errors import RunError

MOST_RECORDS = 4000
FEWEST_RECORDS_FOR_A_SPECTRUM = 8
SPECTRUM_DECADES = 6


def field(run: Run, name: str | None = None, time: float | None = None, species: str | None = None) -> Figure:
    """A field or moment over x and t; in 2-D, maps at four times; in 3-D, three planes at the last time.

    With `time`, only the record nearest to it is shown. B is shown without its guide field.
    """
    history = as_history(run)
    values, label = _varying_part(history, name, species)
    axes = extended_axes(history)
    values = values.isel({axis: 0 for axis in space_axes(history) if axis not in axes})
    times = values["field_time"].values
    if len(axes) == 1:
        return with_laboratory_axes(_along_a_line(values, label, time, title_of(history)), history)
    records = [nearest(times, time)] if time is not None or len(axes) == 3 else spread_out(len(times), 4)
    maps = list(itertools.product(records, itertools.combinations(axes, 2)))
    figure, places = panels(len(maps), title_of(history), columns=3 if len(axes) == 3 else 2)
    for panel, (record, (across, up)) in zip(places, maps, strict=True):
        cut = {axis: 0 for axis in axes if axis not in (across, up)}
        plane = values.isel({"field_time": record, **cut})
        draw_map(panel, plane[across].values, plane[up].values, plane.values, label)
        title = ", ".join([f"t = {times[record]:g}", *(f"{axis} = {float(plane[axis]):g}" for axis in cut)])
        panel.set(xlabel=across, ylabel=up, title=title)
    return with_laboratory_axes(figure, history)


def extended_axes(history: xr.Dataset) -> list[str]:
    """The axes of space that have more than one point, or else x."""
    return [axis for axis in space_axes(history) if history.sizes[axis] > 1] or ["x"]


def _varying_part(history: xr.Dataset, name: str | None, species: str | None) -> tuple[xr.DataArray, str]:
    """A field less its background, such as a guide field or a mean density, and a label that says so."""
    values = select_field(history, name or leading_field([history]), species)
    label = plain(
        f"{values.name} of {values['species'].item()}" if "species" in values.coords else values.name
    )
    background = float(values[0].mean())
    varies_about_zero = str(values.name).startswith(("E", "J", "u", "q", "potential"))
    if not varies_about_zero and abs(background) > 1e-9 * float(abs(values).max()):
        return values - background, f"{label} {'−' if background > 0 else '+'} {abs(background):.4g}"
    return values, label


def _along_a_line(values: xr.DataArray, label: str, time: float | None, title: str) -> Figure:
    """A field in one dimension: its profile at `time` or, without one, maps over space and time."""
    axis, times = str(values.dims[1]), values["field_time"].values
    nodes = values[axis].values
    if time is not None or len(times) == 1:
        record = nearest(times, time)
        figure, (panel,) = panels(1, title)
        panel.plot(nodes, values[record], marker=".")
        panel.set(xlabel=axis, ylabel=label, title=f"t = {times[record]:g}")
        return figure
    records = slice(None, None, ceil(len(times) / MOST_RECORDS))
    times, table = times[records], values.values[records]
    largest = np.nanmax(np.abs(table), axis=1, keepdims=True)
    figure, (raw, scaled) = panels(2, title)
    draw_map(raw, nodes, times, table.T, label)
    relative = table / np.where(largest > 0, largest, 1)
    draw_map(scaled, nodes, times, relative.T, "over its largest at that time")
    for panel in (raw, scaled):
        panel.set(xlabel=axis, ylabel=TIME)
    return figure


def spectrum(run: Run, name: str | None = None, species: str | None = None) -> Figure:
    """A field's amplitude over k and ω, for waves along each axis. Waves that run forward have k > 0."""
    history = as_history(run)
    values, label = _varying_part(history, name, species)
    values = over_a_period(history, values.fillna(0.0))
    times = values["field_time"].values
    count = evenly_spaced(times)
    if count < FEWEST_RECORDS_FOR_A_SPECTRUM:
        raise RunError(
            f"A spectrum needs the fields at {FEWEST_RECORDS_FOR_A_SPECTRUM} times, and the run has {count}. "
            "Run for longer, or shorten output.fields_every."
        )
    c = settings_of(history).get("physics.c", np.inf)
    axes = extended_axes(history)
    figure, places = panels(len(axes), title_of(history), columns=3)
    for panel, axis in zip(places, axes, strict=True):
        table = values[:count].mean([other for other in space_axes(history) if other != axis]).values
        numbers, omega, amplitude = _transform(table, times[1] - times[0])
        first_mode = [int(other == axis and len(numbers) > 1) for other in space_axes(history)]
        k = numbers * np.linalg.norm(wavenumbers(values, first_mode))
        top = amplitude.max() or 1.0
        floor = top * 10.0**-SPECTRUM_DECADES
        colours = {"cmap": SEQUENTIAL, "norm": LogNorm(floor, top)}
        draw_map(panel, k, omega, np.maximum(amplitude, floor).T, f"amplitude of {label}", **colours)
        panel.set(xlabel=f"$k_{axis}$", ylabel=FREQUENCY, xlim=panel.get_xlim(), ylim=(0, omega[-1]))
        if len(k) > 1 and c * (k[1] - k[0]) < omega[-1]:
            panel.plot(k, c * np.abs(k), "--", color="#0072B2", linewidth=1, label="ω = c|k|")
        mark_roots(panel, case_of(history), space_axes(history).index(axis), numbers, amplitude)
        add_legend(panel)
    return with_laboratory_axes(figure, history)


def _transform(table: np.ndarray, interval: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mode numbers, frequencies and amplitudes[ω, k] of `table[t, x]`, cut to what holds anything."""
    count, points = table.shape
    taper = np.hanning(count + 2)[1:-1]
    in_time = np.fft.rfft(table * taper[:, None], axis=0).conj()
    amplitude = 2 * np.abs(np.fft.fft(in_time, axis=1)) / (taper.sum() * points)
    visible = amplitude >= amplitude.max() * 10.0 ** (2 - SPECTRUM_DECADES)
    numbers = np.rint(np.fft.fftfreq(points) * points).astype(int)
    widest = min(np.abs(numbers[visible.any(axis=0)]).max() + 2, (points - 1) // 2)
    highest = int(1.5 * np.flatnonzero(visible.any(axis=1))[-1]) + 8
    shown = np.arange(-widest, widest + 1)
    return shown, 2 * np.pi * np.fft.rfftfreq(count, interval)[:highest], amplitude[:highest, shown]
