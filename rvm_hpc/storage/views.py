"""f in a region of space, or integrated over some of its axes, built up a tile at a time."""

import math
from collections.abc import Sequence

import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.schema.output import Region
from rvm_hpc.kernels.output.tiles import project
from rvm_hpc.numerics.mesh import Mesh, MomentumGrid, Rows
from rvm_hpc.parallel.world import World
from rvm_hpc.storage.openpmd import Axis


def axes_of(labels: Sequence[str], nodes: Sequence[np.ndarray], spacing: Sequence[float]) -> list[Axis]:
    return [
        Axis(label, at[0], step, len(at)) for label, at, step in zip(labels, nodes, spacing, strict=False)
    ]


class View:
    """A matrix like f, of the kept points of `space` by the kept points of `momentum`.

    With no `labels`, all axes are kept.
    """

    def __init__(
        self, labels: Sequence[str], region: Region, mesh: Mesh, grid: MomentumGrid, rows: Rows
    ) -> None:
        inside = mesh.inside(region)
        space = axes_of(
            SPACE_AXES, [at[kept] for at, kept in zip(mesh.axes, inside, strict=True)], mesh.spacing
        )
        momentum = axes_of(MOMENTUM_AXES, grid.axes, grid.spacing)
        self._labels = labels = labels or [axis.label for axis in space + momentum]
        self.space, self.momentum = (
            [axis for axis in axes if axis.label in labels] for axes in (space, momentum)
        )
        self.is_integral = len(labels) < len(space + momentum)
        self._weight = math.prod(axis.spacing for axis in space + momentum if axis.label not in labels)

        places = mesh.places(rows, inside)
        self._own = np.flatnonzero(places[0] >= 0)  # this rank's rows in the region
        self.rows: Rows = self._targets(space, places[:, self._own])
        # With all of space kept, a rank's rows stay its own. Otherwise the ranks' sums overlap.
        self._overlaps = len(self.space) < len(space)
        self._row_targets = np.full(len(rows), -1)
        self._row_targets[self._own] = self.rows if self._overlaps else range(len(self._own))
        self._momentum, self._columns = momentum, grid.size

    def part_of(self, tile: np.ndarray, first: int) -> np.ndarray:
        """The values at `rows` of a view that is no integral."""
        return tile[self._own if len(self._own) < len(tile) else slice(None), : self._columns - first]

    def start(self) -> None:
        """Make room for the sums, which only an integral needs."""
        height = math.prod(axis.points for axis in self.space) if self._overlaps else len(self._own)
        self._sums = np.zeros((height, math.prod(axis.points for axis in self.momentum)))
        *others, last = self._momentum
        starts = np.indices([*(axis.points for axis in others), 1]).reshape(len(self._momentum), -1)
        lines = self._targets(self._momentum, starts), last.points, last in self.momentum
        self.add = project.bind_first(5, self._sums, self._row_targets, *lines, np.zeros((1, 1)), 0)

    def finish(self, world: World) -> tuple[Rows, np.ndarray]:
        """Collective. This rank's part of the result: its rows, and their values."""
        self._sums *= self._weight
        if not self._overlaps:
            return self.rows, self._sums
        world.sum_in_place(self._sums)
        return range(len(self._sums) * world.is_root), self._sums

    def _targets(self, axes: Sequence[Axis], indices: np.ndarray) -> np.ndarray:
        """Where points with these indices along `axes` fall among the flattened points of the kept ones."""
        targets = np.zeros(indices.shape[1], np.int64)
        for axis, index in zip(axes, indices, strict=True):
            if axis.label in self._labels:
                targets = targets * axis.points + index
        return targets
