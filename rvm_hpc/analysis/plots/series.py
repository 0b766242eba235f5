"""Figures over time: the overview of one run, and several runs on one set of axes."""

import os
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvm_hpc.analysis.fit.mode import Fit, fit_mode
from rvm_hpc.analysis.fit.prediction import Theory
from rvm_hpc.analysis.fourier import (
    ModeNumber,
    mode_amplitude,
    mode_label,
    mode_numbers,
    select_field,
    strongest_modes,
)
from rvm_hpc.analysis.history import (
    Live,
    Run,
    as_history,
    case_of,
    directory_of,
    reference_of,
    settings_of,
    title_of,
)
from rvm_hpc.analysis.images import over_a_period
from rvm_hpc.analysis.leading import leading_field, leading_fields
from rvm_hpc.analysis.plots.laboratory import with_laboratory_axes
from rvm_hpc.analysis.plots.style import draw_size, finish_log, line_style, panels, plain
from rvm_hpc.errors import CaseError, RunError

# The entries of the energy budget that only some runs have.
_EXCHANGES = (
    "source_energy",
    "relaxation_energy",
    "antenna_work",
    "absorbed_energy",
    "circuit_work",
    "return_current_work",
)


def overview(
    run: Run, field: str | None = None, mode: ModeNumber | None = None, species: str | None = None
) -> Figure:
    """Energies, mode amplitudes with their fitted and theoretical rates, and the conservation errors.

    By default the modes are the strongest of the leading component of E and of B.
    """
    history = as_history(run)
    fields = [
        over_a_period(history, select_field(history, name, species))
        for name in ([field] if field else leading_fields(history))
    ]
    figure, axes = panels(2 + len(fields) + len(fields) % 2, title_of(history))
    _draw_energies(axes[0], history)
    _draw_errors(axes[1], history)
    predictions = Theory(case_of(history))
    # The leading field's strongest mode is fitted in both fields, though a harmonic may pass it in the other.
    main_modes = (
        [] if field else strongest_modes(over_a_period(history, history[leading_field([history])]), 1)
    )
    for panel, values in zip(axes[2:], fields, strict=False):
        modes = strongest_modes(values, 3) if mode is None else [mode_numbers(mode, values.shape[1:])]
        modes.sort(key=lambda numbers: numbers not in main_modes)
        _draw_modes(panel, values, modes or [(0,) * (values.ndim - 1)], predictions)
    if len(fields) % 2:
        _draw_distribution_health(axes[-1], history)
    return with_laboratory_axes(figure, history)


def _draw_energies(panel: Axes, history: xr.Dataset) -> None:
    time = history["time"]
    draw_size(panel, time, history["electric_energy"], "electric")
    draw_size(panel, time, history["magnetic_energy"], "magnetic")
    for name, kinetic in zip(history["species"].values, history["kinetic_energy"].values.T, strict=True):
        draw_size(panel, time, kinetic, plain(f"kinetic, {name}"))
    draw_size(panel, time, history["external_work"], "|external work|")
    for name in _EXCHANGES:
        if name in history:
            draw_size(panel, time, history[name], f"|{name.replace('_', ' ')}|")
    for name in ("lost_energy", "acceleration_work"):
        if name in history:
            draw_size(panel, time, history[name].sum("species"), f"|{name.replace('_', ' ')}|")
    finish_log(panel, "energy", "Energies")


def relative_energy_error(history: xr.Dataset) -> np.ndarray:
    """The error of the energy budget at each time, over the largest total energy."""
    return history["energy_error"].values / (np.abs(history["total_energy"].values).max() or 1)


def _relative_to_start(values: xr.DataArray, scale: xr.DataArray) -> np.ndarray:
    """At each time, the largest over the species of |values| over the initial `scale`."""
    start = scale.values[0]
    return np.abs(values.values / np.where(start > 0, start, 1)).max(axis=1)


def _lost_to_walls(history: xr.Dataset) -> xr.DataArray | int:
    """Each species' net loss of particles through the walls, which is 0 in a periodic box."""
    return sum(history[name] for name in ("left_wall_particles", "right_wall_particles") if name in history)


def _draw_errors(panel: Axes, history: xr.Dataset) -> None:
    time, particles = history["time"], history["particles"]
    draw_size(panel, time, relative_energy_error(history), "energy budget, relative")
    draw_size(panel, time, history["gauss_residual"], "Gauss's law")
    unexplained = particles - particles[0] + _lost_to_walls(history) - history.get("source_particles", 0.0)
    unexplained = unexplained + history.get("lost_particles", 0.0)
    draw_size(panel, time, _relative_to_start(unexplained, particles), "particles, relative")
    norm = history["l2_norm"]
    draw_size(panel, time, _relative_to_start(norm - norm[0], norm), "$L^2$ norm of f, relative")
    finish_log(panel, "error", "Conservation", decades=18)


