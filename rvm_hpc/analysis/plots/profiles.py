"""The figure of a plasma's profiles along x: density, potential and flow."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import nearest, space_axes
from rvm_hpc.analysis.given import Value
from rvm_hpc.analysis.history import Run, as_history, settings_of, time_in, title_of
from rvm_hpc.analysis.plots.scales import Units, largest, measure_of, symbol
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import DASHES, finish_linear, line_style, plain

_VACUUM = 1e-6  # of a species' largest density; below it there is no flow to speak of
_NOTABLE = 0.1  # of the largest B


class _Line(NamedTuple):
    values: Any
    label: str | None
    style: dict[str, Any]


@drawing
def profiles(
    run: Run, time: Value | None = None, *, units: str = "laboratory", style: str = "screen"
) -> Figure:
    """Each species' density and flow, and the potential, at the last time or the one nearest to `time`.

    All are averaged over y and z. A periodic box shows Ex in place of the potential, and a neutral gas has
    neither. B is shown if the plasma has compressed or expelled it.
    """
    history = as_history(run)
    shown, settings = Units.of(history, units), settings_of(history)
    record = history.isel(field_time=nearest(history["field_time"].values, time_in(run, history, time)))
    record = record.mean(space_axes(history)[1:], keep_attrs=True)
    charges = {name: settings.get(f"species.{name}.charge", 0.0) for name in record["species"].values}
    densities, flows = [], []
    for place, (name, charge) in enumerate(charges.items()):
        one = record.sel(species=name)
        densities.append(_Line(one["density"], plain(name), line_style(place)))
        axes = [axis for axis in "xyz" if f"{'J' if charge else 'u'}{axis}" in one]
        for dashes, axis in zip(DASHES, axes, strict=False):
            label, look = plain(name), line_style(place)
            if len(axes) > 1:
                label, look = f"{label}, {symbol('u' + axis)}", look | {"linestyle": dashes}
            flows.append(_Line(_flow(one, axis, charge), label, look))
    field = record["potential" if "potential" in record else "Ex"]
    quantities = [("density", "density", densities), ("flow velocity", "speed", flows)]
    if any(charges.values()) or field.any():
        quantities.insert(1, (symbol(field.name), measure_of(field), [_Line(field, None, {})]))
    if magnetic := _compressed_field(record):
        quantities.insert(-1, ("magnetic field", "magnetic field", magnetic))

    figure, places = panels(len(quantities), title_of(history), columns=2 if len(quantities) == 4 else 3)
    x, when = shown.linear("length", record["x"]), shown.when(float(record["field_time"]))
    for panel, (name, measure, lines) in zip(places, quantities, strict=True):
        scale = shown.linear(measure, *(line.values for line in lines))
        for line in lines:
            panel.plot(x(record["x"]), scale(line.values), label=line.label, **line.style)
        finish_linear(panel, scale.label(name), when, x.label("$x$"))
    if not flows:
        places[-1].text(0.5, 0.5, 'a neutral species needs\noutput.moments = ["velocity"]', ha="center")
    return figure


def _compressed_field(record: xr.Dataset) -> list[_Line]:
    """The components of B, if there is a mean field that varies along x."""
    components = [record[name] for name in ("Bx", "By", "Bz") if name in record and record[name].any()]
    strongest, mean = largest(*components), largest([one.mean() for one in components])
    if mean > _NOTABLE * strongest and max(np.ptp(one.values) for one in components) > _NOTABLE * strongest:
        return [_Line(one, symbol(one.name), line_style(place)) for place, one in enumerate(components)]
    return []


def _flow(one: xr.Dataset, axis: str, charge: float) -> np.ndarray:
    """A species' flow velocity: from its current if it is charged, and NaN where there is vacuum."""
    if not charge:
        return one[f"u{axis}"].values
    density = one["density"].values
    return one[f"J{axis}"].values / (charge * np.where(density > _VACUUM * density.max(), density, np.nan))
