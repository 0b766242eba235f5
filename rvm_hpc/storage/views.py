"""f integrated over some of its axes, built up a chunk of columns at a time."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.parallel.world import World
from rvm_hpc.storage.openpmd import Axis


class View:
    """A matrix like f, of the kept points of space by the kept points of momentum."""

    def __init__(
        self, labels: Collection[str], space: Sequence[Axis], momentum: Sequence[Axis], rows: Rows
    ) -> None:
        self._labels, self._momentum = labels, momentum
        kept_space = [axis for axis in space if axis.label in labels]
        kept_momentum = [axis for axis in momentum if axis.label in labels]
        self._weight = math.prod(axis.spacing for axis in [*space, *momentum] if axis.label not in labels)
        # With all of space kept, a rank's rows stay its own. Otherwise the ranks' sums overlap.
        self._overlaps = len(kept_space) < len(space)
        self._rows = rows
        self._target_rows = self._targets(space, rows) if self._overlaps else np.arange(len(rows))
        height = math.prod(axis.points for axis in kept_space) if self._overlaps else len(rows)
        self._sums = np.zeros((height, math.prod(axis.points for axis in kept_momentum)))

    def add(self, columns: slice, values: np.ndarray) -> None:
        targets = self._targets(self._momentum, range(columns.start, columns.start + values.shape[1]))
        flat = self._target_rows[:, None] * self._sums.shape[1] + targets
        np.add.at(self._sums.reshape(-1), flat.ravel(), values.ravel())

    def finish(self, world: World) -> tuple[Rows, np.ndarray]:
        """Collective. This rank's part of the result: its rows, and their values."""
        self._sums *= self._weight
        if not self._overlaps:
            return self._rows, self._sums
        world.sum_in_place(self._sums)
        return range(len(self._sums) * world.is_root), self._sums

    def _targets(self, axes: Sequence[Axis], points: Rows) -> np.ndarray:
        """Where these flattened points of `axes` fall among the flattened points of the kept ones."""
        indices = np.unravel_index(np.array(points, int), [axis.points for axis in axes])
        targets = np.zeros(len(points), np.intp)
        for axis, index in zip(axes, indices, strict=True):
            if axis.label in self._labels:
                targets = targets * axis.points + index
        return targets
