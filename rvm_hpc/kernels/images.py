"""What a transform between conducting walls needs beside the FFT. On a small grid NumPy would take longer."""

import numpy as np

from rvm_hpc.kernels.runtime.kernel import Kernel


@Kernel
def fill_period(box: np.ndarray, signs: np.ndarray, period: np.ndarray) -> None:
    """From values (x, other points, components) to those of the box and its image, each with its sign."""
    for x in range(len(box)):
        image = len(period) - 1 - x
        for point in range(box.shape[1]):
            for component in range(len(signs)):
                value = box[x, point, component]
                period[x, point, component], period[image, point, component] = value, signs[component] * value


@Kernel
def add_at_walls(
    at_walls: np.ndarray, change: np.ndarray, amplitudes: np.ndarray, chosen: np.ndarray
) -> None:
    """For `amplitudes` (modes along x, other modes, components), it equals

    for component in chosen:
        amplitudes[..., component] += change @ at_walls @ amplitudes[..., component]
    """
    for line in range(amplitudes.shape[1]):
        for component in chosen:
            left = right = 0j
            for mode in range(len(amplitudes)):
                left += at_walls[0, mode] * amplitudes[mode, line, component]
                right += at_walls[1, mode] * amplitudes[mode, line, component]
            for mode in range(len(amplitudes)):
                amplitudes[mode, line, component] += change[mode, 0] * left + change[mode, 1] * right
