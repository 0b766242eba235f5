"""The figure of one field over wavenumber and frequency."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from rvm_hpc.analysis.fit.prediction import waves_of
from rvm_hpc.analysis.fourier import evenly_spaced, mode_label, strongest_modes, wavenumbers
from rvm_hpc.analysis.history import Run, as_history, case_of, settings_of, title_of
from rvm_hpc.analysis.images import over_a_period
from rvm_hpc.analysis.plots.fields import varying_part
from rvm_hpc.analysis.plots.layout import add_legend
from rvm_hpc.analysis.plots.scales import Units, frequency_label, largest, measure_of, symbol
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import SEQUENTIAL, draw_map
from rvm_hpc.case import Case
from rvm_hpc.errors import RunError

FEWEST_RECORDS = 8
_DECADES = 6
_STRONG = 1e-3  # of the highest peak
_ROUNDING = 1e-12  # of the field
_MOST_MODES_WITH_THEORY = 8
_THEORY = "#00B4E6"  # a colour that shows on both ends of the map

Direction = tuple[int, ...]  # the longest mode along it


@drawing
def spectrum(
    run: Run,
    name: str | None = None,
    species: str | None = None,
    *,
    units: str = "laboratory",
    style: str = "screen",
) -> Figure:
    """A field's amplitude over k and ω, along each axis that has waves, and along its strongest mode.

    Waves that run forward have k > 0.
    """
    history = as_history(run, whole=not name)
    shown = Units.of(history, units)
    values, label = varying_part(history, name, species, shown)
    measure, values = measure_of(values), over_a_period(history, values.fillna(0.0))
    times = values["field_time"].values
    count = evenly_spaced(times)
    if count < FEWEST_RECORDS:
        raise RunError(
            f"A spectrum needs the fields at {FEWEST_RECORDS} times, and the run has {count}. "
            "Run for longer, or shorten output.fields_every."
        )
    c, tables = settings_of(history).get("physics.c", np.inf), _plane_waves(values[:count])
    figure, places = panels(len(tables), title_of(history), columns=2 if len(tables) == 4 else 3)
    for panel, (direction, table) in zip(places, tables.items(), strict=True):
        numbers, omega, amplitude = _transform(table, times[1] - times[0])
        k = numbers * np.linalg.norm(wavenumbers(values, direction)) if len(numbers) > 1 else numbers
        across, up = shown.linear("wavenumber", k), shown.linear("frequency", omega)
        size = shown.log(measure, amplitude)
        top = float(size(amplitude.max())) or 1.0
        floor = top * 10.0**-_DECADES
        heights = np.maximum(size(amplitude), floor).T
        colours = {"cmap": SEQUENTIAL, "norm": LogNorm(floor, top)}
        draw_map(panel, across(k), up(omega), heights, size.label(f"amplitude of {label}"), **colours)
        panel.set(xlabel=across.label(_name_of_k(direction)), ylabel=frequency_label(up))
        panel.set(xlim=panel.get_xlim(), ylim=(0, up(omega[-1])))
        if len(k) > 1 and c * (k[1] - k[0]) < omega[-1]:
            panel.plot(
                across(k), up(c * np.abs(k)), "--", color=_THEORY, linewidth=1, label=r"$\omega = c|k|$"
            )
        roots = _strongest_roots(case_of(history), direction, numbers, amplitude)
        if len(roots := roots[roots[:, 1] <= omega[-1]]):
            look: dict[str, Any] = {"markerfacecolor": "none", "markeredgecolor": _THEORY, "clip_on": False}
            panel.plot(across(roots[:, 0]), up(roots[:, 1]), "o", label="linear theory", **look)
        add_legend(panel)
    return figure


def _name_of_k(direction: Direction) -> str:
    if np.count_nonzero(direction) > 1:
        return f"$k$ along mode {mode_label(direction)}"
    return symbol("k" + "xyz"[direction.index(1)])


def _plane_waves(values: xr.DataArray) -> dict[Direction, np.ndarray]:
    """For each direction that has any, the part of the field that varies only along it, as [time, place]."""
    shape = values.shape[1:]
    directions = [tuple(one) for one in np.eye(len(shape), dtype=int).tolist() if np.dot(one, shape) > 1]
    directions += [tuple((mode // np.gcd.reduce(mode)).tolist()) for mode in strongest_modes(values, 1)]
    modes, tables = np.fft.fftn(values.values, axes=range(1, values.ndim), norm="forward"), {}
    for direction in dict.fromkeys(directions or [(1,) + (0,) * (len(shape) - 1)]):
        count = min(points // abs(step) for points, step in zip(shape, direction, strict=True) if step)
        multiples = np.outer(direction, np.rint(np.fft.fftfreq(count) * count).astype(int))
        tables[direction] = np.fft.ifft(modes[(slice(None), *multiples)], norm="forward").real
    return {
        one: table for one, table in tables.items() if largest(table) > _ROUNDING * largest(values)
    } or tables


def _transform(table: np.ndarray, interval: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mode numbers, frequencies and amplitudes[ω, k] of `table[t, x]`, cut to what holds anything."""
    count, points = table.shape
    taper = np.hanning(count + 2)[1:-1]
    in_time = np.fft.rfft(table * taper[:, None], axis=0).conj()
    amplitude = 2 * np.abs(np.fft.fft(in_time, axis=1)) / (taper.sum() * points)
    visible = amplitude >= amplitude.max() * 10.0 ** (2 - _DECADES)
    numbers = np.rint(np.fft.fftfreq(points) * points).astype(int)
    widest = min(np.abs(numbers[visible.any(axis=0)]).max() + 2, (points - 1) // 2)
    # Along ω the window's own skirts reach far, so only stronger peaks count.
    highest = int(1.5 * np.flatnonzero(amplitude.max(axis=1) >= _STRONG * amplitude.max())[-1]) + 8
    shown = np.arange(-widest, widest + 1)
    return shown, 2 * np.pi * np.fft.rfftfreq(count, interval)[:highest], amplitude[:highest, shown]


def _strongest_roots(
    case: Case | None, direction: Direction, numbers: np.ndarray, amplitude: np.ndarray
) -> np.ndarray:
    """A row of k and ω for each root of linear theory at the strongest modes.

    `amplitude` has the shape (frequency, mode), and `numbers` are those modes', from −n to n.
    """
    peaks = amplitude.max(axis=0)
    peaks = np.maximum(peaks, peaks[::-1]) * (numbers > 0)  # either sense counts, under its positive number
    marks = []
    for index in np.argsort(-peaks)[:_MOST_MODES_WITH_THEORY]:
        if case and peaks[index] > _STRONG * amplitude.max():
            for wave in waves_of(case, tuple(int(numbers[index]) * step for step in direction)):
                signs_of_k = (np.sign(wave.frequency),) if wave.frequency else (-1, 1)
                marks += [(sign * wave.k, abs(wave.frequency)) for sign in signs_of_k]
    return np.reshape(marks, (-1, 2))
