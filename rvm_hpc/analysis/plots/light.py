"""The figure of the light at a detector's planes: its power each way, and its spectra."""

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid

from rvm_hpc.analysis.beams import beams_of, shares_of_energy
from rvm_hpc.analysis.history import Run, as_history, title_of
from rvm_hpc.analysis.plots.laboratory import with_laboratory_axes
from rvm_hpc.analysis.plots.style import (
    FREQUENCY,
    TIME,
    add_legend,
    draw_size,
    finish_log,
    line_style,
    panels,
)
from rvm_hpc.errors import CaseError

_SPECTRUM_DECADES = 8
_FAINT = 2e-3  # a reflectivity that only a logarithmic axis shows
_HARMONICS = 3.8  # of the incident light, up to which the spectra are shown
_PADDING = 16  # of a record before its transform, which places the peaks between the natural frequencies


def light(run: Run) -> Figure:
    """The incident, reflected and transmitted power, their shares of the energy so far, and their spectra.

    The first plane that the first laser meets sees what is incident and reflected, and the last what is
    transmitted.
    """
    history = as_history(run)
    if "forward_power" not in history:
        raise CaseError(
            "This run has recorded no light. Give its case a [detector] with planes, as in x = [10, 50]."
        )
    figure, (power, share, spectrum) = panels(3, title_of(history), columns=3)
    time, beams = history["plane_time"].values, beams_of(history)
    powers = {name: history[f"{way}_power"].values[:, plane] for name, (way, plane) in beams.items()}
    spectra = {
        name: _spectrum(
            time, [history[key].values[:, plane] for key in (f"{way}_Ey", f"{way}_Ez") if key in history]
        )
        for name, (way, plane) in beams.items()
    }
    omega, incident = spectra["incident"]
    carrier = omega[incident.argmax()]
    smooth = {name: _mean_over_a_period(time, values, carrier) for name, values in powers.items()}
    energies = {name: np.cumsum(values) for name, values in powers.items()}
    arrived = energies["incident"] > 1e-3 * energies["incident"][-1]

    for place, (name, (_, plane)) in enumerate(beams.items()):
        style = line_style(place)
        power.plot(time, smooth[name], label=f"{name}, x = {float(history['plane'][plane]):.4g}", **style)
        if place:
            share.plot(
                time[arrived], energies[name][arrived] / energies["incident"][arrived], label=name, **style
            )
        draw_size(spectrum, *spectra[name], name, **style)
    is_still_on = smooth["incident"][-1] > 0.5 * smooth["incident"].max()
    power.set(xlabel=TIME, ylabel="power, over the last period", title=_shares(smooth) if is_still_on else "")
    share.set(
        xlabel=TIME, ylabel="share of the energy so far", title=_shares(energies) if arrived.any() else ""
    )
    for panel in (power, share):
        panel.set_ylim(0, None)
        add_legend(panel)
    if 0 < (reflectivity := shares_of_energy(history).get("reflected", 0.0)) < _FAINT:
        share.set_ylim(reflectivity / 300, 2)
        share.set_yscale("log")
    finish_log(spectrum, "spectral density of $E^2$", xlabel=FREQUENCY, decades=_SPECTRUM_DECADES)
    spectrum.set_xlim(0, min(_HARMONICS * carrier, omega[-1]) or None)
    return with_laboratory_axes(figure, history)


def _shares(amounts: dict[str, np.ndarray]) -> str:
    """Reflectivity and transmission at the last time."""
    ratios = {name[0].upper(): values[-1] / amounts["incident"][-1] for name, values in amounts.items()}
    return ", ".join(f"{letter} = {ratio:.3g}" for letter, ratio in ratios.items() if letter != "I")


def _mean_over_a_period(time: np.ndarray, values: np.ndarray, frequency: float) -> np.ndarray:
    if not frequency:
        return values
    period, integral = 2 * np.pi / frequency, cumulative_trapezoid(values, time, initial=0)
    return (integral - np.interp(time - period, time, integral)) / period


def _spectrum(time: np.ndarray, waves: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Tapered at the end only, since light starts smoothly but a run stops where it will."""
    step, taper = time[1] - time[0] if len(time) > 1 else 1.0, np.ones(len(time))
    taper[len(time) - len(time) // 4 :] = np.cos(np.linspace(0, np.pi / 2, len(time) // 4)) ** 2
    density = (
        np.sum(np.abs(np.fft.rfft(np.array(waves) * taper, _PADDING * len(time)) * step) ** 2, axis=0) / np.pi
    )
    return 2 * np.pi * np.fft.rfftfreq(_PADDING * len(time), step), density
