"""The figure of a scan: fitted rates beside theory, and the approach to convergence."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvm_hpc.analysis.plots.style import (
    add_legend,
    draw_size,
    finish_log,
    line_style,
    log_ticks,
    panels,
    plain,
)
from rvm_hpc.case import parse_setting
from rvm_hpc.studies.scan_outcome import LIGHT, Outcome, series_along


def scan_figure(outcomes: list[Outcome], key: str, title: str) -> Figure:
    converges = any(outcome.change for outcome in outcomes)
    is_lit = any(any(outcome.light.values()) for outcome in outcomes)
    # In a scan of a laser, a mode that no run can fit is not what the user is after.
    has_rates = not is_lit or any(outcome.fit and outcome.fit.clean for outcome in outcomes)
    rates = ("growth_rate", "frequency") if has_rates else ()
    figure, axes = panels(len(rates) + is_lit + converges, title if has_rates else "", columns=3)
    positions = _positions(
        [outcome.member.settings[key] for outcome in outcomes], axes[: len(rates) + is_lit]
    )
    for place, (others, series) in enumerate(series_along(outcomes, key).items()):
        series = sorted(series, key=lambda outcome: positions[outcome.member.settings[key]])
        style, suffix = line_style(place), plain(f", {others}") if others else ""
        for panel, name in zip(axes, rates, strict=False):
            _draw_series(
                panel, [(positions[one.member.settings[key]], one) for one in series], name, suffix, style
            )
        for name, marker in zip(LIGHT if is_lit else (), "os", strict=False):
            places = [positions[one.member.settings[key]] for one in series]
            shares = [one.light[name] or 0.0 for one in series]
            draw_size(axes[len(rates)], places, shares, name + suffix, marker=marker, **style)
        if converges and (points := [(one.spacing, one.change) for one in series if one.change]):
            spacings, changes = zip(*points, strict=True)
            draw_size(axes[-1], spacings, changes, plain(others) or None, marker="o", **style)
    for panel, name in zip(axes, rates, strict=False):
        panel.set(xlabel=plain(key), ylabel=name.replace("_", " "))
        add_legend(panel)
    if rates and not any(outcome.fit.frequency for outcome in outcomes if outcome.fit):
        axes[1].set_ylim(-0.1, 1.1 * max(1, axes[1].get_ylim()[1]))  # or the error bars of zero fill it
    if is_lit:
        finish_log(axes[len(rates)], "share of the incident energy", xlabel=plain(key))
    if converges:
        xlabel = "step" if key.lower() == "time.step" else "1 / points"
        finish_log(axes[-1], "change from the next coarser run", xlabel=xlabel)
        log_ticks(axes[-1], sorted({outcome.spacing for outcome in outcomes if outcome.spacing}))
    return figure


def _positions(texts: list[str], axes: Sequence[Axes]) -> dict[str, float]:
    """Finite numbers go on a scale. Anything else is spaced evenly and labelled."""
    values = {text: parse_setting(f"key={text}")[1] for text in texts}
    if all(type(value) in (int, float) and np.isfinite(value) for value in values.values()):
        if 0 < 20 * min(values.values()) < max(values.values()):
            for panel in axes:
                panel.set_xscale("log")
        return values
    for panel in axes:
        panel.set_xticks(range(len(values)), [plain(text[:20]) for text in values], rotation=20)
    return {text: place for place, text in enumerate(values)}


def _draw_series(
    panel: Axes, placed: list[tuple[float, Outcome]], name: str, suffix: str, style: dict[str, Any]
) -> None:
    for clean, label in [(True, "fit"), (False, "unclean fit")]:
        points = [
            (x, getattr(one.fit, name), one.fit.error)
            for x, one in placed
            if one.fit and one.fit.clean == clean
        ]
        if points:
            look = {"color": style["color"], "markerfacecolor": style["color"] if clean else "white"}
            places, values, errors = np.transpose(points)
            panel.errorbar(places, values, errors, fmt="o", capsize=2, label=label + suffix, **look)
    if roots := [(x, one.row()[f"theory_{name}"]) for x, one in placed if one.theory]:
        panel.plot(*zip(*roots, strict=True), marker="x", linewidth=1, label="theory" + suffix, **style)
