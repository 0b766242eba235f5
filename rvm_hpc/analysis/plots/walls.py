"""The figure of the particles that have reached the walls."""

import numpy as np
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import nearest
from rvm_hpc.analysis.history import Run, as_history, title_of
from rvm_hpc.analysis.plots.laboratory import with_laboratory_axes
from rvm_hpc.analysis.plots.style import KINETIC_ENERGY, add_legend, panels, plain
from rvm_hpc.errors import CaseError


def wall_spectrum(run: Run, time: float | None = None) -> Figure:
    """The energies and angles of each species' arrivals, by the last record or the one nearest to `time`."""
    history = as_history(run)
    if "wall_bin" not in history.sizes:
        raise CaseError("This run has recorded no spectrum at its walls. Set output.wall_spectrum = true.")
    spectra = history[["left_wall_spectrum", "right_wall_spectrum"]].dropna("field_time", how="all")
    if not spectra.sizes["field_time"]:
        raise CaseError("This run has no record of the spectrum at its walls yet.")
    spectra = spectra.isel(field_time=nearest(spectra["field_time"].values, time))
    angles = np.linspace(0, 90, history.sizes["wall_angle"] + 1)
    kinds = 2 if len(angles) > 2 else 1
    figure, axes = panels(kinds * history.sizes["species"], title_of(history))
    for index, name in enumerate(history["species"].values):
        energies = history["wall_energy_edges"].sel(species=name).values
        views = [
            (energies, 1, KINETIC_ENERGY, "dN/dK"),
            (angles, 0, "angle to the normal (degrees)", "dN/dθ"),
        ]
        for panel, (edges, summed, xlabel, ylabel) in zip(axes[kinds * index :], views[:kinds], strict=False):
            for side in ("left", "right"):
                counts = spectra[f"{side}_wall_spectrum"].sel(species=name).values.sum(axis=summed)
                if counts.any():
                    panel.stairs(counts / np.diff(edges), edges, label=f"{side} wall", linewidth=1.5)
            if not np.allclose(np.diff(edges), edges[1] - edges[0], atol=0):
                panel.set_xscale("log")
            title = f"{plain(name)}, by t = {float(spectra['field_time']):g}"
            panel.set(xlabel=xlabel, ylabel=ylabel, title=title)
            if panel.patches:
                add_legend(panel)
    return with_laboratory_axes(figure, history)
