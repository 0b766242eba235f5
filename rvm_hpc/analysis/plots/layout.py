"""The layout of a figure, in which no legend covers data and no label runs into another.

It is worked out whenever the figure is drawn, from the artists' real extents, so it still holds after a user
has changed the limits or the size.
"""

import re
from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.patches import StepPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.transforms import Bbox, ScaledTranslation

_INSIDE = "inside its panel"  # the label of a legend that may be moved. One that a user has made has none
_MOST_ROUNDS = 8
_CLEARANCE = 3  # points between a legend and any line
_PLACES = (1, 0, 0.5, 0.75, 0.25, 0.875, 0.125, 0.625, 0.375)  # across and up the panel, the best first
_SPACES_OUTSIDE_FORMULAS = re.compile(r" (?=(?:[^$]*\$[^$]*\$)*[^$]*$)")


class Layout(ConstrainedLayoutEngine):
    def __init__(self, compress: bool = False) -> None:
        super().__init__(wspace=0.04, hspace=0.03, compress=compress)

    def execute(self, figure: Figure) -> Any:
        for _ in range(_MOST_ROUNDS):  # each cure changes the room that the panels have
            grids = super().execute(figure)
            changes = [cure(panel) for panel in figure.axes for cure in (_thin_ticks, _wrap_labels)]
            if not any(changes) and not any([_clear_legend(panel) for panel in figure.axes]):  # noqa: C419
                return grids
        return super().execute(figure)


def add_legend(panel: Axes) -> None:
    """Inside the panel if it has a clear place, and otherwise beneath it."""
    if count := len(panel.get_legend_handles_labels()[0]):
        _legend_inside(panel, "best", 1 if count <= 6 else 2)


def _legend(panel: Axes, **options: Any) -> Legend:
    old = panel.get_legend()
    kept: dict[str, Any] = {"prop": old.prop, "title": old.get_title().get_text()} if old else {}
    return panel.legend(columnspacing=1.2, labelspacing=0.3, **kept, **options)


def _legend_inside(panel: Axes, place: Any, columns: int) -> Legend:
    legend = _legend(panel, loc=place, ncols=columns, framealpha=0.85, edgecolor="0.88")
    legend.set(label=_INSIDE, in_layout=False)
    return legend


def _clear_legend(panel: Axes) -> bool:
    """Move a legend that covers data. Returns whether it has left the panel, which must then make room."""
    legend = panel.get_legend()
    if legend is None or legend.get_label() != _INSIDE or not legend.get_visible():
        return False
    if not any(isinstance(artist, QuadMesh) for artist in panel.collections):  # which leaves no room
        paths, margin = list(_data_paths(panel)), _CLEARANCE * panel.figure.dpi / 72

        def is_clear(box: Bbox) -> bool:
            fits = panel.bbox.contains(box.x0, box.y0) and panel.bbox.contains(box.x1, box.y1)
            return fits and not any(path.intersects_bbox(box.padded(margin), filled=False) for path in paths)

        if is_clear(legend.get_window_extent()):
            return False
        room = panel.bbox.padded(-margin)
        for columns in (1, 2, 3):
            box = _legend_inside(panel, "center", columns).get_window_extent()
            for across, up in product(_PLACES, _PLACES):
                if is_clear(moved := box.anchored((across, up), room)):
                    _legend_inside(panel, tuple(panel.transAxes.inverted().transform(moved.p0)), columns)
                    return False
    _legend_beneath(panel)
    return True


def _legend_beneath(panel: Axes) -> None:
    """Under the label of the horizontal axis, in as many columns as fit."""
    figure = panel.figure
    depth = (panel.bbox.y0 - (panel.xaxis.get_tightbbox() or panel.bbox).y0) / figure.dpi
    beneath = panel.transAxes + ScaledTranslation(0, -depth, figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": beneath, "borderaxespad": 0}
    for columns in (4, 3, 2, 1):
        if _legend(panel, ncols=columns, frameon=False, **place).get_window_extent().width < panel.bbox.width:
            return


def _data_paths(panel: Axes) -> Iterator[Path]:
    """All that is drawn in a panel, in pixels. Shading in the background does not count."""
    for line in panel.lines:
        points = line.get_transform().transform(line.get_xydata())
        if line.get_linestyle() == "None":
            yield from (Path([point, point]) for point in points)
            continue
        is_drawn = np.isfinite(points).all(axis=1)
        starts = np.flatnonzero(np.diff(is_drawn, prepend=False, append=False)).reshape(-1, 2)
        yield from (Path(points[[first, *range(first, end)]]) for first, end in starts)
    for steps in panel.patches:
        if isinstance(steps, StepPatch):
            yield steps.get_transform().transform_path(steps.get_path())
    for bars in panel.collections:
        if isinstance(bars, LineCollection):
            yield from map(bars.get_transform().transform_path, bars.get_paths())


def _tick_labels(axis: Axis) -> list[Text]:
    """Those that are drawn, in order along the axis."""
    low, high = sorted(axis.get_transform().transform(np.array(axis.get_view_interval())))
    slack = 1e-10 * (high - low)
    ticks = (
        zip(axis.get_major_ticks(), axis.get_majorticklocs(), strict=False) if axis.get_ticklabels() else ()
    )
    return [
        label
        for tick, place in ticks
        if low - slack <= axis.get_transform().transform(np.array([place]))[0] <= high + slack
        for label in (tick.label1, tick.label2)
        if label.get_visible() and label.get_text()
    ]


def _thin_ticks(panel: Axes) -> bool:
    """Ask for fewer ticks if their labels touch, or slant them if their places were given."""
    labels = _tick_labels(panel.xaxis)
    boxes = [label.get_window_extent() for label in labels]
    if not any(left.padded(left.height / 4).overlaps(right) for left, right in pairwise(boxes)):
        return False
    locator = panel.xaxis.get_major_locator()
    if isinstance(locator, MaxNLocator):
        locator.set_params(nbins=max(len(labels) - 2, 2))
    elif isinstance(locator, LogLocator):
        locator.set_params(numticks=max(len(labels) // 2, 2))
    elif labels[0].get_rotation() != 90:
        panel.tick_params(axis="x", labelrotation=90)
    else:
        return False
    return True


def _wrap_labels(panel: Axes) -> bool:
    """Break each title or label that is longer than its side of the panel, before its unit or midway."""
    has_changed = False
    for text, side in ((panel.title, 0), (panel.xaxis.label, 0), (panel.yaxis.label, 1)):
        line = max(text.get_text().split("\n"), key=len)
        spaces = [space.start() for space in _SPACES_OUTSIDE_FORMULAS.finditer(line)]
        if (
            spaces
            and not line.startswith("(")
            and text.get_window_extent().size[side] > 1.05 * panel.bbox.size[side]
        ):
            before_unit = [place for place in spaces if line[place + 1 :].startswith("(")][:1]
            middle = min(before_unit or spaces, key=lambda place: abs(2 * place - len(line)))
            text.set_text(text.get_text().replace(line, f"{line[:middle]}\n{line[middle + 1 :]}"))
            has_changed = True
    return has_changed
