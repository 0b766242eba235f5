"""The paper's figures, numbered as there, with its panels in its order."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import maximum_filter1d

from rvm_hpc.analysis.plots.layout import add_legend
from rvm_hpc.analysis.plots.sheet import panels
from rvm_hpc.analysis.plots.style import (
    draw_size,
    finish_log,
    line_style,
    log_ticks,
)
from rvm_hpc.studies.paper import runs
from rvm_hpc.studies.paper.magnetic_limit import field_errors
from rvm_hpc.studies.paper.results import LANDAU_RATE, Results, weibel_theory
from rvm_hpc.studies.paper.runs import Setting

AXIS_LABELS = {
    "electric_energy": "electric energy",
    "magnetic_energy": "magnetic energy",
    "energy error": "|H(t) − H(0)|",
    "norm error": "relative change of the $L^2$ norm",
    "Bz": "amplitude of $B_z$, k = 1.25",
}
THEORY = {"color": "black", "linestyle": "-", "linewidth": 1.0, "zorder": 3}
ENVELOPE_SPAN = 2 * np.pi  # a plasma period
LINEAR_AMPLITUDE = 5e-3  # of Bz, which saturates at four times this
APPENDIX_STEPS = (0.1, 1.0)


def _across_runs(
    panel: Axes,
    results: Results,
    settings: Sequence[Setting],
    quantity: str,
    title: str = "",
    end: float = np.inf,
) -> None:
    """One quantity over time, with a line for each run."""
    for place, setting in enumerate(settings):
        time, values = results.series(setting, quantity)
        draw_size(panel, time[time <= end], values[time <= end], setting.label, **line_style(place))
    if quantity == "Bz":
        _draw_growth(panel, results, settings[-1])
    finish_log(panel, AXIS_LABELS[quantity], title, decades=9)


def _draw_damping(panel: Axes, results: Results, setting: Setting) -> None:
    """A line from the initial electric energy, which falls at twice the Landau rate of the amplitude."""
    time = np.array([0, setting.end])
    height = results.initial(setting, "electric_energy") * np.exp(2 * LANDAU_RATE * time)
    draw_size(panel, time, height, f"rate {LANDAU_RATE}", **THEORY)


def _draw_growth(panel: Axes, results: Results, setting: Setting) -> None:
    """A line of the theoretical slope, just above the second half of the linear phase."""
    rate = weibel_theory(setting.c)
    if rate > 0:
        time, amplitude = results.series(setting, "Bz")
        end = time[np.maximum.accumulate(amplitude) < LINEAR_AMPLITUDE][-1]
        span = np.array([end / 2, end])
        height = 2 * results.largest(setting, "Bz", end=end) * np.exp(rate * (span - end))
        draw_size(panel, span, height, f"γ = 1 theory, {rate:.4f}", **THEORY)


def _electric_energy_over_c(panel: Axes, results: Results, settings: Sequence[Setting], title: str) -> None:
    for setting in settings:
        draw_size(
            panel,
            *results.series(setting, "electric_energy"),
            f"c = {setting.c:g}",
            linewidth=0.8,
            linestyle="-",
        )
    _draw_damping(panel, results, settings[-1])
    finish_log(panel, AXIS_LABELS["electric_energy"], title, decades=6)


def _energies(panel: Axes, results: Results, setting: Setting) -> None:
    for quantity in ("electric_energy", "magnetic_energy"):
        draw_size(panel, *results.series(setting, quantity), AXIS_LABELS[quantity])
    if setting.c >= 100:
        _draw_damping(panel, results, setting)
    finish_log(panel, "energy", setting.label, decades=8)


def _modes(panel: Axes, results: Results, setting: Setting) -> None:
    """The envelope of each field's mode 1. Its hundreds of periods would otherwise fill the panel."""
    for name in ("Bz", "Ey", "Ex"):
        time, amplitude = results.series(setting, name)
        envelope = maximum_filter1d(amplitude, round(ENVELOPE_SPAN / time[1]))
        draw_size(panel, time, envelope, f"${name[0]}_{name[1]}$")
    _draw_growth(panel, results, setting)
    finish_log(panel, "envelope of the mode k = 1.25", setting.label)


def integrators(results: Results) -> Figure:
    figure, axes = panels(4, "Figure 1. Landau problem: the integrator of Maxwell's equations")
    titles = {"exact": "Exact", "crank-nicolson": "Crank–Nicolson", "radau3": "Radau IIA"}
    for panel, (scheme, title) in zip(axes, titles.items(), strict=False):
        _electric_energy_over_c(panel, results, runs.INTEGRATORS[scheme], f"{title}, Δt = 0.2")
    _across_runs(
        axes[3], results, runs.EULER_AGAINST_RADAU, "electric_energy", "Radau IIA and implicit Euler"
    )
    return figure


def sdirk(results: Results) -> Figure:
    figure, (panel,) = panels(1, "Figure 2. Landau problem: SDIRK")
    _electric_energy_over_c(panel, results, runs.INTEGRATORS["sdirk"], "Δt = 0.2")
    return figure


