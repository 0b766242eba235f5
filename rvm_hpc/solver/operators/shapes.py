"""A function of space and momentum, held as the few distinct shapes that it takes in momentum."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case import Formula
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.kernels.collisions.lines import whole_vectors
from rvm_hpc.kernels.collisions.local_moments import LOCAL_MOMENTS
from rvm_hpc.kernels.collisions.shapes import ShapeWork, add_shapes
from rvm_hpc.solver.operators.base import Points

_PIECE = 2**15  # points evaluated at a time
_ALIKE = 1e-13  # of their peak: two shapes that differ by less are one


class Shapes:
    """At each row the function is `heights[row]` times a shape, whose sums of 1 and K are `sums[row]`.

    `add` adds `amounts` of those shapes to f. With `replaces`, see `ShapeWork`.
    """

    def __init__(self, points: Points, name: str, formula: Formula, replaces: bool) -> None:
        self._points, self._name, self._formula, self._replaces = points, name, formula, replaces
        self._grid, rows = points.species[name].grid, len(points.coordinates["x"])
        self.heights, self.amounts = np.zeros((2, rows))
        self.sums, self.moments = np.zeros((rows, 2)), np.zeros((rows if replaces else 0, LOCAL_MOMENTS))
        self._which = np.zeros(rows, np.int64)

    def evaluate(self, time: float, rows: np.ndarray) -> None:
        """At the given rows. It is taken to be 0 at the others."""
        self.heights[:] = self.sums[:] = 0.0
        line, same_everywhere = self._grid.shape[-1], self._formula.variables.isdisjoint(SPACE_AXES)
        shapes = np.zeros((1, self._grid.size // line, whole_vectors(line)))
        square = sum(p**2 for p in np.ix_(*self._grid.axes))
        kinetic = np.ravel(square / (1 + np.sqrt(1 + square * self._points.case.physics.inverse_c2)))
        probe = np.sin(np.arange(self._grid.size))
        known: dict[float, int] = {}
        count = 0
        for row, values in self._rows(time, rows[:1] if same_everywhere else rows):
            height = values.sum() if self._replaces else values[np.abs(values).argmax()]
            if height == 0 or (self._replaces and abs(height) < 1e-200):
                continue
            shape = (values / height).reshape(-1, line)
            peak, key = np.abs(shape).max(), round(float(shape.ravel() @ probe), 10)
            if key not in known or np.abs(shapes[known[key], :, :line] - shape).max() > _ALIKE * peak:
                if count == len(shapes):  # in place, since there may be as many shapes as rows
                    shapes.resize((min(count + count // 4 + 1, len(rows)), *shapes.shape[1:]), refcheck=False)
                shapes[count, :, :line], known[key], count = shape, count, count + 1
            where = rows if same_everywhere else row
            self._which[where], self.heights[where] = known[key], height
            self.sums[where] = shape.sum(), shape.ravel() @ kinetic
        work = ShapeWork(
            shapes.reshape(len(shapes), -1), self._which, self.amounts, self._replaces, self.moments
        )
        self.add = add_shapes.bind(self._points.workers, self._points.lines(self._name), work)

    def _rows(self, time: float, rows: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        grid, step = self._grid, max(1, _PIECE // self._grid.size)
        momenta = dict(zip(MOMENTUM_AXES, np.ix_(*grid.axes), strict=False))
        for first in range(0, len(rows), step):
            some, to_columns = rows[first : first + step], (-1, *(1,) * len(grid.shape))
            where = {axis: x[some].reshape(to_columns) for axis, x in self._points.coordinates.items()}
            values = np.broadcast_to(self._formula(**where, **momenta, t=time), (len(some), *grid.shape))
            yield from zip(some, values.reshape(len(some), -1), strict=True)