def _draw_distribution_health(panel: Axes, history: xr.Dataset) -> None:
    for name, label in [
        ("negative_particles", "where f < 0"),
        ("restored_particles", "restored after kicks"),
    ]:
        draw_size(panel, history["time"], _relative_to_start(history[name], history["particles"]), label)
    finish_log(panel, "share of the particles", "Resolution in momentum")


def _draw_modes(panel: Axes, values: xr.DataArray, modes: list[tuple[int, ...]], theory: Theory) -> None:
    """The amplitude of each mode over time, and the fit and the theory of the first."""
    time = values["field_time"].values
    for numbers in modes:
        draw_size(panel, time, mode_amplitude(values, numbers), f"mode {mode_label(numbers)}")
    try:
        fit = fit_mode(values.to_dataset(), str(values.name), modes[0])
    except (CaseError, RunError):
        fit = None
    title = f"Modes of {values.name}"
    if fit and fit.clean:
        _draw_fit(panel, fit, theory)
    elif fit:
        title += " (no clean exponential)"
    finish_log(panel, f"amplitude of {values.name}", title, decades=10)


def _draw_fit(panel: Axes, fit: Fit, theory: Theory) -> None:
    """The fit and the nearest root of theory, as lines over the window of the fit."""
    window = np.array([fit.start, fit.end])

    def draw(name: str, frequency: float, rate: float, amplitude: float, dashes: str) -> None:
        line = amplitude * np.exp(np.clip(rate * (window - fit.start), -50, 50))
        label = f"{name}: ω = {frequency:.4g}, rate {rate:.4g}"
        draw_size(panel, window, line, label, color="black", linestyle=dashes, linewidth=1.6)

    draw("fit", fit.frequency, fit.growth_rate if abs(fit.growth_rate) > fit.error else 0, fit.amplitude, "-")
    if root := theory.beside(fit):  # raised, so that neither line hides the other
        draw("theory", abs(root.frequency), root.growth_rate, 2 * fit.amplitude, ":")


def compare(
    runs: Sequence[Run] | Mapping[str, Run],
    field: str | None = None,
    mode: ModeNumber | None = None,
    species: str | None = None,
) -> Figure:
    """The field energies, one mode and the energy error of several runs. A mapping's keys label them."""
    histories = [as_history(run) for run in (runs.values() if isinstance(runs, Mapping) else runs)]
    if not histories:
        raise CaseError("There is nothing to compare. Give at least one run.")
    labels = list(runs) if isinstance(runs, Mapping) else _labels(runs, histories)
    field = field or leading_field(histories)
    fields = [over_a_period(history, select_field(history, field, species)) for history in histories]
    if mode is None:
        mode = next((modes[0] for values in fields if (modes := strongest_modes(values, 1))), 0)
        # Without its trailing zeros, the mode also suits a run with fewer dimensions.
        mode = tuple(np.trim_zeros(list(np.atleast_1d(mode)), "b")) or 0
    figure, (electric, magnetic, amplitude, error) = panels(4)
    for place, (label, history, values) in enumerate(zip(labels, histories, fields, strict=True)):
        style = {"label": plain(label), **line_style(place)}
        draw_size(electric, history["time"], history["electric_energy"], **style)
        draw_size(magnetic, history["time"], history["magnetic_energy"], **style)
        draw_size(amplitude, history["field_time"], mode_amplitude(values, mode), **style)
        draw_size(error, history["time"], relative_energy_error(history), **style)
    finish_log(electric, "electric energy")
    finish_log(magnetic, "magnetic energy")
    finish_log(amplitude, f"amplitude of {fields[0].name}, mode {mode_label(np.atleast_1d(mode).tolist())}")
    finish_log(error, "relative error of the energy budget")
    share_their_units = len(set(map(reference_of, histories))) == 1
    return with_laboratory_axes(figure, histories[0]) if share_their_units else figure


def _labels(runs: Sequence[Run], histories: list[xr.Dataset]) -> list[str]:
    """The one or two settings that tell the runs apart, or else their directories."""
    cases = [settings for history in histories if (settings := settings_of(history))]
    if len(cases) == len(runs):
        keys = [key for key in cases[0] if len({str(case.get(key)) for case in cases}) > 1]
        keys = [key for key in keys if not key.startswith(("output.", "checkpoint.", "title"))]
        labels = [", ".join(f"{key} = {case.get(key)}".removesuffix(".0") for key in keys) for case in cases]
        if len(set(labels)) == len(runs) and 0 < max(map(len, labels)) < 50:
            return labels
    if any(isinstance(run, xr.Dataset | Live) for run in runs):
        return [f"run {place + 1}" for place in range(len(runs))]
    paths = [directory_of(run).resolve() for run in runs]
    shared = os.path.commonpath([path.parent for path in paths])
    return [str(path.relative_to(shared)) for path in paths]
