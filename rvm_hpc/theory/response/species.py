"""What one species adds to the dispersion matrix, anywhere in the plane of ω.

The matrix acts on (ω Eₖ, E₁, E₂), the components of E along k and across it, and in vacuum it is
diag(1, ω² − k²c², ω² − k²c²). With ω so divided out, ω = 0 is no root.
"""

from typing import Protocol

import numpy as np

from rvm_hpc.theory.integrals.landau_contour import continued
from rvm_hpc.theory.response.dispersion import response
from rvm_hpc.theory.response.spectrum import Spectrum


class Response(Protocol):
    landmarks: np.ndarray  # real frequencies, as close together as the response's features
    blur: float  # the rate below which f is not resolved

    def __call__(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        """Below the axis, the `rough` value differs by about the error, or is NaN if that is not known."""


class Unmagnetised:
    """A species without collisions, on straight orbits."""

    def __init__(self, spectrum: Spectrum, axes: tuple[int, ...]) -> None:
        self._spectrum, self._axes = spectrum, axes
        self.landmarks, self.blur = spectrum.real.edges, spectrum.real.blur

    def __call__(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        return -response(self._spectrum, continued(self._spectrum, omega, rough), self._axes)(omega)


def vacuum(omega: np.ndarray, axes: tuple[int, ...], light: float) -> np.ndarray:
    """`light` is kc."""
    diagonal = [(omega - light) * (omega + light) if axis else np.ones_like(omega) for axis in axes]
    return np.transpose(diagonal)[:, None] * np.eye(len(axes))
