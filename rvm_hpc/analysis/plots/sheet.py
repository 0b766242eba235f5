"""A figure's size, type and file. None goes through pyplot, so none needs a screen or stays in memory."""

import functools
import io
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from string import ascii_lowercase
from typing import Any, ParamSpec, TypeVar

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from PIL import Image

from rvm_hpc.analysis.given import require_one_of
from rvm_hpc.analysis.plots.layout import Layout
from rvm_hpc.analysis.plots.style import COLOURS, DASHES, Numbers, plain
from rvm_hpc.analysis.saving import save_bytes
from rvm_hpc.arguments import checked

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

PANEL_INCHES = (4.6, 3.3)  # on a screen
DOTS_PER_INCH_IN_PRINT = 300  # also of the colour maps in a PDF or SVG, whose lines and text are vectors


@dataclass(frozen=True)
class Style:
    settings: dict[Any, Any]  # of matplotlib
    dots_per_inch: int = 130
    width: float | None = None  # in inches, for print. On a screen it follows from the panels
    most_columns: int = 4


_SHARED = {
    "axes.prop_cycle": cycler(color=COLOURS) + cycler(linestyle=DASHES),
    "axes.titlesize": "medium",
    "legend.fontsize": "small",
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "ps.fonttype": 42,
}
_IN_PRINT = _SHARED | {
    "font.size": 8,
    "figure.titlesize": 8,
    "legend.fontsize": 7,
    "axes.titlepad": 8,  # which lifts a panel's letter clear of its highest tick
    "axes.labelpad": 2,
    "axes.linewidth": 0.6,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    **{f"{axis}tick.major.{key}": value for axis in "xy" for key, value in (("size", 2.5), ("pad", 3))},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
}
_STYLES = {
    "screen": Style(_SHARED),
    "print": Style(_IN_PRINT, DOTS_PER_INCH_IN_PRINT, width=8.5 / 2.54, most_columns=1),
    "print-wide": Style(_IN_PRINT, DOTS_PER_INCH_IN_PRINT, width=17 / 2.54, most_columns=3),
}
_TALLEST_PANEL_IN_PRINT = 2.4  # inches
_style: ContextVar[Style] = ContextVar("style", default=_STYLES["screen"])


def drawing(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Check a function's arguments, and draw what it draws in the style that its keyword `style` names."""

    @functools.wraps(function)
    def in_style(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        name = str(keywords.get("style", "screen"))
        require_one_of(_STYLES, "style", name)
        token = _style.set(_STYLES[name])
        try:
            with rc_context(_style.get().settings):
                return function(*arguments, **keywords)
        finally:
            _style.reset(token)

    return checked(in_style)


class Sheet(Figure):
    """A figure that keeps its style when it is drawn later, and shows itself in Jupyter."""

    style = _STYLES["screen"]

    @contextmanager
    def _in_style(self) -> Iterator[None]:
        with rc_context(self.style.settings), warnings.catch_warnings():
            # A title may hold letters that the font lacks, and a legend takes a while to place in a long run.
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support|Creating legend")
            yield

    def draw(self, renderer: Any) -> None:
        with self._in_style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with self._in_style():
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        """By itself, Jupyter shows only the figures of pyplot."""
        picture = io.BytesIO()
        render(self).save(picture, "PNG")
        return picture.getvalue()


def panels(count: int, title: str = "", columns: int = 2, subject: str = "") -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels. The title, and the subject before it, are plain text.

    In print the title is left to the caption, and the panels have letters by which it can name them.
    """
    style = _style.get()
    if style.width is None:
        columns = min(columns, count)
        tiers = ceil(count / columns)
        size = (PANEL_INCHES[0] * max(columns, 1.3), PANEL_INCHES[1] * max(tiers, 1.15) + 0.3)
    else:
        columns = min(columns, count, style.most_columns)
        tiers = ceil(count / columns)
        shape = 0.56 if style.most_columns == 1 and count > 1 else 1.0 if columns == 3 else 0.72
        size = (style.width, tiers * min(shape * style.width / columns, _TALLEST_PANEL_IN_PRINT))
    figure = Sheet(size, style.dots_per_inch, layout=Layout())
    figure.style = style
    FigureCanvasAgg(figure)
    with rc_context(style.settings):
        axes = [figure.add_subplot(tiers, columns, place + 1) for place in range(count)]
        for panel, letter in zip(axes, ascii_lowercase if style.width and count > 1 else "", strict=False):
            panel.set_title(f"({letter})", loc="left", x=-0.03, horizontalalignment="right")
    for panel in axes:
        panel.xaxis.set_major_formatter(Numbers())
        panel.yaxis.set_major_formatter(Numbers())
    if title := ": ".join(filter(None, [subject, "" if style.width else title])):
        lines = textwrap.wrap(title, int(10 * figure.get_figwidth()), max_lines=3, placeholder=" ...")
        figure.suptitle("\n".join(map(plain, lines)))
    return figure, axes


def render(figure: Figure) -> Image.Image:
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]
    return Image.fromarray(pixels).convert("RGB")


def save(figure: Figure, path: Path) -> Path:
    """Write the figure in the format that the path ends with, and return the path."""
    picture = io.BytesIO()
    if path.suffix.lower() == ".png":
        render(figure).save(picture, "PNG", dpi=(figure.dpi, figure.dpi))
    else:
        figure.savefig(picture, format=path.suffix[1:], dpi=DOTS_PER_INCH_IN_PRINT)
    return save_bytes(picture.getvalue(), path)
