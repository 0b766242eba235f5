"""The overview of a run: its energies, its errors and its strongest modes, over time."""

from math import ceil

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvm_hpc.analysis.fit.mode import Fit, fit_mode
from rvm_hpc.analysis.fit.prediction import Theory, is_uniform
from rvm_hpc.analysis.fourier import (
    ModeNumber,
    mode_amplitude,
    mode_label,
    mode_numbers,
    select_field,
    strongest_modes,
)
from rvm_hpc.analysis.history import Run, as_history, case_of, title_of
from rvm_hpc.analysis.images import over_a_period
from rvm_hpc.analysis.leading import excited_fields, leading_field, leading_fields
from rvm_hpc.analysis.plots.scales import Scale, Units, largest, measure_of, symbol, time_label
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import draw_size, finish_log, plain
from rvm_hpc.errors import CaseError, RunError

_ROUNDING = 1e-13  # of an amplitude
_MODE_DECADES = 10
# The entries of the energy budget that are zero or absent in most runs.
_EXCHANGES = (
    "external_work",
    "source_energy",
    "relaxation_energy",
    "antenna_work",
    "absorbed_energy",
    "left_wall_energy",
    "right_wall_energy",
    "circuit_work",
    "boundary_work",
    "return_current_work",
    "lost_energy",
    "acceleration_work",
)


@drawing
def overview(
    run: Run,
    field: str | None = None,
    mode: ModeNumber | None = None,
    species: str | None = None,
    *,
    units: str = "laboratory",
    style: str = "screen",
) -> Figure:
    """Energies, mode amplitudes with their fitted and theoretical rates, and the conservation errors.

    By default the modes are the strongest of the leading component of E and of B.
    """
    history = as_history(run)
    names = [field] if field else leading_fields(history) if excited_fields(history) else []
    fields = [over_a_period(history, select_field(history, name, species)) for name in names]
    figure, axes = panels(4 if fields else 2, title_of(history))
    shown = Units.of(history, units)
    t = shown.linear("time", history["time"])
    _draw_energies(axes[0], history, t, shown)
    _draw_errors(axes[1], history, t)
    case = case_of(history)
    predictions = Theory(case if fields and case and is_uniform(case) else None)
    # The leading field's strongest mode is fitted in both fields, though a harmonic may pass it in the other.
    main_modes = (
        [] if field else strongest_modes(over_a_period(history, history[leading_field([history])]), 1)
    )
    for panel, values in zip(axes[2:], fields, strict=False):
        modes = strongest_modes(values, 3) if mode is None else [mode_numbers(mode, values.shape[1:])]
        modes.sort(key=lambda numbers: numbers not in main_modes)
        # A field that lacks that mode holds harmonics which it drives, and those are no roots of theory.
        is_driven = mode is None and main_modes and modes[:1] != main_modes
        theory = Theory(None) if is_driven else predictions
        _draw_modes(panel, values, modes or [(0,) * (values.ndim - 1)], theory, t, shown)
    if len(fields) == 1:
        _draw_distribution_health(axes[-1], history, t)
    return figure


def _draw_energies(panel: Axes, history: xr.Dataset, t: Scale, shown: Units) -> None:
    energies = {"electric": history["electric_energy"], "magnetic": history["magnetic_energy"]}
    for name in history["species"].values:
        energies[plain(f"kinetic, {name}")] = history["kinetic_energy"].sel(species=name)
    for name in _EXCHANGES:
        if name in history:
            total = history[name].sum("species") if "species" in history[name].dims else history[name]
            energies[f"|{name.replace('_', ' ')}|"] = total
    energy = shown.log(measure_of(history["electric_energy"]), *energies.values())
    top = largest(*energies.values())
    energies = {label: values for label, values in energies.items() if largest(values) > _ROUNDING**2 * top}
    for label, values in energies.items():
        draw_size(panel, t(history["time"]), energy(values), label)
    # The field of a slow wave may hold far less than the particles' rounding, and should still show.
    span = max((ceil(np.log10(top / largest(values))) for values in energies.values()), default=0)
    finish_log(panel, energy.label("energy"), "Energies", time_label(t), decades=max(16, span + 3))


