"""The image in a reflecting wall, on a grid of px that is not symmetric.

Reversed, such a grid lies elsewhere along px, so the image of f is interpolated back onto it.
"""

from functools import partial

import numpy as np

from rvm_hpc.numerics.mesh import MomentumGrid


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
