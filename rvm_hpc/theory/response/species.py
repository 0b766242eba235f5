"""What one species adds to the dispersion matrix, anywhere in the plane of ω.

The matrix acts on (ω Eₖ, E₁, E₂), the components of E along k and across it, and in vacuum it is
diag(1, ω² − k²c², ω² − k²c²). With ω so divided out, ω = 0 is no root.
"""

from typing import Protocol

import numpy as np

from rvm_hpc.theory.response.dispersion import response
from rvm_hpc.theory.response.landau_contour import continued
from rvm_hpc.theory.response.resonance_table import ResonanceTable


class Response(Protocol):
    """One species' part of the matrix, with shape (ω, axis, axis)."""

    landmarks: np.ndarray  # real frequencies, as close together as the response's features
    hidden_rate: float  # growth slower than this may come from detail of f that is not resolved

    def __call__(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        """With `rough`, f is continued below the axis less accurately, and the difference shows the error.

        A rough value is NaN where f cannot be continued at all.
        """


class Unmagnetised:
    """A species without collisions, on straight orbits."""

    def __init__(self, table: ResonanceTable, axes: tuple[int, ...]) -> None:
        self._table, self._axes = table, axes
        self.landmarks, self.hidden_rate = table.real.edges, table.real.hidden_rate

    def __call__(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        return -response(self._table, continued(self._table, omega, rough), self._axes)(omega)
