"""The figure of the light at a detector's planes: its power each way, and its spectra."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from rvm_hpc.analysis.beams import Light, beams_of, is_still_on, shares_of_energy
from rvm_hpc.analysis.history import Run, as_history, title_of
from rvm_hpc.analysis.plots.scales import Scale, Units, frequency_label, measure_of, time_label
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import draw_size, finish_linear, finish_log, line_style
from rvm_hpc.errors import CaseError

_SPECTRUM_DECADES = 8
_FAINT = 2e-3  # a reflectivity that only a logarithmic axis shows
_ARRIVED = 1e-3  # of the incident energy. Before that much has come, shares of it are noise
_HARMONICS = 3.8  # of the incident light, up to which the spectra are shown
_PADDING = 16  # of a signal before its transform, which places the peaks between the natural frequencies
_STYLES = {name: line_style(place) for place, name in enumerate(("incident", "reflected", "transmitted"))}


@drawing
def light(run: Run, *, units: str = "laboratory", style: str = "screen") -> Figure:
    """The incident, reflected and transmitted power, their shares of the energy so far, and their spectra.

    The power is the mean over the last period. The reflectivity R and the transmission T stand over the
    power for a steady beam, and over the shares for a pulse.
    """
    history = as_history(run)
    if "forward_power" not in history:
        raise CaseError(
            "This run has recorded no light. Give its case a [detector] with planes, as in x = [10, 50]."
        )
    figure, (power_panel, share_panel, spectrum_panel) = panels(3, title_of(history), columns=3)
    time, beams = history["plane_time"].values, beams_of(history)

    spectra = {name: _spectrum(time, beam.waves) for name, beam in beams.items() if beam.waves}
    omega, first_spectrum = next(iter(spectra.values()))
    carrier = omega[first_spectrum.argmax()]
    shown = Units.of(history, units)
    highest = min(_HARMONICS * carrier, omega[-1])
    t, frequency = shown.linear("time", time), shown.linear("frequency", highest)
    density = Scale().times(shown.log("m u/e"), 2)  # a field times a time
    for name, (omega, spectrum) in spectra.items():
        draw_size(spectrum_panel, frequency(omega), density(spectrum), name, **_STYLES[name])
    ylabel = density.label("spectral density of $E^2$")
    finish_log(spectrum_panel, ylabel, xlabel=frequency_label(frequency), decades=_SPECTRUM_DECADES)
    spectrum_panel.set_xlim(0, float(frequency(highest)) or None)

    smooth = {name: _mean_over_a_period(time, beam.power, carrier) for name, beam in beams.items()}
    power = shown.linear(measure_of(history["forward_power"]), *smooth.values())
    for name, beam in beams.items():
        label = f"{name}, {shown.at('x', beam.x)}"
        power_panel.plot(t(time), power(smooth[name]), label=label, **_STYLES[name])
    finish_linear(power_panel, power.label("mean power"), xlabel=time_label(t))
    power_panel.set_ylim(0, None)

    _draw_shares(share_panel, t(time), time_label(t), beams)
    shares = shares_of_energy(history)
    titled = power_panel if is_still_on(beams["incident"].power) else share_panel
    titled.set_title(", ".join(f"{name[0].upper()} = {share:.3g}" for name, share in shares.items()))
    return figure


def _draw_shares(panel: Axes, time: np.ndarray, xlabel: str, beams: Mapping[str, Light]) -> None:
    energies = {name: np.cumsum(beam.power) for name, beam in beams.items()}
    incident = energies.pop("incident")
    arrived = incident > _ARRIVED * incident[-1]
    for name, energy in energies.items():
        panel.plot(time[arrived], energy[arrived] / incident[arrived], label=name, **_STYLES[name])
    finish_linear(panel, "share of the energy so far", xlabel=xlabel)
    panel.set_ylim(0, None)
    if "reflected" in energies and 0 < energies["reflected"][-1] < _FAINT * incident[-1]:
        panel.set_ylim(energies["reflected"][-1] / incident[-1] / 300, 2)
        panel.set_yscale("log")


def _mean_over_a_period(time: np.ndarray, values: np.ndarray, frequency: float) -> np.ndarray:
    if not frequency or len(time) < 2:
        return values
    period, integral = 2 * np.pi / frequency, CubicSpline(time, values).antiderivative()
    return (integral(time) - integral(np.maximum(time - period, time[0]))) / period


def _spectrum(time: np.ndarray, waves: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies, and the spectral density of E² summed over the polarisations in `waves`.

    Only the last quarter is tapered, since light starts smoothly but a run may stop at any moment.
    """
    count = len(time)
    step = time[1] - time[0] if count > 1 else 1.0
    taper = np.ones(count)
    taper[count - count // 4 :] = np.cos(np.linspace(0, np.pi / 2, count // 4)) ** 2
    transforms = np.fft.rfft(np.array(waves) * taper, _PADDING * count) * step
    frequencies = 2 * np.pi * np.fft.rfftfreq(_PADDING * count, step)
    return frequencies, np.sum(np.abs(transforms) ** 2, axis=0) / np.pi
