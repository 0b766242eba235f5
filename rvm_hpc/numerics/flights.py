"""What streaming for a time h does to one Fourier mode of f, for the test of stability.

For velocities v near the drift u, it multiplies the mode by exp(a − i K·(v − u)).
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from rvm_hpc.numerics.stencil_modes import dissipation

_SPREAD, _WEIGHTS = hermegauss(6)  # velocities in thermal widths, and their weights in a Maxwellian
_WEIGHTS /= _WEIGHTS.sum()


@dataclass(frozen=True)
class SpectralFlight:
    drift: np.ndarray

    def __call__(self, k: np.ndarray, h: float) -> tuple[np.ndarray, np.ndarray]:
        """a and K, for wavevectors (modes, axis)."""
        return -1j * h * (k @ self.drift), h * k


@dataclass(frozen=True)
class LocalFlight(SpectralFlight):
    """The logarithm of the interpolation's own error is fitted by a line in v, over the thermal spread."""

    thermal_speed: np.ndarray
    spacing: tuple[float, ...]
    degree: int
    floor_frequency: float

    def __call__(self, k: np.ndarray, h: float) -> tuple[np.ndarray, np.ndarray]:
        exponent, wavevector = (part.astype(complex) for part in super().__call__(k, h))
        for axis, cell in enumerate(self.spacing):
            angle, width = k[:, axis, None] * cell, self.thermal_speed[axis]
            shifts = (self.drift[axis] + width * _SPREAD) * h / cell
            factor = _shifted(angle, shifts, self.degree, self.floor_frequency * abs(h) / 2)
            error = np.log(factor * np.exp(1j * angle * shifts) + 1e-300)
            exponent += error @ _WEIGHTS
            wavevector[:, axis] += 1j * error @ (_WEIGHTS * _SPREAD) / (width or 1.0)
        return exponent, wavevector


def _shifted(angle: np.ndarray, shifts: np.ndarray, degree: int, least: float) -> np.ndarray:
    """The factor by which shifts of so many cells multiply a mode of `angle` = kΔx, as (modes, shifts).

    Each dissipates at least as much as a shift of `least` cells: that is the floor of local streaming.
    """
    m = (degree + 1) // 2
    nodes, below = np.arange(1 - m, m + 1), np.floor(-shifts)
    factor = np.zeros((len(angle), len(shifts)), complex)
    for node in nodes:
        others = nodes[nodes != node, None]
        weight = np.prod((-shifts - below - others) / (node - others), axis=0)
        factor += weight * np.exp(1j * angle * (below + node))
    lacking = np.maximum(least - np.abs(shifts), 0.0)
    return factor - lacking * dissipation(angle, degree)
