"""Pictures of f from a run's snapshots, whether these hold all of it or reduced views."""

import io
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import ceil
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvm_hpc.analysis.fourier import nearest, refuse_unknown_species
from rvm_hpc.analysis.history import Run, directory_of
from rvm_hpc.analysis.plots.laboratory import add_laboratory_axes
from rvm_hpc.analysis.plots.picture import Picture, on_common_axes
from rvm_hpc.analysis.plots.style import SEQUENTIAL, draw_map, panels, plain, render, signed_colours
from rvm_hpc.analysis.plots.true_momentum import in_true_momentum
from rvm_hpc.analysis.saving import save_bytes
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.case.units import Reference
from rvm_hpc.errors import CaseError
from rvm_hpc.storage.snapshots import Component, Snapshot, list_snapshots, read_snapshot

MOST_FRAMES = 100
FRAME_DOTS_PER_INCH = 80
FRAME_MILLISECONDS = 120


class View(NamedTuple):
    """The axes of f to keep, and the region of space that it is integrated over."""

    axes: tuple[str, ...]
    region: str  # in words, or empty for the whole box


def snapshots_of(directory: Run) -> list[Snapshot]:
    directory = directory_of(directory)
    paths = list_snapshots(directory)
    if not paths:
        raise CaseError(f"{directory} has no snapshots of f. Set output.snapshot_every in the case.")
    return [read_snapshot(path) for path in paths]


def species_in(snapshot: Snapshot) -> list[str]:
    return list(dict.fromkeys(mesh.species for mesh in snapshot.meshes.values() if mesh.species is not None))


def _distributions(snapshot: Snapshot, species: str) -> list[Component]:
    """The meshes that hold a species' f, whole or as views, and not its moments."""
    return [
        mesh
        for name, mesh in snapshot.meshes.items()
        if mesh.species == species and not name.endswith(("_density", "_Jx", "_Jy", "_Jz"))
    ]


def _views(meshes: list[Component], axes: Sequence[str] | None) -> list[View]:
    """The views with the given axes, one in each region that has them. Without `axes`, the usual ones."""
    views: list[View] = []
    for mesh in meshes:
        extended = [label for label, nodes in mesh.axes.items() if len(nodes) > 1 or not mesh.region]
        usual: list[tuple[str, ...]] = [
            pair for pair in [("x", "px"), ("y", "py"), ("px", "py")] if set(pair) <= set(extended)
        ]
        choices = [tuple(axes)] if axes else usual or [tuple(extended or mesh.axes)[-2:]]
        views += [View(one, mesh.region) for one in choices if set(one) <= set(mesh.axes)]
    if axes and (not views or len(axes) > 2 or len(set(axes)) < len(axes)):
        held = " and ".join(f"f({', '.join(mesh.axes)})" for mesh in meshes)
        raise CaseError(
            f"The snapshots hold {held}. A view is one or two of those axes, not {', '.join(axes)}."
        )
    return list(dict.fromkeys(views))


def _meshes_with(snapshot: Snapshot, species: str, view: View) -> list[Component]:
    """The meshes from which this view can be made."""
    meshes = _distributions(snapshot, species)
    return [mesh for mesh in meshes if mesh.region == view.region and set(view.axes) <= set(mesh.axes)]


def _picture(snapshot: Snapshot, species: str, view: View) -> Picture:
    mesh = _best_mesh(snapshot, species, view)
    # A copy of the mesh is read, since a mesh keeps its values, and an animation has many.
    labels, axes, values = list(mesh.axes), dict(mesh.axes), replace(mesh).values
    for label in {"py", "pz"} & set(view.axes) if mesh.is_canonical and "x" in axes else ():
        axes[label], values = in_true_momentum(snapshot, mesh, values, labels, label)
    cell = np.prod([_spacing(snapshot, mesh, label) for label in labels if label not in view.axes])
    values = np.einsum(values, range(len(labels)), [labels.index(label) for label in view.axes])
    return Picture({label: axes[label] for label in view.axes}, cell * values)


def _best_mesh(snapshot: Snapshot, species: str, view: View) -> Component:
    """The smallest, but in canonical momentum one that has x, without which the true momentum is lost."""
    meshes = _meshes_with(snapshot, species, view)
    return min(meshes, key=lambda mesh: (mesh.is_canonical and "x" not in mesh.axes, len(mesh.axes)))


def _spacing(snapshot: Snapshot, mesh: Component, label: str) -> float:
    if label in MOMENTUM_AXES and (box := snapshot.grids.get(str(mesh.species))):  # it may have one node
        axis = MOMENTUM_AXES.index(label)
        return (box.p_max[axis] - box.p_min[axis]) / box.points[axis]
    return float(np.diff(mesh.axes[label][:2]).prod())


