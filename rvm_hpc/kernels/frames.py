"""E and B between the directions of each mode's frame, as `fields` stores them, and the Cartesian axes.

A row of `cartesian` is E and then cB. Of E, only the `chosen` (modes, direction) are kept.
"""

import numpy as np

from rvm_hpc.kernels.fields import ELECTRIC, MAGNETIC
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.kernel import Kernel

Vector = tuple[complex, complex, complex]


@inline
def _turned(vector: Vector, is_mean: bool) -> Vector:
    """i k̂ × it, which takes H to cB and back. The mean stays as it is."""
    return vector if is_mean else (0j, -1j * vector[2], 1j * vector[1])


@inline
def _along(direction: np.ndarray, vector: np.ndarray) -> complex:
    return direction[0] * vector[0] + direction[1] * vector[1] + direction[2] * vector[2]


@Kernel
def to_cartesian(
    fields: np.ndarray, frames: np.ndarray, is_mean: np.ndarray, chosen: np.ndarray, cartesian: np.ndarray
) -> None:
    for mode in range(len(fields)):
        h = fields[mode, :, MAGNETIC]
        cb = _turned((h[0], h[1], h[2]), is_mean[mode])
        for axis in range(3):
            electric = magnetic = 0j
            for d in range(3):
                electric += frames[mode, d, axis] * chosen[mode, d] * fields[mode, d, ELECTRIC]
                magnetic += frames[mode, d, axis] * cb[d]
            cartesian[mode, axis], cartesian[mode, 3 + axis] = electric, magnetic


@Kernel
def from_cartesian(
    fields: np.ndarray, frames: np.ndarray, is_mean: np.ndarray, chosen: np.ndarray, cartesian: np.ndarray
) -> None:
    for mode in range(len(fields)):
        frame, cb = frames[mode], cartesian[mode, 3:]
        h = _turned((_along(frame[0], cb), _along(frame[1], cb), _along(frame[2], cb)), is_mean[mode])
        for d in range(3):
            fields[mode, d, ELECTRIC] = _along(frame[d], cartesian[mode]) if chosen[mode, d] else 0j
            fields[mode, d, MAGNETIC] = h[d]
