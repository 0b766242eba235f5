"""What every figure shares. None goes through pyplot, so none needs a screen or stays in memory."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from PIL import Image

from rvm_hpc.analysis.saving import save_bytes

# Okabe and Ito's colours, each with its own dashes, so that lines differ in grey too.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"]
DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3))]
SEQUENTIAL = "cubehelix_r"  # starts from white, and darkens evenly
PANEL_INCHES = (4.6, 3.3)
DOTS_PER_INCH = 130
DOTS_PER_INCH_IN_PRINT = 300  # of the colour maps in a PDF or SVG, whose lines and text are vectors
TIME = r"$t\,\omega_p$"
FREQUENCY = r"$\omega/\omega_p$"
KINETIC_ENERGY = "kinetic energy K"


def plain(text: object) -> str:
    """A user's words as matplotlib must be given them: `$` would start a formula, and `_` hide a label."""
    words = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return (" " if words.startswith("_") else "") + words.replace("$", r"\$")


class Sheet(Figure):
    """A figure that shows itself in Jupyter, which otherwise shows only those of pyplot."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        render(self).save(picture, "PNG")
        return picture.getvalue()


def panels(count: int, title: str = "", columns: int = 2) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels. The title is plain text."""
    columns = min(columns, count)
    tiers = ceil(count / columns)
    width, height = PANEL_INCHES
    figure = Sheet(
        (width * max(columns, 1.3), height * max(tiers, 1.15) + 0.3), DOTS_PER_INCH, layout="constrained"
    )
    FigureCanvasAgg(figure)
    axes = [figure.add_subplot(tiers, columns, place + 1) for place in range(count)]
    for panel in axes:
        panel.set_prop_cycle(cycler(color=COLOURS) + cycler(linestyle=DASHES))
    if title:
        lines = textwrap.wrap(title, int(10 * figure.get_figwidth()), max_lines=3, placeholder=" ...")
        figure.suptitle("\n".join(map(plain, lines)))
    return figure, axes


def spread_out(count: int, most: int) -> list[int]:
    """Up to `most` of the indices below `count`, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def line_style(place: int) -> dict[str, Any]:
    """The colour and dashes of the line with this index, so that a run looks the same in every panel."""
    laps, colour = divmod(place, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": DASHES[(colour + laps) % len(DASHES)]}


def draw_size(panel: Axes, time: Any, values: Any, label: str | None, **style: Any) -> None:
    """Draw |values| for a logarithmic axis. Exact zeros are left as gaps."""
    size = np.abs(np.asarray(values))
    if (size > 0).any():
        panel.plot(time, np.where(size > 0, size, np.nan), label=label, **{"linewidth": 1.2, **style})


def finish_log(panel: Axes, ylabel: str, title: str = "", xlabel: str = TIME, decades: int = 16) -> None:
    """Label a panel drawn by `draw_size`, and keep dips to nearly zero from squeezing the rest."""
    panel.set(xlabel=xlabel, ylabel=ylabel)
    panel.set_title(title, fontsize="medium")
    if not panel.lines:
        panel.text(0.5, 0.5, "exactly zero", ha="center", transform=panel.transAxes)
        return
    panel.set_yscale("log")
    sizes = [np.asarray(line.get_ydata(), float) for line in panel.lines]
    top = max(np.nanmax(size) for size in sizes)
    bottom = min(np.nanpercentile(size, 1, method="lower") for size in sizes)
    panel.set_ylim(max(bottom, top * 10.0**-decades) / 3, top * 3)
    panel.grid(alpha=0.25)
    add_legend(panel)


def log_ticks(panel: Axes, places: list[float]) -> None:
    """A logarithmic horizontal axis that is marked only at these places."""
    panel.set_xscale("log")
    panel.set_xticks(places, [f"{place:.3g}" for place in places])
    panel.set_xticks([], minor=True)


def add_legend(panel: Axes) -> None:
    if count := len(panel.get_legend_handles_labels()[0]):
        size, columns = ("x-small", 2) if count > 6 else ("small", 1)
        panel.legend(loc="best", fontsize=size, ncols=columns, framealpha=0.85)


def draw_map(
    panel: Axes, across: np.ndarray, up: np.ndarray, values: np.ndarray, label: str, **style: Any
) -> Any:
    """Draw `values[across, up]` with a colour bar, by default red and blue about 0. Returns the mesh."""
    if "cmap" not in style:
        style = signed_colours(float(np.abs(np.nan_to_num(values)).max()))
    mesh = panel.pcolormesh(_edges(across), _edges(up), values.T, rasterized=True, **style)
    bar = panel.figure.colorbar(mesh, ax=panel, label=label)
    if "norm" not in style:
        bar.formatter.set_powerlimits((-2, 3))  # type: ignore[attr-defined]
    return mesh


def signed_colours(largest: float) -> dict[str, Any]:
    return {"cmap": "RdBu_r", "vmin": -(largest or 1), "vmax": largest or 1}


def _edges(nodes: np.ndarray) -> np.ndarray:
    """The edges of the cells about these nodes."""
    if len(nodes) == 1:
        return nodes[0] + np.array([-0.5, 0.5])
    middles = (nodes[1:] + nodes[:-1]) / 2
    return np.concatenate([[2 * nodes[0] - middles[0]], middles, [2 * nodes[-1] - middles[-1]]])


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        # A title may hold letters that the font lacks, and a legend takes a moment to place in a long run.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support|Creating legend")
        yield


def render(figure: Figure) -> Image.Image:
    with _quietly():
        figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]
    return Image.fromarray(pixels).convert("RGB")


def save(figure: Figure, path: Path) -> Path:
    """Write the figure in the format that the path ends with, and return the path."""
    picture = io.BytesIO()
    if path.suffix.lower() == ".png":
        render(figure).save(picture, "PNG", dpi=(figure.dpi, figure.dpi))
    else:
        with _quietly(), rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3
            figure.savefig(picture, format=path.suffix[1:], dpi=DOTS_PER_INCH_IN_PRINT)
    return save_bytes(picture.getvalue(), path)
