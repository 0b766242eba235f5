"""The figure of one field over space and time."""

import itertools
import re
from math import ceil
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.signal import resample

from rvm_hpc.analysis.fourier import nearest, select_field, space_axes
from rvm_hpc.analysis.given import Value
from rvm_hpc.analysis.history import Run, as_history, settings_of, time_in, title_of
from rvm_hpc.analysis.leading import leading_field
from rvm_hpc.analysis.plots.scales import Units, largest, measure_of, symbol, time_label
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import draw_map, finish_linear, keep_true_shape, plain, spread_out

MOST_RECORDS = 4000
_ROUNDING = 1e-8  # of a field's largest value. A time at which it is smaller is not scaled up further
_COARSE = 32  # points along an axis, below which a map would be a chequerboard
_SMOOTH = 96  # the points to which such an axis is refined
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
    history = as_history(run, whole=not name)
    shown, time = Units.of(history, units), time_in(run, history, time)
    values, label = varying_part(history, name, species, shown)
    axes = extended_axes(history)
    values = values.isel({axis: 0 for axis in space_axes(history) if axis not in axes})
    times = values["field_time"].values
    is_a_profile = len(axes) == 1 and (time is not None or len(times) == 1)
    is_refined = _is_a_fourier_series(history, values) and not is_a_profile
    if len(axes) == 1:
        values = _between_nodes(values) if is_refined else values
        return _along_a_line(values, label, time, title_of(history), shown)
    if time is not None or len(axes) == 3:
        records = [nearest(times, time)]
    else:  # a field that starts from nothing has no first picture
        first = int(largest(values[0]) <= _ROUNDING * largest(values) and len(times) > 4)
        records = spread_out(len(times), 4 + first)[first:]
    maps = list(itertools.product(records, itertools.combinations(axes, 2)))
    figure, places = panels(len(maps), title_of(history), columns=3 if len(axes) == 3 else 2)
    for panel, (record, (across, up)) in zip(places, maps, strict=True):
        cut = {axis: 0 for axis in axes if axis not in (across, up)}
        plane = values.isel({"field_time": record, **cut})
        draw_plane(panel, _between_nodes(plane) if is_refined else plane, label, shown)
        place = [shown.at(axis, float(plane[axis])) for axis in cut]
        panel.set_title(", ".join([shown.when(times[record], times), *place]))
    return figure


def _is_a_fourier_series(history: xr.Dataset, values: xr.DataArray) -> bool:
    """Whether the solver itself holds it as one. A flow or a temperature is a ratio of two."""
    is_spectral = settings_of(history).get("scheme.streaming") == "spectral"
    return is_spectral and bool(re.fullmatch("[EBJ][xyz]|density", str(values.name)))


def _between_nodes(values: xr.DataArray) -> xr.DataArray:
    """The same Fourier series at more points, along each coarse axis of space."""
    for place, axis in enumerate(values.dims):
        if axis != "field_time" and 2 < (points := values.sizes[axis]) < _COARSE:
            table, nodes = resample(
                values.values, points * ceil(_SMOOTH / points), values[axis].values, place
            )
            values = xr.DataArray(
                table, {**values.coords, axis: nodes}, values.dims, values.name, values.attrs
            )
    return values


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


def varying_part(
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
        label += f" {'−' if background > 0 else '+'} {amount}"
        values = values.copy(data=values.values - background)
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
