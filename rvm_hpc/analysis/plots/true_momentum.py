"""From a snapshot's f in canonical transverse momentum P to one in the true momentum, P − (q/m)A."""

import numpy as np

from rvm_hpc.storage.snapshots import Component, Snapshot

_CELLS = 96  # along each axis of true momentum


def in_true_momentum(
    snapshot: Snapshot, mesh: Component, values: np.ndarray, labels: list[str], axis: str
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes along `axis`, "py" or "pz", and `values` on them. Their `labels` must begin with x."""
    key, number = f"species.{mesh.species}", "xyz".index(axis[1])
    potential, grid = snapshot.meshes["A" + axis[1]], snapshot.grids[str(mesh.species)]
    ratio = snapshot.settings[f"{key}.charge"] / snapshot.settings[f"{key}.mass"]
    shifts = ratio * np.interp(mesh.axes["x"], potential.axes["x"], potential.values)
    low, high, points = grid.p_min[number], grid.p_max[number], grid.points[number]
    edges, cell = np.linspace(low - shifts.max(), high - shifts.min(), _CELLS + 1, retstep=True)

    # Each node's particles fill its own cell or, if the species is cold, one of the new cells.
    old_cell = (high - low) / points
    centres = mesh.axes[axis] - shifts[:, None]
    below = np.clip((edges - centres[..., None]) / (old_cell if points > 1 else cell) + 0.5, 0, 1)
    shares = np.diff(below) * (old_cell / cell)  # (x, old nodes, new nodes)
    lines = np.moveaxis(values, labels.index(axis), -1)
    moved = (lines.reshape(len(lines), -1, points) @ shares).reshape(*lines.shape[:-1], _CELLS)
    return (edges[1:] + edges[:-1]) / 2, np.moveaxis(moved, -1, labels.index(axis))
