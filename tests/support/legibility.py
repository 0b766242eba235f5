"""What makes a drawn figure hard to read, found from the boxes and the pixels of its artists."""

from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.patches import StepPatch
from matplotlib.text import Text


def faults_of(figure):
    """Texts that overlap or leave the page, and legends over data, in words."""
    boxes, draw = [], Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            boxes.append((text.get_text(), text.get_window_extent(renderer).padded(-0.5)))

    Text.draw = noting  # only so does one learn which ticks have labels on the page
    try:
        figure.canvas.draw()
    finally:
        Text.draw = draw
    page = figure.bbox.padded(1)
    faults = [f"{a!r} meets {b!r}" for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]
    faults += [f"{a!r} is cut off" for a, box in boxes if page.count_contains(box.corners()) < 4]
    legends = [legend for legend in (*figure.legends, *(one.get_legend() for one in figure.axes)) if legend]
    ink = _data_alone(figure) if legends else None
    for legend in legends:
        left, bottom, right, top = legend.get_window_extent().extents.round().astype(int).clip(0)
        if ink[bottom:top, left:right].any():
            faults.append(f"the legend of {legend.texts[0].get_text()!r} covers data")
    return faults


def _data_alone(figure):
    """Whether each pixel, as [up, across], holds a line, a mark or a map."""
    renderer = RendererAgg(*figure.canvas.get_width_height(), figure.dpi)
    for panel in figure.axes:
        steps = [patch for patch in panel.patches if isinstance(patch, StepPatch)]
        for artist in (*panel.lines, *panel.collections, *steps):
            artist.draw(renderer)
    return np.asarray(renderer.buffer_rgba())[::-1, :, 3] > 0
