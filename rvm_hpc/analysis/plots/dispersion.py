"""Figures of linear theory: its branches over k, and its growth over k and angle."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import mode_label
from rvm_hpc.analysis.plots.scales import Scale, Units, frequency_label
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import COLOURS, draw_map
from rvm_hpc.theory.chart import Chart


@drawing
def chart_figure(chart: Chart, *, units: str = "laboratory", style: str = "screen") -> Figure:
    """The branches ω(k) and, if the direction of k matters, the growth over k and angle."""
    has_map = bool(chart.directions.name and chart.fastest)
    shown = Units.of(chart.case.units.reference if chart.case.units else None, units)
    wavenumber = shown.log("wavenumber", chart.k_max)
    rates = [chart.fastest.rate] if chart.fastest else [m.growth_rate for one in chart.branches for m in one]
    growth = shown.log("rate", rates)
    verdict = chart.verdict(wavenumber.text, growth.text)
    title = f"{chart.case.title.rstrip('.')}. {verdict}" if chart.case.title else verdict
    figure, axes = panels(2 + has_map, title, columns=3)
    frequency = shown.log("frequency", [mode.frequency for branch in chart.branches for mode in branch])
    _draw_branches(axes[0], axes[1], chart, (wavenumber, frequency, growth))
    if has_map:
        _draw_growth(axes[2], chart, wavenumber, growth)
    marks = {
        label: mark for panel in axes for mark, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if marks:
        columns = 2 if style == "print" else len(marks)
        figure.legend(marks.values(), marks, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _draw_branches(frequencies: Axes, rates: Axes, chart: Chart, scales: tuple[Scale, Scale, Scale]) -> None:
    """Each branch has one colour in both panels. The fastest growing come first, and then the longest."""
    wavenumber, angular, growth = scales
    branches = [
        np.transpose([(wavenumber(m.k), angular(m.frequency), growth(m.growth_rate)) for m in branch])
        for branch in chart.branches
    ]
    branches.sort(key=lambda branch: (-max(branch[2].max(), 0), -branch.shape[1]))
    for place, (k, frequency, rate) in enumerate(branches):
        look: dict[str, Any] = {
            "color": COLOURS[place % len(COLOURS)],
            "linestyle": "-",
            "marker": ".",
            "markersize": 3,
        }
        frequencies.plot(k, frequency, **look)
        rates.plot(k, rate, **look)

    typical = [size for _, frequency, _ in branches if (size := np.median(abs(frequency)))]
    if typical and max(typical) > 30 * min(typical):  # or light would flatten all the rest
        frequencies.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(typical))), linscale=0.5)
        frequencies.autoscale(axis="y")
    if (fastest := max((rate.max() for *_, rate in branches), default=0)) > 0:
        rates.set_ylim(max(rates.get_ylim()[0], -1.5 * fastest), 1.2 * fastest)
    rates.axhline(0, color="black", linewidth=0.5, linestyle="-")
    direction = mode_label(chart.longest_mode.tolist())
    for panel, label in ((frequencies, frequency_label(angular)), (rates, growth.label("growth rate"))):
        if len(chart.box_ks):
            dotted: dict[str, Any] = {"colors": "#999999", "linestyles": "dotted", "linewidth": 0.9}
            full_height = panel.get_xaxis_transform()
            panel.vlines(
                wavenumber(chart.box_ks),
                0,
                1,
                label="its multiples in the box",
                transform=full_height,
                **dotted,
            )
        panel.set(xlabel=wavenumber.label("$k$"), ylabel=label, xlim=(0, 1.02 * wavenumber(chart.k_max)))
        panel.set_title(f"Along mode {direction}")


def _draw_growth(panel: Axes, chart: Chart, wavenumber: Scale, growth: Scale) -> None:
    """A map of the fastest growth over k and angle, with its maximum and the modes of the box marked."""
    assert chart.fastest
    draw_map(
        panel,
        wavenumber(chart.ks),
        chart.angles,
        growth(chart.rates),
        growth.label("growth rate"),
        cmap="YlOrRd",
        vmin=0,
        vmax=growth(chart.fastest.rate),
    )
    marks: dict[str, Any] = {
        "linestyle": "none",
        "markeredgecolor": "black",
        "markeredgewidth": 0.6,
        "clip_on": False,
    }
    if len(chart.box_modes):
        size = 5 if len(chart.box_modes) < 100 else 2
        ks, angles = chart.box_modes.T
        panel.plot(
            wavenumber(ks),
            angles,
            marker="o",
            markersize=size,
            color="white",
            label="modes of the box",
            **marks,
        )
    panel.plot(
        wavenumber(chart.fastest.k),
        chart.fastest.angle,
        marker="*",
        markersize=12,
        color=COLOURS[5],
        label="fastest",
        **marks,
    )
    panel.set(
        xlabel=wavenumber.label("$k$"),
        ylabel=f"degrees {chart.directions.name}",
        xlim=(0, wavenumber(chart.k_max)),
        ylim=(0, chart.directions.widest),
    )
    panel.set_yticks(np.linspace(0, chart.directions.widest, 7))
    panel.set_title("The fastest growth at any angle")
