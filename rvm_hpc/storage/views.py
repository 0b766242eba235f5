"""A view of f for a snapshot: f in a region of space, or its integral over some axes."""

import math
from collections.abc import Sequence

import numpy as np

from rvm_hpc.backend.output import bind_projection
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.schema.output import Region
from rvm_hpc.numerics.mesh import Mesh, MomentumGrid, Rows
from rvm_hpc.parallel.world import World
from rvm_hpc.storage.openpmd import Axis

_OUTSIDE = -1  # in place of the row of the sums, for a row of f outside the region


def axes_of(labels: Sequence[str], nodes: Sequence[np.ndarray], spacing: Sequence[float]) -> list[Axis]:
    """An axis for each array of nodes. Further labels go unused."""
    return [
        Axis(label, first=along[0], spacing=step, points=len(along))
        for label, along, step in zip(labels, nodes, spacing, strict=False)
    ]


class View:
    """f within `region`, integrated over the axes that `labels` leaves out. No labels means all axes.

    Like f it is a matrix: its rows are the points of the kept axes of `space`, and its columns those of the
    kept axes of `momentum`. It is made from this rank's `rows` of f, a tile of columns at a time. For an
    integral, call `start`, `add` for each tile, and `finish`. Otherwise call `part_of` for each tile.
    """

    rows: Rows
    """The row of the view that each of this rank's points in the region belongs to."""

    def __init__(
        self, labels: Sequence[str], region: Region, mesh: Mesh, grid: MomentumGrid, rows: Rows
    ) -> None:
        self.region = region
        inside = mesh.inside(region)
        nodes_inside = [nodes[kept] for nodes, kept in zip(mesh.axes, inside, strict=True)]
        all_space = axes_of(SPACE_AXES, nodes_inside, mesh.spacing)
        self._all_momentum = axes_of(MOMENTUM_AXES, grid.axes, grid.spacing)
        all_axes = all_space + self._all_momentum
        self._labels = labels or [axis.label for axis in all_axes]
        self.space = [axis for axis in all_space if axis.label in self._labels]
        self.momentum = [axis for axis in self._all_momentum if axis.label in self._labels]
        self.is_integral = len(self._labels) < len(all_axes)
        self._integrates_space = len(self.space) < len(all_space)
        self._weight = math.prod(axis.spacing for axis in all_axes if axis.label not in self._labels)

        self._shape_of_f = (len(rows), grid.size)
        indices = mesh.places(rows, inside)
        self._rows_inside = np.flatnonzero(indices[0] >= 0)
        self.rows = self._flattened(all_space, indices[:, self._rows_inside])

    def part_of(self, tile: np.ndarray, first: int) -> np.ndarray:
        """The values at `rows`, from a tile that begins at column `first` and may reach beyond f."""
        own_rows, columns = self._shape_of_f
        # A slice copies nothing.
        rows = slice(None) if len(self._rows_inside) == own_rows else self._rows_inside
        return tile[rows, : columns - first]

    def start(self, number_type: np.dtype) -> None:
        """Make room for the sums, and bind `add(tile, first)`, where `first` is the tile's first column."""
        sum_of_row = np.full(self._shape_of_f[0], _OUTSIDE)
        if self._integrates_space:  # ranks add to the same rows, so each has them all
            height = math.prod(axis.points for axis in self.space)
            sum_of_row[self._rows_inside] = self.rows
        else:
            height = len(self._rows_inside)
            sum_of_row[self._rows_inside] = np.arange(height)
        self._sums = np.zeros((height, math.prod(axis.points for axis in self.momentum)))

        # The kernel takes a row of f as lines along the last axis of momentum.
        *across, along = self._all_momentum
        line_starts = np.indices([*(axis.points for axis in across), 1]).reshape(len(self._all_momentum), -1)
        column_of_line = self._flattened(self._all_momentum, line_starts)
        self.add = bind_projection(
            self._sums,
            sum_of_row,
            column_of_line,
            line_length=along.points,
            keeps_lines=along in self.momentum,
            number_type=number_type,
        )

    def finish(self, world: World) -> tuple[Rows, np.ndarray]:
        """Collective. The rows of the integral that this rank is to write, and their values."""
        self._sums *= self._weight
        if not self._integrates_space:
            return self.rows, self._sums
        world.sum_in_place(self._sums)
        return range(len(self._sums) if world.is_root else 0), self._sums

    def _flattened(self, axes: Sequence[Axis], indices: np.ndarray) -> np.ndarray:
        """The number of each point in C order over the kept axes. `indices` is (axes, points)."""
        numbers = np.zeros(indices.shape[1], np.int64)
        for axis, index in zip(axes, indices, strict=True):
            if axis.label in self._labels:
                numbers = numbers * axis.points + index
        return numbers
