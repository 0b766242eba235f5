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

_SPAN_FOR_A_LOG_AXIS = 20  # the ratio of the largest value of the key to the smallest
_LONGEST_TICK_LABEL = 20


def scan_figure(outcomes: list[Outcome], key: str, title: str) -> Figure:
    """Panels against `key`: two of the rates, one of the light and one of convergence, as far as they apply.

    Each combination of the other varied keys is a series, with a look of its own.
    """
    has_changes = any(outcome.change for outcome in outcomes)
    has_light = any(any(outcome.light.values()) for outcome in outcomes)
    # In a scan of a laser, a mode that no run can fit is not what the user is after.
    has_rates = not has_light or any(outcome.fit and outcome.fit.clean for outcome in outcomes)
    names = ["growth_rate", "frequency"] * has_rates + ["light"] * has_light + ["change"] * has_changes
    figure, axes = panels(len(names), title if has_rates else "", columns=3)
    panel = dict(zip(names, axes, strict=True))
    rates = [name for name in names if name in ("growth_rate", "frequency")]
    values_of_key = [outcome.member.settings[key] for outcome in outcomes]
    positions = _positions(values_of_key, [panel[name] for name in names if name != "change"])

    for number, (other_settings, series) in enumerate(series_along(outcomes, key).items()):
        placed = [(positions[outcome.member.settings[key]], outcome) for outcome in series]
        placed.sort(key=lambda pair: pair[0])
        style, suffix = line_style(number), plain(f", {other_settings}") if other_settings else ""
        for rate in rates:
            _draw_rate(panel[rate], placed, rate, suffix, style)
        if has_light:
            _draw_light(panel["light"], placed, suffix, style)
        if points := [(outcome.spacing, outcome.change) for _, outcome in placed if outcome.change]:
            spacings, changes = zip(*points, strict=True)
            draw_size(panel["change"], spacings, changes, plain(other_settings) or None, marker="o", **style)

    for rate in rates:
        panel[rate].set(xlabel=plain(key), ylabel=rate.replace("_", " "))
        add_legend(panel[rate])
    if has_rates and not any(outcome.fit.frequency for outcome in outcomes if outcome.fit):
        # Every frequency is zero, and their tiny error bars would otherwise fill the panel.
        panel["frequency"].set_ylim(-0.1, 1.1 * max(1, panel["frequency"].get_ylim()[1]))
    if has_light:
        finish_log(panel["light"], "share of the incident energy", xlabel=plain(key))
    if has_changes:
        xlabel = "step" if key.lower() == "time.step" else "1 / points"
        finish_log(panel["change"], "change from the next coarser run", xlabel=xlabel)
        log_ticks(panel["change"], sorted({outcome.spacing for outcome in outcomes if outcome.spacing}))
    return figure


def _positions(texts: list[str], axes: Sequence[Axes]) -> dict[str, float]:
    """Set up the horizontal axis of these panels, and return where on it each value of the key lies.

    Finite numbers go on a scale. Anything else is spaced evenly and labelled.
    """
    values = {text: parse_setting(f"key={text}")[1] for text in texts}
    if all(type(value) in (int, float) and np.isfinite(value) for value in values.values()):
        if 0 < _SPAN_FOR_A_LOG_AXIS * min(values.values()) < max(values.values()):
            for panel in axes:
                panel.set_xscale("log")
        return values
    labels = [plain(text[:_LONGEST_TICK_LABEL]) for text in values]
    for panel in axes:
        panel.set_xticks(range(len(values)), labels, rotation=20)
    return {text: place for place, text in enumerate(values)}


def _draw_rate(
    panel: Axes, placed: list[tuple[float, Outcome]], rate: str, suffix: str, style: dict[str, Any]
) -> None:
    """Clean fits are filled circles, other fits open ones, and theory is a line with crosses."""
    for clean, label in [(True, "fit"), (False, "unclean fit")]:
        points = [
            (x, getattr(one.fit, rate), one.fit.error)
            for x, one in placed
            if one.fit and one.fit.clean == clean
        ]
        if points:
            look = {"color": style["color"], "markerfacecolor": style["color"] if clean else "white"}
            places, values, errors = np.transpose(points)
            panel.errorbar(places, values, errors, fmt="o", capsize=2, label=label + suffix, **look)
    if roots := [(x, one.row()[f"theory_{rate}"]) for x, one in placed if one.theory]:
        panel.plot(*zip(*roots, strict=True), marker="x", linewidth=1, label="theory" + suffix, **style)


def _draw_light(panel: Axes, placed: list[tuple[float, Outcome]], suffix: str, style: dict[str, Any]) -> None:
    for name, marker in zip(LIGHT, "os", strict=True):
        shares = [outcome.light[name] or 0.0 for _, outcome in placed]
        draw_size(panel, [x for x, _ in placed], shares, name + suffix, marker=marker, **style)
