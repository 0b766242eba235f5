"""The figure of the particles that have reached the walls."""

import numpy as np
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import nearest
from rvm_hpc.analysis.given import Value
from rvm_hpc.analysis.history import Run, as_history, time_in, title_of
from rvm_hpc.analysis.plots.energy import (
    KINETIC_ENERGY,
    count_of_particles,
    is_logarithmic,
    up_to_the_fastest,
)
from rvm_hpc.analysis.plots.scales import Scale, Units
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import finish_linear, line_style, plain
from rvm_hpc.errors import CaseError


@drawing
def wall_spectrum(
    run: Run,
    time: Value | None = None,
    *,
    start: Value | None = None,
    units: str = "laboratory",
    style: str = "screen",
) -> Figure:
    """The energies and angles of each species' arrivals, by the last record or the one nearest to `time`.

    With `start`, only those that came after the record nearest to that time.
    """
    history = as_history(run)
    if "wall_bin" not in history.sizes:
        raise CaseError("This run has recorded no spectrum at its walls. Set output.wall_spectrum = true.")
    spectra = history[["left_wall_spectrum", "right_wall_spectrum"]].dropna("field_time", how="all")
    if not spectra.sizes["field_time"]:
        raise CaseError("This run has no record of the spectrum at its walls yet.")
    shown, times = Units.of(history, units), spectra["field_time"].values
    last = nearest(times, time_in(run, history, time))
    count, when = count_of_particles(history, shown), f"by {shown.when(times[last])}"
    arrived = spectra.isel(field_time=last)
    if start is not None:
        first = nearest(times, time_in(run, history, start))
        if times[first] >= times[last]:
            raise CaseError(
                f"The spectrum ends at t = {times[last]:g}, so it must start at an earlier record."
            )
        arrived = arrived - spectra.isel(field_time=first)
        when = f"from {shown.when(times[first])} to {shown.when(times[last])}"
    angles = np.linspace(0, 90, history.sizes["wall_angle"] + 1)
    kinds = 2 if len(angles) > 2 else 1
    figure, axes = panels(kinds * history.sizes["species"], title_of(history))
    for index, name in enumerate(history["species"].values):
        own = {side: arrived[f"{side}_wall_spectrum"].sel(species=name).values for side in ("left", "right")}
        is_filled = np.any(list(own.values()), axis=(0, 2))
        energies = up_to_the_fastest(history["wall_energy_edges"].sel(species=name).values, is_filled)
        energy = shown.log("temperature", energies)
        per_degree = Scale(count.factor, count.unit and f"{count.unit}/degree")
        views = [
            (energies, energy, count.times(energy, -1), energy.label(KINETIC_ENERGY), "$dN/dK$"),
            (angles, Scale(), per_degree, "angle to the normal (degrees)", r"$dN/d\theta$"),
        ]
        for kind, (edges, across, up, xlabel, ylabel) in enumerate(views[:kinds]):
            panel = axes[kinds * index + kind]
            heights = {side: n[: len(energies) - 1].sum(1 - kind) / np.diff(edges) for side, n in own.items()}
            up = up.for_linear_axis(*heights.values())
            for side, height in heights.items():
                if height.any():
                    look = {"label": f"{side} wall", "linewidth": 1.3, **line_style(len(panel.patches))}
                    panel.stairs(up(height), across(edges), **look)
            if is_logarithmic(edges):
                panel.set_xscale("log")
            finish_linear(panel, up.label(ylabel), f"{plain(name)}, {when}", xlabel)
    return figure
