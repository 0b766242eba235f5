"""The figure of a species' flow, temperature, heat flux and pressure."""

import re

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import nearest, select_field, space_axes
from rvm_hpc.analysis.history import Run, as_history, title_of
from rvm_hpc.analysis.plots.fields import extended_axes
from rvm_hpc.analysis.plots.laboratory import with_laboratory_axes
from rvm_hpc.analysis.plots.style import TIME, add_legend, draw_map, line_style, panels
from rvm_hpc.errors import CaseError

_KINDS = {
    "flow velocity": r"u[xyz]",
    "temperature": r"T[xyz]{2}|T_\w+",
    "heat flux": r"q[xyz]",
    "pressure": r"P[xyz]{2}",
}


def recorded_moments(history: xr.Dataset) -> dict[str, list[str]]:
    """For each kind of moment that the run has, such as "pressure", the names of its components."""
    names = sorted(map(str, history.data_vars))
    found = {kind: [name for name in names if re.fullmatch(form, name)] for kind, form in _KINDS.items()}
    return {kind: components for kind, components in found.items() if components}


def moments(run: Run, species: str | None = None, time: float | None = None) -> Figure:
    """Each moment of one species (by default the first), at the last time or the one nearest to `time`.

    They are profiles in 1-D, and otherwise maps of the first plane. Their means over time come last.
    """
    history = as_history(run)
    if not (kinds := recorded_moments(history)):
        raise CaseError(
            'This run has recorded no moments. Set output.moments, as in ["velocity", "temperature"].'
        )
    species = species or str(history["species"].values[0])
    density = select_field(history, "density", species)
    components = [name for names in kinds.values() for name in names]
    table = history[components].sel(species=species).dropna("field_time", how="all")
    table = table if table.sizes["field_time"] else history[components].sel(species=species)
    record = table.isel(field_time=nearest(table["field_time"].values, time))
    axes = extended_axes(history)[:2]
    record = record.isel({axis: 0 for axis in space_axes(history) if axis not in axes})
    when = f"t = {float(record['field_time']):g}"
    if len(axes) > 1:  # a map for each component
        over_space, columns = len(components), 4
    else:  # a panel of profiles for each kind, unless space is a single point
        over_space, columns = len(kinds) if history.sizes[axes[0]] > 1 else 0, max(len(kinds), 2)
    figure, places = panels(over_space + len(kinds), f"{species}: {title_of(history)}".strip(": "), columns)
    if len(axes) == 1:
        for panel, (kind, names) in zip(places[:over_space], kinds.items(), strict=False):
            _draw_lines(panel, record[names], axes[0], axes[0], kind, when)
    else:
        for panel, name in zip(places, components, strict=False):
            _draw_plane(panel, record[name], when)
    for panel, (kind, names) in zip(places[over_space:], kinds.items(), strict=True):
        is_per_particle = kind in ("flow velocity", "temperature")
        averaged = table[names].weighted(density.clip(0)) if is_per_particle else table[names]
        title = "mean over the particles" if is_per_particle else "mean over the box"
        _draw_lines(panel, averaged.mean(space_axes(history)), "field_time", TIME, kind, title)
    return with_laboratory_axes(figure, history)


def _draw_lines(panel: Axes, lines: xr.Dataset, along: str, xlabel: str, ylabel: str, title: str) -> None:
    for place, (name, values) in enumerate(lines.items()):
        panel.plot(lines[along].values, values.values, label=name, **line_style(place))
    panel.set(xlabel=xlabel, ylabel=ylabel, title=title)
    panel.grid(alpha=0.25)
    add_legend(panel)


def _draw_plane(panel: Axes, values: xr.DataArray, title: str) -> None:
    across, up = values.dims
    colours = {"cmap": "viridis"} if values.min() > 0 else {}
    draw_map(panel, values[across].values, values[up].values, values.values, str(values.name), **colours)
    panel.set(xlabel=across, ylabel=up, title=title)
