"""Figures of the particles' energy: what the field has given them, and how it is shared among them."""

import numpy as np
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import nearest
from rvm_hpc.analysis.history import Run, as_history, title_of
from rvm_hpc.analysis.plots.laboratory import with_laboratory_axes
from rvm_hpc.analysis.plots.style import (
    KINETIC_ENERGY,
    TIME,
    add_legend,
    finish_log,
    line_style,
    panels,
    plain,
    spread_out,
)
from rvm_hpc.errors import CaseError

_WORK = {"field_work": "J·E", "field_work_parallel": "along B", "field_work_perpendicular": "across B"}
_TIMES_OF_A_SPECTRUM = 5
_SPECTRUM_DECADES = 10


def work(run: Run) -> Figure:
    """The work that the field has done on each species, and its parts, beside the gain in kinetic energy."""
    history = as_history(run)
    if "field_work" not in history:
        raise CaseError("This run has no record of the field's work, since release 1.0.0 wrote it.")
    has_parts = "field_work_parallel" in history and history["field_work_parallel"].fillna(0).any()
    figure, axes = panels(history.sizes["species"], title_of(history))
    for panel, name in zip(axes, history["species"].values, strict=True):
        one = history.sel(species=name).dropna("time", subset=["field_work"])
        time, kinetic, so_far = (one[key].values for key in ("time", "kinetic_energy", "field_work"))
        gain = kinetic - kinetic[:1] + so_far[:1]  # a run that starts from another inherits its work
        panel.plot(time, gain, color="0.8", linestyle="-", linewidth=4, label="gain in kinetic energy")
        for place, key in enumerate(_WORK if has_parts else ["field_work"]):
            panel.plot(time, one[key].values, label=_WORK[key], **line_style(place))
        panel.set(xlabel=TIME, ylabel="work so far", title=plain(name))
        add_legend(panel)
    return with_laboratory_axes(figure, history)


def energy_spectrum(run: Run, time: float | None = None) -> Figure:
    """Each species' dN/dK at several times, or at the first and the one nearest to `time`."""
    history = as_history(run)
    if "energy_spectrum" not in history:
        raise CaseError("This run has recorded no energy spectrum. Set output.energy_spectrum = true.")
    spectra = history["energy_spectrum"].dropna("field_time", how="all")
    times = spectra["field_time"].values
    records = spread_out(len(times), _TIMES_OF_A_SPECTRUM)
    if records and time is not None:
        records = sorted({0, nearest(times, time)})
    figure, axes = panels(history.sizes["species"], title_of(history))
    for panel, name in zip(axes, history["species"].values, strict=True):
        edges = history["energy_edges"].sel(species=name).values
        for record in records:
            values = spectra.sel(species=name).values[record]
            if (values > 0).any():
                shown = np.where(values > 0, values, np.nan)
                panel.plot((edges[1:] + edges[:-1]) / 2, shown, label=f"t = {times[record]:g}")
        if not np.allclose(np.diff(edges), edges[1] - edges[0], atol=0):
            panel.set_xscale("log")
        finish_log(panel, "dN/dK", plain(name), KINETIC_ENERGY, _SPECTRUM_DECADES)
    return with_laboratory_axes(figure, history)
