"""A reflecting wall on a grid of px that is not symmetric.

Reversed, such a grid lies elsewhere along px, so the image of f is interpolated back onto it. What then lies
beyond the grid is lost. That counts as having left through the wall, and a run stops before it can matter.
"""

from functools import partial

import numpy as np

from rvm_hpc.errors import RunError
from rvm_hpc.numerics.mesh import MomentumGrid
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.terms.conductors import CROSSED_PARTICLES, SIDES

_MOST_LOST = 1e-4  # of a species


class ImageShift:
    """Moves rows whose columns have been reversed along px onto the nodes of their grid."""

    def __init__(self, grid: MomentumGrid) -> None:
        from rvm_hpc.numerics.regridding import CellMap, along  # which needs SciPy

        self._points = points = grid.shape[0]
        cells = CellMap((grid.p_min[0] + grid.p_max[0]) / grid.spacing[0] - 0.5, 1.0, points)
        resampling = cells.reading(cells.nodes, points, (cells.nodes >= 0) & (cells.nodes < points))
        self._shifted = partial(along, 1, resampling)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """The result is not negative where the rows are not."""
        lines = rows.reshape(len(rows), self._points, -1)
        lowest = lines.min(axis=1, keepdims=True, initial=0.0)
        return np.maximum(self._shifted(lines), lowest).reshape(rows.shape)


class ReflectionLosses:
    """Watches the species whose reflection is not exact."""

    def __init__(self, context: Context, budget: Budget) -> None:
        self._context, self._budget = context, budget
        self._watched = [
            (side, index, name)
            for index, (name, grid) in enumerate(context.grids.items())
            for side, end in enumerate(context.case.ends_of(name))
            if end == "reflecting" and not grid.is_symmetric_in_px
        ]

    def stop_if_large(self, counts: np.ndarray) -> None:
        """`counts` are each species' Σf, averaged over space."""
        for side, index, name in self._watched:
            grid, gone = self._context.grids[name], [self._budget.running[one] for one in CROSSED_PARTICLES]
            inside = counts[index] * grid.cell_volume * self._context.mesh.volume
            if abs(gone[side][index]) > _MOST_LOST * (abs(inside) + abs(gone[1 - side][index])):
                widest = max(-grid.p_min[0], grid.p_max[0])
                raise RunError(
                    f"by t = {self._context.clock.time:g} the {SIDES[side]} wall has failed to reflect over "
                    f"{_MOST_LOST:g} of species {name!r}. Its grid of px, from {grid.p_min[0]:g} to "
                    f"{grid.p_max[0]:g}, does not hold their reversed momenta. Let species.{name}.p_min and "
                    f"p_max run from {-widest:g} to {widest:g} along px."
                )
