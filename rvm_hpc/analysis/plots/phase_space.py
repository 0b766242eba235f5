"""Pictures of f from a run's snapshots, whether these hold all of it or reduced views."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvm_hpc.analysis.plots.fields import nearest
from rvm_hpc.analysis.plots.laboratory import add_laboratory_axes
from rvm_hpc.analysis.plots.style import SEQUENTIAL, draw_map, panels, plain, render, signed_colours
from rvm_hpc.analysis.saving import save_bytes
from rvm_hpc.case.units import Reference
from rvm_hpc.errors import CaseError
from rvm_hpc.storage.snapshots import Component, Snapshot, list_snapshots, read_snapshot

View = tuple[str, ...]

MOST_FRAMES = 100
FRAME_DOTS_PER_INCH = 80
FRAME_MILLISECONDS = 120


@dataclass(frozen=True)
class Picture:
    """f integrated down to one or two axes."""

    axes: dict[str, np.ndarray]
    values: np.ndarray

    def departure(self, first: "Picture") -> tuple[str, np.ndarray]:
        """What shows a small wave: f less its mean over space or, with no axis of space, less its start."""
        space = tuple(place for place, label in enumerate(self.axes) if not label.startswith("p"))
        if space:
            return "f less its mean over space", self.values - self.values.mean(axis=space, keepdims=True)
        return "f less its first snapshot", self.values - first.values


def snapshots_of(directory: str | PathLike[str]) -> list[Snapshot]:
    paths = list_snapshots(Path(directory))
    if not paths:
        raise CaseError(f"{directory} has no snapshots of f. Set output.snapshot_every in the case.")
    return [read_snapshot(path) for path in paths]


def species_in(snapshot: Snapshot) -> list[str]:
    return list(dict.fromkeys(mesh.species for mesh in snapshot.meshes.values() if mesh.species is not None))


def _distributions(snapshot: Snapshot, species: str) -> list[Component]:
    """The whole f or its views, as against the moments."""
    return [
        mesh
        for name, mesh in snapshot.meshes.items()
        if mesh.species == species and not name.endswith(("_density", "_Jx", "_Jy", "_Jz"))
    ]


def _default_views(meshes: list[Component]) -> list[View]:
    views: list[View] = []
    for mesh in meshes:
        pairs = [pair for pair in [("x", "px"), ("y", "py"), ("px", "py")] if set(pair) <= set(mesh.axes)]
        views += pairs or [tuple(mesh.axes)[-2:]]
    return list(dict.fromkeys(views))


def _picture(snapshot: Snapshot, species: str, view: View) -> Picture:
    meshes = _distributions(snapshot, species)
    holding = [mesh for mesh in meshes if set(view) <= set(mesh.axes)]
    if not holding or not 0 < len(set(view)) == len(view) <= 2:
        held = " and ".join(f"f({', '.join(mesh.axes)})" for mesh in meshes)
        raise CaseError(
            f"The snapshots hold {held}. A view is one or two of those axes, not {', '.join(view)}."
        )
    mesh = min(holding, key=lambda mesh: len(mesh.axes))
    labels = list(mesh.axes)
    cell = np.prod([np.diff(nodes[:2]).prod() for label, nodes in mesh.axes.items() if label not in view])
    # A copy of the mesh is read, since a mesh keeps its values, and an animation has many.
    values = np.einsum(replace(mesh).values, range(len(labels)), [labels.index(label) for label in view])
    return Picture({label: mesh.axes[label] for label in view}, cell * values)


class _Stage:
    """A figure with two panels for each view, on which any of the given snapshots can be shown."""

    def __init__(
        self, first: Snapshot, shown: list[Snapshot], species: str | None, view: Sequence[str] | None
    ) -> None:
        known = species_in(first)
        if species is not None and species not in known:
            raise CaseError(f"The run has no species {species!r}. Name one of: {', '.join(known)}.")
        self._species = known[0] if species is None else species
        self._times = [snapshot.time for snapshot in shown]
        views = [tuple(view)] if view else _default_views(_distributions(shown[-1], self._species))
        self.figure, axes = panels(2 * len(views), " ")
        self._artists: list[tuple[Callable[[np.ndarray], object], np.ndarray]] = []
        for place, each in enumerate(views):
            start = _picture(first, self._species, each)
            pictures = [_picture(snapshot, self._species, each) for snapshot in shown]
            whole = np.array([picture.values for picture in pictures])
            departures = np.array([picture.departure(start)[1] for picture in pictures])
            left, right = axes[2 * place : 2 * place + 2]
            self._draw(left, start.axes, whole, f"f({', '.join(each)})", signed=False)
            self._draw(right, start.axes, departures, start.departure(start)[0], signed=True)
        if reference := Reference.in_settings(first.settings):
            add_laboratory_axes(self.figure, reference)

    def _draw(
        self, panel: Axes, axes: dict[str, np.ndarray], frames: np.ndarray, label: str, signed: bool
    ) -> None:
        names = [f"$p_{axis[1]}$" if axis.startswith("p") else axis for axis in axes]
        across, *up = axes.values()
        if up:
            top = float(np.abs(frames).max())
            colours = signed_colours(top) if signed else {"cmap": SEQUENTIAL, "vmin": 0, "vmax": top or 1}
            mesh = draw_map(panel, across, up[0], frames[-1], label, **colours)
            self._artists.append((mesh.set_array, frames.transpose(0, 2, 1)))
        else:
            (line,) = panel.plot(across, frames[-1])
            panel.update_datalim([(across[0], frames.min()), (across[0], frames.max())])
            self._artists.append((line.set_ydata, frames))
        panel.set(xlabel=names[0], ylabel=names[1] if up else label)

    def show(self, frame: int) -> Figure:
        for update, frames in self._artists:
            update(frames[frame])
        self.figure.suptitle(plain(f"{self._species} at t = {self._times[frame]:g}"))
        return self.figure


def phase_space(
    directory: str | PathLike[str],
    species: str | None = None,
    view: Sequence[str] | None = None,
    time: float | None = None,
) -> Figure:
    """One species' f (by default the first's), in the snapshot nearest to `time` or in the last.

    `view` is the one or two axes to keep, such as ("x", "px"). f is integrated over the rest.
    """
    snapshots = snapshots_of(directory)
    shown = snapshots[nearest(np.array([snapshot.time for snapshot in snapshots]), time)]
    return _Stage(snapshots[0], [shown], species, view).show(0)


def animate(
    directory: str | PathLike[str],
    path: str | PathLike[str],
    species: str | None = None,
    view: Sequence[str] | None = None,
) -> Path:
    """Write `phase_space` over time as a GIF, on fixed colour scales."""
    snapshots = snapshots_of(directory)
    shown = snapshots[:: -(-len(snapshots) // MOST_FRAMES)]
    stage = _Stage(snapshots[0], shown, species, view)
    stage.figure.set_dpi(FRAME_DOTS_PER_INCH)
    frames = []
    for frame in range(len(shown)):
        frames.append(render(stage.show(frame)))
        stage.figure.set_layout_engine("none")  # or the panels would shift from frame to frame
    movie = io.BytesIO()
    frames[0].save(movie, "GIF", save_all=True, append_images=frames[1:], duration=FRAME_MILLISECONDS, loop=0)
    return save_bytes(movie.getvalue(), Path(path))
