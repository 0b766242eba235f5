"""The figure of a species' flow, temperature, heat flux and pressure."""

import re

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import nearest, select_field, space_axes
from rvm_hpc.analysis.given import Value
from rvm_hpc.analysis.history import Run, as_history, time_in, title_of
from rvm_hpc.analysis.plots.fields import draw_plane, extended_axes
from rvm_hpc.analysis.plots.scales import Units, largest, measure_of, symbol, time_label
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import finish_linear, line_style
from rvm_hpc.errors import CaseError

_ROUNDING = 1e-11
_MOST_MARKS = 16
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


@drawing
def moments(
    run: Run,
    species: str | None = None,
    time: Value | None = None,
    *,
    units: str = "laboratory",
    style: str = "screen",
) -> Figure:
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
    record = table.isel(field_time=nearest(table["field_time"].values, time_in(run, history, time)))
    axes = extended_axes(history)[:2]
    record = record.isel({axis: 0 for axis in space_axes(history) if axis not in axes})
    shown = Units.of(history, units)
    when = shown.when(float(record["field_time"]))
    if len(axes) > 1:  # a map for each component
        over_space, columns = len(components), 4
    else:  # a panel of profiles for each kind, unless space is a single point
        over_space, columns = len(kinds) if history.sizes[axes[0]] > 1 else 0, max(len(kinds), 2)
    figure, places = panels(over_space + len(kinds), title_of(history), columns, subject=species)
    if len(axes) == 1:
        for panel, (kind, names) in zip(places[:over_space], kinds.items(), strict=False):
            _draw_lines(panel, record[names], kind, when, shown)
    else:
        for panel, name in zip(places, components, strict=False):
            colours = {"cmap": "viridis"} if record[name].min() > 0 else {}
            draw_plane(panel, record[name], symbol(name), shown, **colours)
            panel.set_title(when)
    for panel, (kind, names) in zip(places[over_space:], kinds.items(), strict=True):
        is_per_particle = kind in ("flow velocity", "temperature")
        averaged = table[names].weighted(density.clip(0)) if is_per_particle else table[names]
        title = "mean over the particles" if is_per_particle else "mean over the box"
        means = averaged.mean(space_axes(history), keep_attrs=True)
        is_rounding = abs(means) < _ROUNDING * largest(*table[names].values())  # as is the mean of a wave
        _draw_lines(panel, means.where(~is_rounding, 0.0), kind, title, shown)
    return figure


def _draw_lines(panel: Axes, lines: xr.Dataset, kind: str, title: str, shown: Units) -> None:
    """The components of one kind of moment, along their one axis."""
    components = _worth_a_line(list(lines.values()))
    (along,) = components[0].dims
    across = shown.linear("time" if along == "field_time" else "length", lines[along])
    up = shown.linear(measure_of(components[0]), *components)
    marker = "." if lines.sizes[along] <= _MOST_MARKS else ""
    for place, values in enumerate(components):
        panel.plot(
            across(lines[along]), up(values), label=symbol(values.name), marker=marker, **line_style(place)
        )
    xlabel = time_label(across) if along == "field_time" else across.label(symbol(along))
    finish_linear(panel, up.label(kind), title, xlabel)


def _worth_a_line(components: list[xr.DataArray]) -> list[xr.DataArray]:
    """Not those that have no value, such as T along a B that is absent, or are rounding beside the others."""
    return [one for one in components if largest(one) > _ROUNDING * largest(*components)] or components[:1]
