"""Figures of one field: over space and time, and over wavenumber and frequency."""

import itertools
from math import ceil
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from rvm_hpc.analysis.arguments import Value
from rvm_hpc.analysis.fourier import evenly_spaced, nearest, select_field, space_axes, wavenumbers
from rvm_hpc.analysis.history import Run, as_history, case_of, settings_of, time_in, title_of
from rvm_hpc.analysis.images import over_a_period
from rvm_hpc.analysis.leading import leading_field
from rvm_hpc.analysis.plots.layout import add_legend
from rvm_hpc.analysis.plots.roots import strongest_roots
from rvm_hpc.analysis.plots.scales import (
    Units,
    frequency_label,
    largest,
    measure_of,
    symbol,
    time_label,
)
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import (
    COLOURS,
    SEQUENTIAL,
    draw_map,
    finish_linear,
    keep_true_shape,
    plain,
    spread_out,
)
from rvm_hpc.errors import RunError

MOST_RECORDS = 4000
FEWEST_RECORDS_FOR_A_SPECTRUM = 8
SPECTRUM_DECADES = 6
_ROUNDING = 1e-8  # of a field's largest value. A time at which it is smaller is not scaled up further
_MOST_MARKS = 64  # on a profile, beyond which they would only thicken the line


@drawing
def field(
    run: Run,
    name: str | None = None,
    time: Value | None = None,
    species: str | None = None,
    *,
    units: str = "laboratory",
    style: str = "screen",
) -> Figure:
    """A field or moment over x and t; in 2-D, maps at four times; in 3-D, three planes at the last time.

    With `time`, only the record nearest to it is shown. B is shown without its guide field.
    """
    history = as_history(run)
    shown, time = Units.of(history, units), time_in(run, history, time)
    values, label = _varying_part(history, name, species, shown)
    axes = extended_axes(history)
    values = values.isel({axis: 0 for axis in space_axes(history) if axis not in axes})
    times = values["field_time"].values
    if len(axes) == 1:
        return _along_a_line(values, label, time, title_of(history), shown)
    records = [nearest(times, time)] if time is not None or len(axes) == 3 else spread_out(len(times), 4)
    maps = list(itertools.product(records, itertools.combinations(axes, 2)))
    figure, places = panels(len(maps), title_of(history), columns=3 if len(axes) == 3 else 2)
    for panel, (record, (across, up)) in zip(places, maps, strict=True):
        cut = {axis: 0 for axis in axes if axis not in (across, up)}
        plane = values.isel({"field_time": record, **cut})
        draw_plane(panel, plane, label, shown)
        place = [shown.at(axis, float(plane[axis])) for axis in cut]
        panel.set_title(", ".join([shown.when(times[record], times), *place]))
    return figure


def draw_plane(panel: Axes, plane: xr.DataArray, label: str, shown: Units, **colours: Any) -> None:
    """A map over two axes of space."""
    across, up = (plane[axis] for axis in plane.dims)
    length, size = shown.linear("length", across, up), shown.linear(measure_of(plane), plane)
    draw_map(panel, length(across), length(up), size(plane), size.label(label), **colours)
    panel.set(xlabel=length.label(symbol(across.name)), ylabel=length.label(symbol(up.name)))
    keep_true_shape(panel)


def extended_axes(history: xr.Dataset) -> list[str]:
    """The axes of space that have more than one point, or else x."""
    return [axis for axis in space_axes(history) if history.sizes[axis] > 1] or ["x"]


def _varying_part(
    history: xr.Dataset, name: str | None, species: str | None, shown: Units
) -> tuple[xr.DataArray, str]:
    """A field less its background, such as a guide field or a mean density, and a label that says so."""
    values = select_field(history, name or leading_field([history]), species)
    label = symbol(values.name) + (
        f" of {plain(values['species'].item())}" if "species" in values.coords else ""
    )
    background = float(values[0].mean())
    varies_about_zero = str(values.name).startswith(("E", "J", "u", "q", "potential"))
    if not varies_about_zero and abs(background) > 1e-9 * float(abs(values).max()):
        amount = shown.log(measure_of(values), background).text(abs(background))
        return values.copy(
            data=values.values - background
        ), f"{label} {'−' if background > 0 else '+'} {amount}"
    return values, label


