"""Figures of the particles' energy: what the field has given them, and how it is shared among them."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import nearest, space_axes
from rvm_hpc.analysis.given import Value
from rvm_hpc.analysis.history import Run, as_history, time_in, title_of
from rvm_hpc.analysis.plots.scales import Scale, Units, largest, measure_of, time_label
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import draw_size, finish_linear, finish_log, line_style, plain, spread_out
from rvm_hpc.errors import CaseError

KINETIC_ENERGY = "kinetic energy $K$"
_WORK = {"field_work": "J·E", "field_work_parallel": "along B", "field_work_perpendicular": "across B"}
_NOTABLE = 1e-3  # of the gain
_TIMES_OF_A_SPECTRUM = 5
_SPECTRUM_DECADES = 10


@drawing
def work(run: Run, *, units: str = "laboratory", style: str = "screen") -> Figure:
    """The work that the field has done on each species, and its parts, beside the gain in kinetic energy."""
    history = as_history(run)
    if "field_work" not in history:
        raise CaseError("This run has no record of the field's work, since release 1.0.0 wrote it.")
    shown = Units.of(history, units)
    has_parts = "field_work_parallel" in history and history["field_work_parallel"].fillna(0).any()
    keys = list(_WORK) if has_parts else ["field_work"]
    t, count = shown.linear("time", history["time"]), history.sizes["species"]
    figure, axes = panels(count, title_of(history), columns=2 if count == 4 else 3)
    for panel, name in zip(axes, history["species"].values, strict=True):
        one = history.sel(species=name).dropna("time", subset=["field_work"])
        time, kinetic, so_far = (one[key].values for key in ("time", "kinetic_energy", "field_work"))
        gain = kinetic - kinetic[:1] + so_far[:1]  # a run that starts from another inherits its work
        energy = shown.linear(measure_of(one["field_work"]), gain, so_far)
        panel.plot(t(time), energy(gain), "-", color="0.8", linewidth=4, label="gain in kinetic energy")
        if largest(through_walls := _through_walls(one)) > _NOTABLE * largest(gain):
            label = "gain + loss to the walls"
            panel.plot(t(time), energy(gain + through_walls), "-", color="#F0DCA0", linewidth=4, label=label)
        for place, key in enumerate(keys):
            panel.plot(t(time), energy(one[key]), label=_WORK[key], **line_style(place))
        finish_linear(panel, energy.label("work so far"), plain(name), time_label(t))
    return figure


def _through_walls(one: xr.Dataset) -> np.ndarray:
    """The net kinetic energy that a species has carried out of the box, since its first record."""
    lost = np.sum(
        [one[key].values for key in ("left_wall_energy", "right_wall_energy") if key in one], axis=0
    )
    return lost - lost[:1] if lost.ndim else lost


def count_of_particles(history: xr.Dataset, shown: Units) -> Scale:
    """They are counted for unit area in 1-D, and for unit length in 2-D."""
    return shown.log(f"n L^{len(space_axes(history))}")


def is_logarithmic(edges: np.ndarray) -> bool:
    """Judged by the first bins, since those beyond the first momentum box widen on either scale."""
    return not np.allclose(np.diff(edges[:3]), edges[1] - edges[0], atol=0)


def up_to_the_fastest(edges: np.ndarray, is_filled: np.ndarray) -> np.ndarray:
    """The edges without those of the empty bins at their end, unless all are of one width."""
    if np.allclose(np.diff(edges), edges[1] - edges[0], atol=0) or not is_filled.any():
        return edges
    return edges[: np.flatnonzero(is_filled)[-1] + 2]


@drawing
def energy_spectrum(
    run: Run, time: Value | None = None, *, units: str = "laboratory", style: str = "screen"
) -> Figure:
    """Each species' dN/dK at several times, or at the first and the one nearest to `time`."""
    history = as_history(run)
    if "energy_spectrum" not in history:
        raise CaseError("This run has recorded no energy spectrum. Set output.energy_spectrum = true.")
    shown = Units.of(history, units)
    spectra = history["energy_spectrum"].dropna("field_time", how="all")
    times = spectra["field_time"].values
    records = spread_out(len(times), _TIMES_OF_A_SPECTRUM)
    if records and time is not None:
        records = sorted({0, nearest(times, time_in(run, history, time))})
    figure, axes = panels(history.sizes["species"], title_of(history))
    for panel, name in zip(axes, history["species"].values, strict=True):
        own = spectra.sel(species=name).values
        edges = up_to_the_fastest(history["energy_edges"].sel(species=name).values, abs(own).sum(axis=0) > 0)
        energy = shown.log("temperature", edges)
        density = count_of_particles(history, shown).times(energy, -1)
        middles = energy(edges[1:] + edges[:-1]) / 2
        for record in records:
            values = density(own[record, : len(edges) - 1]).clip(0)
            marker = "." if np.count_nonzero(values) == 1 else ""  # as for cold ions, which make no line
            draw_size(panel, middles, values, shown.when(times[record], times), marker=marker)
        if is_logarithmic(edges):
            panel.set_xscale("log")
        finish_log(
            panel, density.label("$dN/dK$"), plain(name), energy.label(KINETIC_ENERGY), _SPECTRUM_DECADES
        )
    return figure
