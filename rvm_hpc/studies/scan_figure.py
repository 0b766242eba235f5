"""The figures of a scan: fitted rates beside theory, the approach to convergence, and what was measured."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvm_hpc.analysis.plots.scales import (
    Scale,
    Units,
)
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import (
    draw_size,
    finish_linear,
    finish_log,
    line_style,
    log_ticks,
    plain,
)
from rvm_hpc.case import parse_setting
from rvm_hpc.case.quantities import is_unit, number_and_unit, quantity, with_number
from rvm_hpc.studies.scan_measures import Measure
from rvm_hpc.studies.scan_outcome import LIGHT, Outcome, series_along

_SPAN_FOR_A_LOG_AXIS = 20  # the ratio of the largest value of the key to the smallest
_LONGEST_TICK_LABEL = 20
_MARKERS = "ox^s+v"


@drawing
def scan_figure(
    outcomes: list[Outcome], key: str, title: str, *, units: str = "laboratory", style: str = "screen"
) -> Figure:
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
    positions, across = _positions(values_of_key, [panel[name] for name in names if name != "change"])
    xlabel, is_step = across.label(_name_of(key)), key.lower() == "time.step"

    # The runs may differ in their reference plasmas, so each has its own factors to the first one's units.
    def units_of(outcome: Outcome) -> Units:
        case = outcome.member.case
        return Units.of(case.units.reference if case and case.units else None, units)

    shown, fits = units_of(outcomes[0]), [outcome.fit for outcome in outcomes if outcome.fit]
    scales = {
        "growth_rate": shown.log("rate", [fit.growth_rate for fit in fits]),
        "frequency": shown.log("frequency", [np.hypot(fit.frequency, fit.growth_rate) for fit in fits]),
        "change": shown.log("time" if is_step else "", [outcome.spacing or 0 for outcome in outcomes]),
    }

    def factor(name: str, outcome: Outcome) -> float:
        return units_of(outcome).like(scales[name], shown).factor

    for number, (other_settings, series) in enumerate(series_along(outcomes, key).items()):
        placed = [(positions[outcome.member.settings[key]], outcome) for outcome in series]
        placed.sort(key=lambda pair: pair[0])
        look, suffix = line_style(number), plain(f", {other_settings}") if other_settings else ""
        for rate in rates:
            _draw_rate(panel[rate], [(x, one, factor(rate, one)) for x, one in placed], rate, suffix, look)
        if has_light:
            _draw_light(panel["light"], placed, suffix, look)
        if points := [
            (factor("change", one) * (one.spacing or 0), one.change) for _, one in placed if one.change
        ]:
            spacings, changes = zip(*points, strict=True)
            draw_size(panel["change"], spacings, changes, plain(other_settings) or None, marker="o", **look)

    for rate in rates:
        finish_linear(panel[rate], scales[rate].label(rate.replace("_", " ")), xlabel=xlabel)
    if has_rates and not any(outcome.fit.frequency for outcome in outcomes if outcome.fit):
        # Every frequency is zero, and their tiny error bars would otherwise fill the panel.
        panel["frequency"].set_ylim(-0.1, 1.1 * max(1, panel["frequency"].get_ylim()[1]))
    if has_light:
        finish_log(panel["light"], "share of the incident energy", xlabel=xlabel)
    if has_changes:
        xlabel = scales["change"].label("step") if is_step else "1 / points"
        finish_log(panel["change"], "change from the next coarser run", xlabel=xlabel)
        log_ticks(
            panel["change"], sorted({factor("change", one) * one.spacing for one in outcomes if one.spacing})
        )
    return figure


@drawing
def measures_figure(
    outcomes: list[Outcome],
    key: str,
    measures: Sequence[Measure],
    *,
    units: str = "laboratory",
    style: str = "screen",
) -> Figure:
    """Against `key`. A formula's dimension is not known, so its values are drawn as they are."""
    figure, axes = panels(measures[-1].panel + 1, columns=3)
    positions, across = _positions([outcome.member.settings[key] for outcome in outcomes], axes)
    for place, panel in enumerate(axes):
        names = [one.name for one in measures if one.panel == place]
        for number, (name, (others, series)) in enumerate(
            product(names, series_along(outcomes, key).items())
        ):
            points = sorted((positions[one.member.settings[key]], one.measured[name]) for one in series)
            label = plain(", ".join(filter(None, [name * (len(names) > 1), others])))
            marker = _MARKERS[number % len(_MARKERS)]
            panel.plot(*zip(*points, strict=True), marker=marker, label=label or None, **line_style(number))
        finish_linear(panel, plain(names[0]), xlabel=across.label(_name_of(key)))
    return figure


def _name_of(key: str) -> str:
    return plain(key.removeprefix("parameters."))


def _positions(texts: list[str], axes: Sequence[Axes]) -> tuple[dict[str, float], Scale]:
    """Set up the horizontal axis of these panels. Returns the place of each value of the key, and the unit.

    Finite numbers go on a scale, as do quantities, in the unit of the first. Anything else is spaced evenly
    and labelled.
    """
    values, scale = {text: parse_setting(f"key={text}")[1] for text in texts}, Scale()
    parts = [number_and_unit(value) if isinstance(value, str) else None for value in values.values()]
    if all(parts) and all(map(is_unit, values.values())) and parts[0]:
        unit = quantity(with_number(parts[0][1]))
        ratios = {text: quantity(value) / unit for text, value in values.items()}
        if not any(ratio.base_units for ratio in ratios.values()):
            values, scale = (
                {text: ratio.size for text, ratio in ratios.items()},
                Scale(unit=plain(parts[0][1])),
            )
    if all(type(value) in (int, float) and np.isfinite(value) for value in values.values()):
        if 0 < _SPAN_FOR_A_LOG_AXIS * min(values.values()) < max(values.values()):
            for panel in axes:
                panel.set_xscale("log")
        return values, scale
    labels = [plain(text[:_LONGEST_TICK_LABEL]) for text in values]
    for panel in axes:
        panel.set_xticks(range(len(values)), labels, rotation=20)
    return {text: place for place, text in enumerate(values)}, scale


def _draw_rate(
    panel: Axes, placed: list[tuple[float, Outcome, float]], rate: str, suffix: str, style: dict[str, Any]
) -> None:
    """Clean fits are filled circles, other fits open ones, and theory is a line with crosses.

    `placed` has each run's position, its outcome, and the factor to the unit of the axis.
    """
    for clean, label in [(True, "fit"), (False, "unclean fit")]:
        points = [
            (x, factor * getattr(one.fit, rate), factor * one.fit.error)
            for x, one, factor in placed
            if one.fit and one.fit.clean == clean
        ]
        if points:
            look = {"color": style["color"], "markerfacecolor": style["color"] if clean else "white"}
            places, values, errors = np.transpose(points)
            panel.errorbar(places, values, errors, fmt="o", capsize=2, label=label + suffix, **look)
    if roots := [(x, factor * one.row()[f"theory_{rate}"]) for x, one, factor in placed if one.theory]:
        panel.plot(*zip(*roots, strict=True), marker="x", linewidth=1, label="theory" + suffix, **style)


def _draw_light(panel: Axes, placed: list[tuple[float, Outcome]], suffix: str, style: dict[str, Any]) -> None:
    for name, marker in zip(LIGHT, "os", strict=True):
        shares = [outcome.light[name] or 0.0 for _, outcome in placed]
        draw_size(panel, [x for x, _ in placed], shares, name + suffix, marker=marker, **style)