def landau_energies(results: Results) -> Figure:
    figure, axes = panels(4, "Figure 3. Landau problem, γ = 1: field energies")
    for panel, setting in zip(axes, runs.LANDAU, strict=True):
        _energies(panel, results, setting)
    return figure


def landau_errors(results: Results) -> Figure:
    figure, axes = panels(2, "Figure 4. Landau problem, γ = 1: conservation")
    for panel, quantity in zip(axes, ("energy error", "norm error"), strict=True):
        _across_runs(panel, results, runs.LANDAU, quantity)
    return figure


def _three_runs_and_their_errors(results: Results, settings: Sequence[Setting], title: str) -> Figure:
    figure, axes = panels(4, title)
    for panel, setting in zip(axes, settings, strict=False):
        _modes(panel, results, setting)
    _across_runs(axes[3], results, settings, "energy error")
    return figure


def weibel(results: Results) -> Figure:
    return _three_runs_and_their_errors(results, runs.WEIBEL, "Figure 5. Weibel problem, γ = 1")


def weibel_steps(results: Results) -> Figure:
    figure, axes = panels(4, "Figure 6. Weibel problem, γ = 1: the time step")
    pairs_of_panels = [
        (axes[:2], runs.RADAU_STEPS, "Radau IIA"),
        (axes[2:], runs.EULER_STEPS, "Implicit Euler"),
    ]
    for pair, settings, title in pairs_of_panels:
        for panel, quantity in zip(pair, ("Bz", "energy error"), strict=True):
            _across_runs(panel, results, settings, quantity, title, runs.GROWING_END)
    return figure


def relativistic_landau(results: Results) -> Figure:
    figure, axes = panels(4, "Figure 7. Landau problem, relativistic")
    for panel, setting in zip(axes, runs.RELATIVISTIC_LANDAU, strict=False):
        _energies(panel, results, setting)
    for panel, quantity in zip(axes[2:], ("energy error", "norm error"), strict=True):
        _across_runs(panel, results, runs.RELATIVISTIC_LANDAU, quantity)
    return figure


def relativistic_weibel(results: Results) -> Figure:
    return _three_runs_and_their_errors(
        results, runs.RELATIVISTIC_WEIBEL, "Figure 8. Weibel problem, relativistic"
    )


def dispersion(results: Results) -> Figure:
    figure, (over_c, over_step) = panels(2, "Figure 9. Weibel growth rate from the appendix's relations")
    speeds = np.linspace(0.5, 3.2, 55)
    for step in (0, *APPENDIX_STEPS):
        label = f"semi-discrete, Δt = {step:g}" if step else "continuous"
        over_c.plot(speeds, [weibel_theory(c, step) for c in speeds], label=label)
    over_c.axhline(0, color="grey", linewidth=0.5)
    over_c.set(xlabel="c", ylabel="growth rate")
    exact = weibel_theory(1)
    steps = [setting.step for setting in runs.RADAU_STEPS]
    draw_size(
        over_step, steps, [weibel_theory(1, step) / exact - 1 for step in steps], "semi-discrete relation"
    )
    for label, settings in [("runs with Radau IIA", runs.RADAU_STEPS), ("runs with Euler", runs.EULER_STEPS)]:
        errors = [results.weibel_fit(setting).growth_rate / exact - 1 for setting in settings]
        draw_size(over_step, steps, errors, label, marker="o")
    finish_log(over_step, "relative error of the rate", "c = 1", xlabel="Δt")
    log_ticks(over_step, steps)
    add_legend(over_c)
    return figure


def magnetic_limit(results: Results) -> Figure:
    figure, (shear, cold) = panels(2, "Not in the paper: its scheme and the coupled one as c grows")
    for settings, name in zip(runs.SHEAR.values(), ("ap-vm", "coupled"), strict=True):
        draw_size(
            shear, [setting.c for setting in settings], field_errors(results, settings), name, marker="o"
        )
    finish_log(shear, "relative error of $B_z$ at t = 3", "A decaying shear current, Δt = 0.1", xlabel="c")
    shear.set_xscale("log")
    for setting, name in zip(runs.STABLE_WEIBEL, ("ap-vm", "coupled"), strict=True):
        time, error = results.series(setting, "energy error")
        draw_size(cold, time, error / results.initial(setting, "total_energy"), name)
    finish_log(cold, "relative change of the energy", "Weibel problem at c = 60, which is stable")
    return figure


FIGURES: dict[str, Callable[[Results], Figure]] = {
    "figure-1-integrators": integrators,
    "figure-2-sdirk": sdirk,
    "figure-3-landau": landau_energies,
    "figure-4-landau-errors": landau_errors,
    "figure-5-weibel": weibel,
    "figure-6-weibel-steps": weibel_steps,
    "figure-7-relativistic-landau": relativistic_landau,
    "figure-8-relativistic-weibel": relativistic_weibel,
    "figure-9-dispersion": dispersion,
    "magnetic-limit": magnetic_limit,
}
