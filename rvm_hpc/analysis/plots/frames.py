"""One figure that can show f at any of several times, on fixed scales."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, SymLogNorm
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import refuse_unknown_species
from rvm_hpc.analysis.given import Value, in_code_units, plain_number
from rvm_hpc.analysis.plots.picture import on_common_axes
from rvm_hpc.analysis.plots.scales import Scale, Units, largest, momentum_label, symbol
from rvm_hpc.analysis.plots.sheet import panels
from rvm_hpc.analysis.plots.style import SEQUENTIAL, draw_map, keep_true_shape, plain
from rvm_hpc.analysis.plots.views import (
    View,
    best_mesh,
    distributions,
    meshes_with,
    picture_of,
    species_in,
    views_of,
)
from rvm_hpc.case.units import Reference
from rvm_hpc.errors import CaseError
from rvm_hpc.storage.snapshots import Snapshot

Limits = Mapping[str, Sequence[Value | None]]  # by the name of an axis, or "f"

_DECADES = 6  # of f, on a logarithmic scale
_SIGNED_DECADES = 3  # of a difference, on each side of 0


@dataclass(frozen=True)
class Choices:
    """What the user has asked to see."""

    species: str | None
    axes: Sequence[str] | None
    log: bool
    limits: Limits
    units: str

    def __post_init__(self) -> None:
        for name, ends in self.limits.items():
            is_pair = isinstance(ends, Sequence | np.ndarray) and np.ndim(np.array(ends, object)) == 1
            if not (is_pair and len(ends) == 2 and all(isinstance(end, Real | str | None) for end in ends)):
                raise CaseError(
                    f"The limits of {name} should be a lower and an upper one, such as (-2, 2) or (0, None), "
                    f"and not {ends!r}."
                )


class _Content(NamedTuple):
    """What one panel shows."""

    axes: dict[str, np.ndarray]
    frames: np.ndarray  # (time, axes…)
    label: str
    title: str
    is_signed: bool
    takes_limits: bool = True


class Frames:
    """f in each snapshot of `shown`. The views are those of the last of them.

    Each view has a panel of f, and one of f without its background if it has one. With `change` it has only
    f less that in the earliest of all `snapshots` that holds the views.
    """

    def __init__(
        self, snapshots: list[Snapshot], shown: list[Snapshot], choices: Choices, change: bool = False
    ) -> None:
        known = species_in(snapshots[0])
        refuse_unknown_species(choices.species, known)
        self._species = name = known[0] if choices.species is None else choices.species
        views = views_of(distributions(shown[-1], name), choices.axes)
        limited = dict.fromkeys([*(axis for view in views for axis in view.axes), "f"])
        if unknown := [key for key in choices.limits if key not in limited]:
            raise CaseError(
                f"There can be no limits of {unknown[0]!r}. This figure has {', '.join(limited)}."
            )

        def has_the_views(snapshot: Snapshot) -> bool:
            """The views may have been changed when the run was resumed."""
            return all(meshes_with(snapshot, name, view) for view in views)

        self._first, self._shown = next(filter(has_the_views, snapshots)), list(filter(has_the_views, shown))
        self._choices, self._reference = choices, Reference.in_settings(self._first.settings)
        self._units = Units.of(self._reference, choices.units)
        self.times = [snapshot.time for snapshot in self._shown]
        contents = [content for view in views for content in self._contents(view, change)]
        self.figure, places = panels(len(contents), columns=3 if len(contents) in (3, 5) else 2)
        # For each panel, the function that puts a frame into it.
        self._updates = [self._draw(panel, one) for panel, one in zip(places, contents, strict=True)]

    def show(self, frame: int) -> Figure:
        for update in self._updates:
            update(frame)
        self.figure.suptitle(f"{plain(self._species)} at {self._units.when(self.times[frame], self.times)}")
        return self.figure

    def _contents(self, view: View, change: bool) -> Iterator[_Content]:
        pictures = [picture_of(snapshot, self._species, view) for snapshot in self._shown]
        symbols = ", ".join(symbol(axis).strip("$") for axis in view.axes)
        label, title = f"$f({symbols})$", self._title(view)
        if change or not pictures[0].space:
            start, *pictures = on_common_axes([picture_of(self._first, self._species, view), *pictures])
            whole = np.array([picture.values for picture in pictures])
            if not change:
                yield _Content(start.axes, whole, label, title, is_signed=False)
            if change or self.times[-1] > self._first.time:
                since = f"change since {self._units.when(self._first.time, self.times)}"
                label, title = rf"$\Delta f({symbols})$", ", ".join(filter(None, [title, since]))
                yield _Content(start.axes, whole - start.values, label, title, True, takes_limits=change)
            return
        pictures = on_common_axes(pictures)
        axes = pictures[0].axes
        yield _Content(
            axes, np.array([picture.values for picture in pictures]), label, title, is_signed=False
        )
        if all(picture.is_nearly_uniform() for picture in pictures):
            departures = np.array([picture.less_its_mean() for picture in pictures])
            yield _Content(axes, departures, "$f$ less its mean over space", title, True, takes_limits=False)

    def _title(self, view: View) -> str:
        def bounds(match: re.Match[str]) -> str:
            low, high = float(match[1]), float(match[3])
            length = self._units.log("length", low, high)
            return f"{length.text(low)} ≤ {symbol(match[2])} < {length.text(high)}"

        mesh = best_mesh(self._shown[-1], self._species, view)
        stays_canonical = mesh.is_canonical and "x" not in mesh.axes and view.axes != ("px",)
        region = re.sub(r"([^ ,]+) <= (\w) < ([^ ,]+)", bounds, view.region)
        return (region + " (in canonical momentum)" * stays_canonical).strip()

    def _draw(self, panel: Axes, content: _Content) -> Callable[[int], object]:
        scales = self._scales_of_axes(content.axes)
        nodes = [scale(content.axes[axis]) for axis, scale in scales.items()]
        ends = [
            self._ends(axis, scale, along) for (axis, scale), along in zip(scales.items(), nodes, strict=True)
        ]
        labels = [
            momentum_label(scale, axis) if axis.startswith("p") else scale.label(symbol(axis))
            for axis, scale in scales.items()
        ]
        size = self._scale_of_f(scales, content.frames)
        frames = size(content.frames)
        inside = [(along >= low) & (along <= high) for along, (low, high) in zip(nodes, ends, strict=True)]
        visible = frames[np.ix_(np.arange(len(frames)), *inside)]
        low, high = self._range_of_f(content, largest(visible) or 1.0)
        is_log, label = self._choices.log, size.label(content.label)
        linear_below = 10.0 ** np.floor(np.log10(max(-low, high)) - _SIGNED_DECADES)  # for a signed logarithm
        if len(nodes) == 1:
            (line,) = panel.plot(nodes[0], frames[-1])
            if is_log and content.is_signed:
                panel.set_yscale("symlog", linthresh=linear_below)
            elif is_log:
                panel.set_yscale("log", nonpositive="mask")
            is_given = content.takes_limits and "f" in self._choices.limits
            panel.set_ylim(*((low, high) if is_given else (low, 2 * high) if is_log else _padded(visible)))
            panel.set(xlabel=labels[0], ylabel=label, title=content.title)
            panel.grid(alpha=0.25)
            _limit(panel.set_xlim, ends[0])
            return lambda frame: line.set_ydata(frames[frame])
        colours: dict[str, Any] = {"vmin": low, "vmax": high}
        if is_log and content.is_signed:
            colours = {"norm": SymLogNorm(linear_below, **colours)}
        elif is_log:
            colours, frames = {"norm": LogNorm(**colours)}, np.maximum(frames, low)
        cmap = "RdBu_r" if content.is_signed else SEQUENTIAL
        mesh = draw_map(panel, nodes[0], nodes[1], frames[-1], label, cmap=cmap, **colours)
        panel.set(xlabel=labels[0], ylabel=labels[1], title=content.title)
        _limit(panel.set_xlim, ends[0])
        _limit(panel.set_ylim, ends[1])
        if len({axis.startswith("p") for axis in scales}) == 1:
            keep_true_shape(panel)
        return lambda frame: mesh.set_array(frames[frame].T)

    def _scales_of_axes(self, axes: dict[str, np.ndarray]) -> dict[str, Scale]:
        """Two axes of one kind share their unit."""
        measures = {axis: "momentum" if axis.startswith("p") else "length" for axis in axes}
        return {
            axis: self._units.log(measure, *(axes[other] for other in axes if measures[other] == measure))
            for axis, measure in measures.items()
        }

    def _scale_of_f(self, scales: dict[str, Scale], frames: np.ndarray) -> Scale:
        """A density, times a length for each axis of space that is integrated over, for unit momentum."""
        momenta = [scale for axis, scale in scales.items() if axis.startswith("p")]
        lengths = len(self._first.meshes["Ex"].axes) - (len(scales) - len(momenta))
        size = self._units.log(f"n L^{lengths}" if lengths else "n")
        size = size.times(momenta[0], -len(momenta)) if momenta else size
        return size if self._choices.log else size.for_linear_axis(frames)

    def _ends(self, axis: str, scale: Scale, nodes: np.ndarray) -> tuple[float, float]:
        """An axis' limits as it shows them, which are infinite where none is given."""

        def read(given: Value | None, default: float) -> float:
            if given is None:
                return default
            if (number := plain_number(given)) is not None:
                return number
            kind = "speed" if axis.startswith("p") else "length"
            return float(scale(in_code_units(re.sub(r"mc\s*$", "c", str(given)), kind, self._reference)))

        low, high = map(read, self._choices.limits.get(axis, (None, None)), (-np.inf, np.inf))
        if not (low < high and ((nodes >= low) & (nodes <= high)).any()):
            raise CaseError(
                f"The limits of {axis}, {low:g} and {high:g}, hold none of its nodes, which go from "
                f"{nodes[0]:.4g} to {f'{nodes[-1]:.4g} {scale.unit}'.strip()}. Give the lower limit first."
            )
        return low, high

    def _range_of_f(self, content: _Content, top: float) -> tuple[float, float]:
        given = self._choices.limits.get("f", (None, None)) if content.takes_limits else (None, None)
        low, high = (None if end is None else plain_number(end) for end in given)
        is_log = self._choices.log and not content.is_signed
        are_numbers = [low, high].count(None) == list(given).count(None)
        if high is None:
            high = -low if content.is_signed and low else top
        if low is None:
            low = -high if content.is_signed else high * 10.0**-_DECADES if is_log else 0.0
        if not (are_numbers and (0 if is_log else -np.inf) < low < high < np.inf):
            raise CaseError(
                f"The limits of f should be two rising numbers{' above 0' * is_log}, as the figure shows "
                f"them, and not {tuple(given)}. Here f reaches {top:.3g}."
            )
        return low, high


def _padded(values: np.ndarray) -> tuple[float, float]:
    margin = 0.05 * (np.ptp(values) or largest(values) or 1)
    return values.min() - margin, values.max() + margin


def _limit(set_limits: Callable[..., object], ends: tuple[float, float]) -> None:
    set_limits(*(end if np.isfinite(end) else None for end in ends))
