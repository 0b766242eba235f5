"""The figure of a verdict: how the error grows in time, for each key and for each quantity."""

from matplotlib.figure import Figure

from rvm_hpc.analysis.plots.style import draw_size, finish_log, line_style, panels, plain
from rvm_hpc.studies.verify.verdict import Verdict

_MOST_QUANTITIES = 6
_DECADES_BELOW_TOLERANCE = 5
_LARGEST_ERROR_SHOWN = 10


def errors_in_time(verdict: Verdict, title: str) -> Figure:
    figure, (causes, quantities) = panels(2, title)
    errors, trusted = verdict.errors, verdict.trusted_until(verdict.errors)
    for place, one in enumerate(verdict.refinements):
        draw_size(
            causes, errors.time, one.errors.max("quantity"), plain(one.resolution.key), **line_style(place)
        )
    worst = errors.sortby(-errors.isel(time=-1))[:_MOST_QUANTITIES]
    for place, one in enumerate(worst):
        draw_size(quantities, errors.time, one, plain(one.quantity.item()), **line_style(place))

    bottom = verdict.tolerance / 10**_DECADES_BELOW_TOLERANCE
    top = 3 * min(max(float(errors.max()), verdict.tolerance), _LARGEST_ERROR_SHOWN)
    for panel, heading in ((causes, "By what is refined"), (quantities, "By what is measured")):
        finish_log(panel, "estimated error, the largest so far", heading)
        panel.set(yscale="log", ylim=(bottom, top), xlim=errors.time.values[[0, -1]])
        panel.axhline(verdict.tolerance, color="black", linewidth=0.8)
        if verdict.limiting:  # shade the times that cannot be trusted
            panel.axvspan(trusted, float(errors.time[-1]), color="0.92", zorder=0)
    return figure
