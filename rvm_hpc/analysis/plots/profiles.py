"""The figure of a plasma's profiles along x: density, potential and flow."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import nearest, space_axes
from rvm_hpc.analysis.history import Run, as_history, settings_of, title_of
from rvm_hpc.analysis.plots.laboratory import with_laboratory_axes
from rvm_hpc.analysis.plots.style import COLOURS, DASHES, add_legend, panels, plain

_VACUUM = 1e-6  # of a species' largest density; below it there is no flow to speak of


def profiles(run: Run, time: float | None = None) -> Figure:
    """Each species' density and flow, and the potential, at the last time or the one nearest to `time`.

    All are averaged over y and z. A periodic box shows Ex in place of the potential.
    """
    history = as_history(run)
    record = history.isel(field_time=nearest(history["field_time"].values, time))
    record = record.mean(space_axes(history)[1:], keep_attrs=True)
    figure, (density, potential, flow) = panels(3, title_of(history), columns=3)
    x, field = record["x"].values, "potential" if "potential" in record else "Ex"
    potential.plot(x, record[field].values)
    for place, name in enumerate(record["species"].values):
        one, colour = record.sel(species=name), COLOURS[place % len(COLOURS)]
        density.plot(x, one["density"].values, label=plain(name))
        charge = settings_of(history).get(f"species.{name}.charge", 0.0)
        for dashes, axis in zip(DASHES, "xyz", strict=False):
            if f"{'J' if charge else 'u'}{axis}" in one:
                label = plain(f"{name}, along {axis}" if "Jy" in one else name)
                flow.plot(x, _flow(one, axis, charge), color=colour, linestyle=dashes, label=label)
    for panel, label in ((density, "density"), (potential, field), (flow, "flow velocity")):
        panel.set(xlabel="x", ylabel=label, title=f"t = {float(record['field_time']):g}")
        panel.grid(alpha=0.25)
        add_legend(panel)
    if not flow.lines:
        flow.text(0.5, 0.5, 'a neutral species needs\noutput.moments = ["velocity"]', ha="center")
    return with_laboratory_axes(figure, history)


def _flow(one: xr.Dataset, axis: str, charge: float) -> np.ndarray:
    """A species' flow velocity: from its current if it is charged, and NaN where there is vacuum."""
    if not charge:
        return one[f"u{axis}"].values
    density = one["density"].values
    return one[f"J{axis}"].values / (charge * np.where(density > _VACUUM * density.max(), density, np.nan))
