"""Figures of one field: over space and time, and over wavenumber and frequency."""

import itertools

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

MOST_ROWS = 4000
FEWEST_ROWS_FOR_A_SPECTRUM = 8
SPECTRUM_DECADES = 6


def field(run: Run, name: str | None = None, time: float | None = None, species: str | None = None) -> Figure:
    """A field or moment over x and t; in 2-D, maps at four times; in 3-D, three planes at the last time.

    With `time`, only the row nearest to it is shown. B is shown without its guide field.
    """
    history = as_history(run)
    values, label = _varying_part(history, name, species)
    axes = extended_axes(history)
    values = values.isel({axis: 0 for axis in space_axes(history) if axis not in axes})
    times = values["field_time"].values
    if len(axes) == 1:
        return with_laboratory_axes(_along_a_line(values, label, time, title_of(history)), history)
    rows = [nearest(times, time)] if time is not None or len(axes) == 3 else spread_out(len(times), 4)
    maps = list(itertools.product(rows, itertools.combinations(axes, 2)))
    figure, places = panels(len(maps), title_of(history), columns=3 if len(axes) == 3 else 2)
    for panel, (row, (across, up)) in zip(places, maps, strict=True):
        cut = {axis: 0 for axis in axes if axis not in (across, up)}
        plane = values.isel({"field_time": row, **cut})
        draw_map(panel, plane[across].values, plane[up].values, plane.values, label)
        title = ", ".join([f"t = {times[row]:g}", *(f"{axis} = {float(plane[axis]):g}" for axis in cut)])
        panel.set(xlabel=across, ylabel=up, title=title)
    return with_laboratory_axes(figure, history)


def extended_axes(history: xr.Dataset) -> list[str]:
    return [axis for axis in space_axes(history) if history.sizes[axis] > 1] or ["x"]


def _varying_part(history: xr.Dataset, name: str | None, species: str | None) -> tuple[xr.DataArray, str]:
    values = select_field(history, name or leading_field([history]), species)
    label = plain(
        f"{values.name} of {values['species'].item()}" if "species" in values.coords else values.name
    )
    uniform = float(values[0].mean())
    if not str(values.name).startswith(("E", "J", "u", "q", "potential")) and abs(uniform) > 1e-9 * float(
        abs(values).max()
    ):
        return values - uniform, f"{label} {'−' if uniform > 0 else '+'} {abs(uniform):.4g}"
    return values, label


def _along_a_line(values: xr.DataArray, label: str, time: float | None, title: str) -> Figure:
    axis, times = str(values.dims[1]), values["field_time"].values
    nodes = values[axis].values
    if time is not None or len(times) == 1:
        row = nearest(times, time)
        figure, (panel,) = panels(1, title)
        panel.plot(nodes, values[row], marker=".")
        panel.set(xlabel=axis, ylabel=label, title=f"t = {times[row]:g}")
        return figure
    rows = slice(None, None, -(-len(times) // MOST_ROWS))
    times, table = times[rows], values.values[rows]
    largest = np.nanmax(np.abs(table), axis=1, keepdims=True)
    figure, (raw, scaled) = panels(2, title)
    draw_map(raw, nodes, times, table.T, label)
    draw_map(
        scaled, nodes, times, (table / np.where(largest > 0, largest, 1)).T, "over its largest at that time"
    )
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
    if count < FEWEST_ROWS_FOR_A_SPECTRUM:
        raise RunError(
            f"A spectrum needs the fields at {FEWEST_ROWS_FOR_A_SPECTRUM} times, and the run has {count}. "
            "Run for longer, or shorten output.fields_every."
        )
    c = settings_of(history).get("physics.c", np.inf)
    axes = extended_axes(history)
    figure, places = panels(len(axes), title_of(history), columns=3)
    for panel, axis in zip(places, axes, strict=True):
        table = values[:count].mean([other for other in space_axes(history) if other != axis]).values
        numbers, omega, amplitude = _transform(table, times[1] - times[0])
        k = numbers * np.linalg.norm(
            wavenumbers(values, [int(other == axis and len(numbers) > 1) for other in space_axes(history)])
        )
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
