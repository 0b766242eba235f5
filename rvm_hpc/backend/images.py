"""The kernels that transforms between conducting walls add to the FFT."""

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.kernels.images import add_at_walls, fill_period


def bind_period(box: np.ndarray, signs: np.ndarray, period: np.ndarray, points_along_x: int) -> Call:
    """The call that fills `period` with `box` and its image. Both are (points, components)."""
    box, period = (
        box.reshape(points_along_x, -1, len(signs)),
        period.reshape(2 * points_along_x, -1, len(signs)),
    )
    return fill_period.bind(box, signs, period)


def bind_wall_charge(
    at_walls: np.ndarray, change: np.ndarray, amplitudes: np.ndarray, components: np.ndarray
) -> Call:
    """The call that adds `change @ at_walls` times itself to each of some components of `amplitudes`."""
    lines = amplitudes.reshape(len(change), len(amplitudes) // len(change), amplitudes.shape[1])
    return add_at_walls.bind(np.ascontiguousarray(at_walls), np.ascontiguousarray(change), lines, components)