def _along_a_line(values: xr.DataArray, label: str, time: float | None, title: str, shown: Units) -> Figure:
    """A field in one dimension: its profile at `time` or, without one, maps over space and time."""
    axis, times = str(values.dims[1]), values["field_time"].values
    nodes = values[axis].values
    length, t = shown.linear("length", nodes), shown.linear("time", times)
    if time is not None or len(times) == 1:
        record = nearest(times, time)
        size = shown.linear(measure_of(values), values[record])
        figure, (panel,) = panels(1, title)
        panel.plot(length(nodes), size(values[record]), marker="." if len(nodes) <= _MOST_MARKS else "")
        finish_linear(panel, size.label(label), shown.when(times[record]), length.label(symbol(axis)))
        return figure
    if len(nodes) == 1:
        size = shown.linear(measure_of(values), values)
        figure, (panel,) = panels(1, title)
        panel.plot(t(times), size(values[:, 0]))
        finish_linear(panel, size.label(label), xlabel=time_label(t))
        return figure
    records = slice(None, None, ceil(len(times) / MOST_RECORDS))
    times, table = times[records], values.values[records]
    size, tops = shown.linear(measure_of(values), table), np.nanmax(np.abs(table), axis=1, keepdims=True)
    figure, (raw, scaled) = panels(2, title)
    draw_map(raw, length(nodes), t(times), size(table.T), size.label(label))
    relative = table / np.maximum(tops, _ROUNDING * largest(table) or 1)
    draw_map(scaled, length(nodes), t(times), relative.T, "over its largest at that time")
    for panel in (raw, scaled):
        panel.set(xlabel=length.label(symbol(axis)), ylabel=time_label(t))
    return figure


@drawing
def spectrum(
    run: Run,
    name: str | None = None,
    species: str | None = None,
    *,
    units: str = "laboratory",
    style: str = "screen",
) -> Figure:
    """A field's amplitude over k and ω, for waves along each axis. Waves that run forward have k > 0."""
    history = as_history(run)
    shown = Units.of(history, units)
    values, label = _varying_part(history, name, species, shown)
    measure = measure_of(values)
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
        wavenumber, frequency = shown.linear("wavenumber", k), shown.linear("frequency", omega)
        size = shown.log(measure, amplitude)
        top = float(size(amplitude.max())) or 1.0
        floor = top * 10.0**-SPECTRUM_DECADES
        colours = {"cmap": SEQUENTIAL, "norm": LogNorm(floor, top)}
        heights = np.maximum(size(amplitude), floor).T
        draw_map(
            panel, wavenumber(k), frequency(omega), heights, size.label(f"amplitude of {label}"), **colours
        )
        panel.set(xlabel=wavenumber.label(symbol(f"k{axis}")), ylabel=frequency_label(frequency))
        panel.set(xlim=panel.get_xlim(), ylim=(0, frequency(omega[-1])))
        if len(k) > 1 and c * (k[1] - k[0]) < omega[-1]:
            look: dict[str, Any] = {"color": COLOURS[5], "linewidth": 1, "label": r"$\omega = c|k|$"}
            panel.plot(wavenumber(k), frequency(c * np.abs(k)), "--", **look)
        roots = strongest_roots(case_of(history), space_axes(history).index(axis), numbers, amplitude)
        if len(roots := roots[roots[:, 1] <= omega[-1]]):
            look = {"markerfacecolor": "none", "markeredgecolor": COLOURS[2], "label": "linear theory"}
            panel.plot(wavenumber(roots[:, 0]), frequency(roots[:, 1]), "o", clip_on=False, **look)
        add_legend(panel)
    return figure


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
