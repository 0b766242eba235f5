"""The figure of a verdict: how the error grows in time, for each key and for each quantity."""

from matplotlib.figure import Figure

from rvm_hpc.analysis.plots.scales import (
    Units,
    time_label,
)
from rvm_hpc.analysis.plots.sheet import drawing, panels
from rvm_hpc.analysis.plots.style import (
    draw_size,
    finish_log,
    line_style,
    plain,
)
from rvm_hpc.case import Case
from rvm_hpc.studies.verify.verdict import Verdict

_MOST_QUANTITIES = 6
_DECADES_BELOW_TOLERANCE = 5
_LARGEST_ERROR_SHOWN = 10


@drawing
def errors_in_time(
    verdict: Verdict, case: Case, *, units: str = "laboratory", style: str = "screen"
) -> Figure:
    figure, (causes, quantities) = panels(2, case.title)
    errors, trusted = verdict.errors, verdict.trusted_until(verdict.errors)
    t = Units.of(case.units.reference if case.units else None, units).linear("time", errors.time)
    time = t(errors.time)
    for place, one in enumerate(verdict.refinements):
        draw_size(causes, time, one.errors.max("quantity"), plain(one.resolution.key), **line_style(place))
    worst = errors.sortby(-errors.isel(time=-1))[:_MOST_QUANTITIES]
    for place, one in enumerate(worst):
        draw_size(quantities, time, one, plain(one.quantity.item()), **line_style(place))

    bottom = verdict.tolerance / 10**_DECADES_BELOW_TOLERANCE
    top = 3 * min(max(float(errors.max()), verdict.tolerance), _LARGEST_ERROR_SHOWN)
    for panel, heading in ((causes, "By what is refined"), (quantities, "By what is measured")):
        finish_log(panel, "estimated error, the largest so far", heading, time_label(t))
        panel.set(yscale="log", ylim=(bottom, top), xlim=time[[0, -1]])
        panel.axhline(verdict.tolerance, color="black", linewidth=0.8)
        if verdict.limiting:  # shade the times that cannot be trusted
            panel.axvspan(float(t(trusted)), time[-1], color="0.92", zorder=0)
    return figure
