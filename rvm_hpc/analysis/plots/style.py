"""How lines and maps are drawn, in every figure."""

import re
from typing import Any, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from rvm_hpc.analysis.plots.layout import Layout, add_legend
from rvm_hpc.analysis.plots.scales import TIME, largest, power_of_ten

# Okabe and Ito's colours, each with its own dashes, so that lines differ in grey too.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"]
DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3))]
_MOST_OBLONG = 1.5


def _from_white(name: str) -> ListedColormap:
    """A colour map that darkens evenly, with its first tenth blended into white, so that vacuum is blank."""
    places = np.linspace(0, 1, 256)
    share = np.minimum(10 * places, 1)[:, None]
    return ListedColormap(1 - share + share * colormaps[name](places))


SEQUENTIAL = _from_white("magma_r")


class Numbers(ScalarFormatter):
    """Short labels for ticks, whose common factor is written ×10⁻⁴."""

    def __init__(self) -> None:
        super().__init__(useMathText=False)
        self.set_powerlimits((-3, 5))

    def get_offset(self) -> str:
        factor_and_offset = super().get_offset().replace("−", "-")
        in_powers = re.sub(r"e(-?\d+)", lambda power: f"×{power_of_ten(int(power[1]))}", factor_and_offset)
        return re.sub("^1×", "×", in_powers).replace("-", " −").replace("+", " +").strip()


def plain(text: object) -> str:
    """A user's words as matplotlib must be given them: `$` would start a formula, and `_` hide a label."""
    words = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return (" " if words.startswith("_") else "") + words.replace("$", r"\$")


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
        panel.plot(time, np.where(size > 0, size, np.nan), label=label, **style)


def finish_linear(panel: Axes, ylabel: str, title: str = "", xlabel: str = TIME) -> None:
    panel.set(xlabel=xlabel, ylabel=ylabel, title=title)
    panel.grid(alpha=0.25)
    add_legend(panel)


def finish_log(panel: Axes, ylabel: str, title: str = "", xlabel: str = TIME, decades: int = 16) -> None:
    """Label a panel drawn by `draw_size`, and keep dips to nearly zero from squeezing the rest."""
    if not panel.lines:
        panel.set(xlabel=xlabel, ylabel=ylabel, title=title, xticks=[], yticks=[])
        panel.text(0.5, 0.5, "exactly zero", ha="center", transform=panel.transAxes)
        return
    panel.set_yscale("log")
    sizes = [np.asarray(line.get_ydata(), float) for line in panel.lines]
    top = max(np.nanmax(size) for size in sizes)
    # What starts from zero has only rounding in its first record.
    later = [size[1:] if np.isfinite(size).sum() > 2 else size for size in sizes]
    bottom = min(np.nanpercentile(size, 1, method="lower") for size in later)
    panel.set_ylim(max(bottom, top * 10.0**-decades) / 3, top * 3)
    finish_linear(panel, ylabel, title, xlabel)


def log_ticks(panel: Axes, places: list[float]) -> None:
    """A logarithmic horizontal axis that is marked only at these places."""
    panel.set_xscale("log")
    panel.set_xticks(places, [f"{place:.3g}" for place in places])
    panel.set_xticks([], minor=True)


def draw_map(
    panel: Axes, across: np.ndarray, up: np.ndarray, values: np.ndarray, label: str, **style: Any
) -> Any:
    """Draw `values[across, up]` with a colour bar, by default red and blue about 0. Returns the mesh."""
    if "cmap" not in style:
        top = largest(values) or 1
        style = {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
    mesh = panel.pcolormesh(_edges(across), _edges(up), values.T, rasterized=True, **style)
    panel.figure.colorbar(
        mesh, ax=panel, label=label, pad=0.03, format=None if "norm" in style else Numbers()
    )
    return mesh


def keep_true_shape(panel: Axes) -> None:
    """For a map whose two axes measure the same: draw a circle as one, unless the map would be a strip."""
    if 1 / _MOST_OBLONG <= np.ptp(panel.get_xlim()) / np.ptp(panel.get_ylim()) <= _MOST_OBLONG:
        panel.set_aspect("equal")
        # Or its colour bar would be taller than it.
        cast(Figure, panel.figure).set_layout_engine(Layout(compress=True))


def _edges(nodes: np.ndarray) -> np.ndarray:
    """The edges of the cells about these nodes."""
    if len(nodes) == 1:
        return nodes[0] + np.array([-0.5, 0.5])
    middles = (nodes[1:] + nodes[:-1]) / 2
    return np.concatenate([[2 * nodes[0] - middles[0]], middles, [2 * nodes[-1] - middles[-1]]])
