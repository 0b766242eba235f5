"""Several runs on one set of axes."""

import os
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import (
    ModeNumber,
    mode_amplitude,
    mode_label,
    select_field,
    space_axes,
    strongest_modes,
)
from rvm_hpc.analysis.history import Live, Run, as_history, directory_of, settings_of
from rvm_hpc.analysis.images import over_a_period
from rvm_hpc.analysis.leading import leading_field
from rvm_hpc.analysis.plots.scales import Units, largest, measure_of, symbol, time_label
from rvm_hpc.analysis.plots.series import relative_energy_error
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import draw_size, finish_log, line_style, plain
from rvm_hpc.case.quantities import number_and_unit
from rvm_hpc.errors import CaseError


@drawing
def compare(
    runs: Sequence[Run] | Mapping[str, Run],
    field: str | None = None,
    mode: ModeNumber | None = None,
    species: str | None = None,
    *,
    units: str = "laboratory",
    style: str = "screen",
) -> Figure:
    """The field energies, one mode and the energy error of several runs. A mapping's keys label them.

    They are in laboratory units if all have them, and the same axes of space.
    """
    if isinstance(runs, xr.Dataset):
        raise CaseError("runs should be a list of runs, or a dictionary from labels to runs.")
    histories = [as_history(run) for run in (runs.values() if isinstance(runs, Mapping) else runs)]
    if not histories:
        raise CaseError("There is nothing to compare. Give at least one run.")
    shown = [Units.of(history, units) for history in histories]
    if Units() in shown or len({len(space_axes(history)) for history in histories}) > 1:
        shown = [Units()] * len(histories)
    labels = list(runs) if isinstance(runs, Mapping) else _labels(runs, histories, shown[0] != Units())
    field = field or leading_field(histories)
    fields = [over_a_period(history, select_field(history, field, species)) for history in histories]
    if mode is None:
        mode = next((modes[0] for values in fields if (modes := strongest_modes(values, 1))), 0)
        # Without its trailing zeros, the mode also suits a run with fewer dimensions.
        mode = tuple(np.trim_zeros(list(np.atleast_1d(mode)), "b")) or 0

    amplitude = f"amplitude of {symbol(fields[0].name)}, mode {mode_label(np.atleast_1d(mode).tolist())}"
    energy = measure_of(histories[0]["electric_energy"])
    # For each panel: its label, what it measures, its axis of time, and the values of each run.
    quantities: list[tuple[str, str, str, list[Any]]] = [
        ("electric energy", energy, "time", [one["electric_energy"] for one in histories]),
        ("magnetic energy", energy, "time", [one["magnetic_energy"] for one in histories]),
        (amplitude, measure_of(fields[0]), "field_time", [abs(mode_amplitude(one, mode)) for one in fields]),
        ("relative error of the energy budget", "", "time", list(map(relative_energy_error, histories))),
    ]
    quantities = [one for one in quantities if one[0] != "magnetic energy" or largest(*one[-1])]
    figure, axes = panels(len(quantities), columns=2 if len(quantities) == 4 else 3)
    t = shown[0].linear("time", histories[0]["time"])
    for panel, (name, measure, axis, series) in zip(axes, quantities, strict=True):
        size = shown[0].log(measure, series[0])
        for place, (label, history, own, values) in enumerate(
            zip(labels, histories, shown, series, strict=True)
        ):
            time, values = own.like(t, shown[0])(history[axis]), own.like(size, shown[0])(values)
            draw_size(panel, time, values, plain(label), **line_style(place))
        finish_log(panel, size.label(name), xlabel=time_label(t))
    return figure


def _labels(runs: Sequence[Run], histories: list[xr.Dataset], with_units: bool) -> list[str]:
    """The one or two settings that tell the runs apart, or else their directories."""
    cases = [settings for history in histories if (settings := settings_of(history))]
    if len(cases) == len(runs):
        keys = [key for key in cases[0] if len({str(case.get(key)) for case in cases}) > 1]
        keys = [key for key in keys if not key.startswith(("output.", "checkpoint.", "title"))]
        if with_units:
            cases = [
                case | _as_written(history, keys) for case, history in zip(cases, histories, strict=True)
            ]
        labels = [", ".join(f"{key} = {case.get(key)}".removesuffix(".0") for key in keys) for case in cases]
        if len(set(labels)) == len(runs) and 0 < max(map(len, labels)) < 50:
            return labels
    if any(isinstance(run, xr.Dataset | Live) for run in runs):
        return [f"run {place + 1}" for place in range(len(runs))]
    paths = [directory_of(run).resolve() for run in runs]
    shared = os.path.commonpath([path.parent for path in paths])
    return [str(path.relative_to(shared)) for path in paths]


def _as_written(history: xr.Dataset, keys: list[str]) -> dict[str, str]:
    """Those of these settings that the run's case gives with a unit."""
    document, found = tomllib.loads(history.attrs.get("case", "")), {}
    for key in keys:
        value: Any = document
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        texts = value if isinstance(value, list) else [value]
        if all(isinstance(text, str) and number_and_unit(text) for text in texts):
            found[key] = " × ".join(texts)
    return found