class _Frames:
    """One figure that can show f in any of the snapshots in `shown`, on fixed colour scales.

    Its views are those of the last of them. Each view has two panels: f, and f without its background. With
    `change` it has one: f less that in the earliest of all `snapshots` that holds the views.
    """

    def __init__(
        self,
        snapshots: list[Snapshot],
        shown: list[Snapshot],
        species: str | None,
        axes: Sequence[str] | None,
        change: bool = False,
    ) -> None:
        known = species_in(snapshots[0])
        refuse_unknown_species(species, known)
        self._species = name = known[0] if species is None else species
        views = _views(_distributions(shown[-1], name), axes)

        def has_the_views(snapshot: Snapshot) -> bool:
            """The views may have been changed when the run was resumed."""
            return all(_meshes_with(snapshot, name, view) for view in views)

        first, shown = next(filter(has_the_views, snapshots)), list(filter(has_the_views, shown))
        self.times = [snapshot.time for snapshot in shown]
        self.figure, places = panels(len(views) * (1 if change else 2), " ")
        # For each panel, the function that puts values into it, and its values in every frame.
        self._artists: list[tuple[Callable[[np.ndarray], object], np.ndarray]] = []
        for view in views:
            start, label = _picture(first, name, view), f"f({', '.join(view.axes)})"
            pictures = [_picture(snapshot, name, view) for snapshot in shown]
            if change or all(axis.startswith("p") for axis in view.axes):  # the start is drawn too
                start, *pictures = on_common_axes([start, *pictures])
            else:
                start, *_ = pictures = on_common_axes(pictures)
            whole = np.array([picture.values for picture in pictures])
            if change:
                drawn = [(whole - start.values, f"{label} less that at t = {first.time:g}", True)]
            else:
                departures = np.array([picture.departure(start)[1] for picture in pictures])
                drawn = [(whole, label, False), (departures, start.departure(start)[0], True)]
            mesh = _best_mesh(shown[-1], name, view)
            stays_canonical = mesh.is_canonical and "x" not in mesh.axes and view.axes != ("px",)
            title = view.region.replace("<=", "≤") + " (in canonical momentum)" * stays_canonical
            for frames, meaning, signed in drawn:
                places[0].set_title(title.strip(), fontsize="medium")
                self._draw(places.pop(0), start.axes, frames, meaning, signed)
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
        self.figure.suptitle(plain(f"{self._species} at t = {self.times[frame]:g}"))
        return self.figure


def phase_space(
    directory: Run,
    species: str | None = None,
    view: Sequence[str] | None = None,
    time: float | None = None,
) -> Figure:
    """One species' f (by default the first's), in the snapshot nearest to `time` or in the last.

    `view` is the one or two axes to keep, such as ("x", "px"). f is integrated over the rest.
    """
    snapshots = snapshots_of(directory)
    return _Frames(snapshots, [_snapshot_at(snapshots, time)], species, view).show(0)


def change(
    directory: Run,
    species: str | None = None,
    view: Sequence[str] | None = None,
    time: float | None = None,
) -> Figure:
    """One species' f less that in the first snapshot, at the time nearest to `time` or at the last.

    `view` is the one or two axes to keep, as in `phase_space`.
    """
    snapshots = snapshots_of(directory)
    return _Frames(snapshots, [_snapshot_at(snapshots, time)], species, view, change=True).show(0)


def _snapshot_at(snapshots: list[Snapshot], time: float | None) -> Snapshot:
    return snapshots[nearest(np.array([snapshot.time for snapshot in snapshots]), time)]


def animate(
    directory: Run,
    path: str | PathLike[str],
    species: str | None = None,
    view: Sequence[str] | None = None,
) -> Path:
    """Write `phase_space` over time as a GIF, on fixed colour scales."""
    snapshots = snapshots_of(directory)
    shown = snapshots[:: ceil(len(snapshots) / MOST_FRAMES)]
    pictures = _Frames(snapshots, shown, species, view)
    pictures.figure.set_dpi(FRAME_DOTS_PER_INCH)
    frames = []
    for frame in range(len(pictures.times)):
        frames.append(render(pictures.show(frame)))
        pictures.figure.set_layout_engine("none")  # or the panels would shift from frame to frame
    movie = io.BytesIO()
    frames[0].save(movie, "GIF", save_all=True, append_images=frames[1:], duration=FRAME_MILLISECONDS, loop=0)
    return save_bytes(movie.getvalue(), Path(path))
