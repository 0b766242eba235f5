"""Views of f from a run's snapshots, whether these hold all of it or only some of its integrals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rvm_hpc.analysis.history import Run, directory_of
from rvm_hpc.analysis.plots.picture import Picture
from rvm_hpc.analysis.plots.true_momentum import in_true_momentum
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.errors import CaseError
from rvm_hpc.storage.snapshots import Component, Snapshot, list_snapshots, read_snapshot


class View(NamedTuple):
    """The axes of f to keep, and the region of space that it is integrated over."""

    axes: tuple[str, ...]
    region: str  # in words, or empty for the whole box


def snapshots_of(run: Run) -> list[Snapshot]:
    directory = directory_of(run)
    if not (paths := list_snapshots(directory)):
        if not directory.is_dir():
            raise CaseError(f"{directory} does not exist. Give the directory of a run.")
        raise CaseError(f"{directory} has no snapshots of f. Set output.snapshot_every in the case.")
    return [read_snapshot(path) for path in paths]


def species_in(snapshot: Snapshot) -> list[str]:
    return list(dict.fromkeys(mesh.species for mesh in snapshot.meshes.values() if mesh.species is not None))


def distributions(snapshot: Snapshot, species: str) -> list[Component]:
    """The meshes that hold a species' f, whole or as views, and not its moments."""
    return [
        mesh
        for name, mesh in snapshot.meshes.items()
        if mesh.species == species
        and not name.endswith(("_density", "_Jx", "_Jy", "_Jz", "_Cx", "_Cy", "_Cz"))
    ]


def views_of(meshes: list[Component], axes: Sequence[str] | None) -> list[View]:
    """The views with the given axes, one in each region that has them. Without `axes`, the usual ones."""
    views: list[View] = []
    for mesh in meshes:
        extended = [label for label, nodes in mesh.axes.items() if len(nodes) > 1]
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


def _unfolds(mesh: Component, label: str) -> bool:
    """Whether even a single node along this axis becomes a range of true momenta."""
    return mesh.is_canonical and "x" in mesh.axes and label in ("py", "pz")


def meshes_with(snapshot: Snapshot, species: str, view: View) -> list[Component]:
    """The meshes from which this view can be made."""
    meshes = distributions(snapshot, species)
    return [mesh for mesh in meshes if mesh.region == view.region and set(view.axes) <= set(mesh.axes)]


def picture_of(snapshot: Snapshot, species: str, view: View) -> Picture:
    mesh = best_mesh(snapshot, species, view)
    # A copy of the mesh is read, since a mesh keeps its values, and an animation has many.
    labels, axes, values = list(mesh.axes), dict(mesh.axes), replace(mesh).values
    for label in view.axes:
        if _unfolds(mesh, label):
            axes[label], values = in_true_momentum(snapshot, mesh, values, labels, label)
    cell = np.prod([_spacing(snapshot, mesh, label) for label in labels if label not in view.axes])
    values = np.einsum(values, range(len(labels)), [labels.index(label) for label in view.axes])
    return Picture({label: axes[label] for label in view.axes}, cell * values)


def best_mesh(snapshot: Snapshot, species: str, view: View) -> Component:
    """The smallest, but in canonical momentum one that has x, without which the true momentum is lost."""
    meshes = meshes_with(snapshot, species, view)
    return min(meshes, key=lambda mesh: (mesh.is_canonical and "x" not in mesh.axes, len(mesh.axes)))


def _spacing(snapshot: Snapshot, mesh: Component, label: str) -> float:
    if label in MOMENTUM_AXES and (box := snapshot.grids.get(str(mesh.species))):  # it may have one node
        axis = MOMENTUM_AXES.index(label)
        return (box.p_max[axis] - box.p_min[axis]) / box.points[axis]
    return float(np.diff(mesh.axes[label][:2]).prod())
