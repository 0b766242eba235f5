"""The total of a source that has become narrower than the cells of momentum."""

from collections.abc import Callable, Mapping

import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.numerics.mesh import MomentumGrid

_AROUND = np.arange(-3, 4)  # the cells about a peak
_AT_THEIR_ENDS = 2e-3  # of the peak. A Maxwellian that is higher there sums to its total within 1e-5
_PARTS = (np.arange(32) + 0.5) / 32 - 0.5  # of a cell


def totals_over_sums(
    function: Callable[..., np.ndarray],
    where: Mapping[str, np.ndarray],
    values: np.ndarray,
    grid: MomentumGrid,
) -> np.ndarray:
    """For each row, the factor that makes the sum of `values` (rows, columns) the function's integral.

    It is found along each axis through the peak, so it is exact for a product of factors, one to an axis.
    `where` has the function's other arguments at each row.
    """
    rows, factors = np.arange(len(values))[:, None], np.ones(len(values))
    peaks = np.unravel_index(np.abs(values).argmax(axis=1)[:, None], grid.shape)
    for axis, count in enumerate(grid.shape):
        if count < len(_AROUND):
            continue
        nodes = np.clip(peaks[axis], _AROUND[-1], count - 1 - _AROUND[-1]) + _AROUND
        columns = np.ravel_multi_index((*peaks[:axis], nodes, *peaks[axis + 1 :]), grid.shape)
        line = np.abs(values[rows, columns])
        is_narrow = np.maximum(line[:, 0], line[:, -1]) < _AT_THEIR_ENDS * line.max(axis=1)
        if is_narrow.any():
            p = [along[peak[is_narrow]] for along, peak in zip(grid.axes, peaks, strict=True)]
            p[axis] = grid.axes[axis][nodes[is_narrow]][..., None] + _PARTS * grid.spacing[axis]
            p[axis] = p[axis].reshape(len(p[axis]), -1)
            others = {name: one[is_narrow, None] for name, one in where.items()}
            finer = np.abs(function(**others, **dict(zip(MOMENTUM_AXES, p, strict=False))))
            factors[is_narrow] *= finer.mean(axis=1) / line[is_narrow].mean(axis=1)
    return factors