def relative_energy_error(history: xr.Dataset) -> np.ndarray:
    """The error of the energy budget at each time, over the largest energy in play, as in a run's summary."""
    unit = measure_of(history["total_energy"])
    energies = [one for one in history.values() if "time" in one.dims and measure_of(one) == unit]
    return history["energy_error"].values / (largest(*energies) or 1)


def _relative_to_start(values: xr.DataArray, scale: xr.DataArray) -> np.ndarray:
    """At each time, the largest over the species of |values| over the initial `scale`."""
    start = scale.values[0]
    return np.abs(values.values / np.where(start > 0, start, 1)).max(axis=1)


def _lost_to_walls(history: xr.Dataset) -> xr.DataArray | int:
    """Each species' net loss of particles through the walls, which is 0 in a periodic box."""
    return sum(history[name] for name in ("left_wall_particles", "right_wall_particles") if name in history)


def _draw_errors(panel: Axes, history: xr.Dataset, t: Scale) -> None:
    time, particles = t(history["time"]), history["particles"]
    draw_size(panel, time, relative_energy_error(history), "energy budget")
    draw_size(panel, time, history["gauss_residual"], "Gauss's law")
    unexplained = particles - particles[0] + _lost_to_walls(history) - history.get("source_particles", 0.0)
    unexplained = unexplained + history.get("lost_particles", 0.0)
    draw_size(panel, time, _relative_to_start(unexplained, particles), "particles")
    norm = history["l2_norm"]
    draw_size(panel, time, _relative_to_start(norm - norm[0], norm), "change of $L^2$ norm")
    finish_log(panel, "relative error", "Conservation", time_label(t), decades=18)


def _draw_distribution_health(panel: Axes, history: xr.Dataset, t: Scale) -> None:
    labels = {"restored_particles": "restored after kicks", "negative_particles": "where $f$ < 0"}
    for name, label in labels.items():  # the one that is often zero comes last, so the colours stay
        draw_size(panel, t(history["time"]), _relative_to_start(history[name], history["particles"]), label)
    finish_log(panel, "share of the particles", "Resolution in momentum", time_label(t))


def _draw_modes(
    panel: Axes, values: xr.DataArray, modes: list[tuple[int, ...]], theory: Theory, t: Scale, shown: Units
) -> None:
    """The amplitude of each mode over time, and the fit and the theory of the first."""
    amplitudes = [np.abs(mode_amplitude(values, numbers)) for numbers in modes]
    size, name = shown.log(measure_of(values), *amplitudes), symbol(values.name)
    for numbers, amplitude in zip(modes, amplitudes, strict=True):
        if amplitude.max() > 10.0 ** (1 - _MODE_DECADES) * largest(*amplitudes):
            draw_size(panel, t(values["field_time"]), size(amplitude), f"mode {mode_label(numbers)}")
    try:
        fit = fit_mode(values.to_dataset(), str(values.name), modes[0])
    except (CaseError, RunError):
        fit = None
    title = f"Modes of {name}"
    if fit and fit.clean:
        _draw_fit(panel, fit, theory, t, size, shown)
    elif fit:
        title += " (no clean exponential)"
    finish_log(panel, size.label(f"amplitude of {name}"), title, time_label(t), decades=_MODE_DECADES)


def _draw_fit(panel: Axes, fit: Fit, theory: Theory, t: Scale, size: Scale, shown: Units) -> None:
    """The fit and the nearest root of theory, as lines over the window of the fit."""
    window, modulus = np.array([fit.start, fit.end]), np.hypot(fit.frequency, fit.growth_rate)
    frequencies, rates = shown.log("frequency", modulus), shown.log("rate", modulus)

    def draw(name: str, frequency: float, rate: float, amplitude: float, dashes: str) -> None:
        line = amplitude * np.exp(np.clip(rate * (window - fit.start), -50, 50))
        label = f"{name}: ω = {frequencies.text(frequency)}, rate {rates.text(rate)}"
        draw_size(panel, t(window), size(line), label, color="black", linestyle=dashes)

    draw("fit", fit.frequency, fit.growth_rate if abs(fit.growth_rate) > fit.error else 0, fit.amplitude, "-")
    if root := theory.beside(fit):  # raised, so that neither line hides the other
        draw("theory", abs(root.frequency), root.growth_rate, 2 * fit.amplitude, ":")
