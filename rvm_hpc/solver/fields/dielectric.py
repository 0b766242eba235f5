"""The semi-implicit method's dielectric, and the solve that finds E from D in it."""

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, parities
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.solver.basis.base import Basis

TOLERANCE = 1e-8  # on the error of E, relative to E, in the norm of the energy that the dielectric holds
MOST_ITERATIONS = 1000


class Dielectric:
    """The operator L = h² (ω_p²(x) + c² ∇×∇×), on vectors that are given as (modes, direction).

    E is unknown where `is_unknown`, and given elsewhere. All but making one is collective.
    """

    def __init__(self, case: Case, basis: Basis, is_unknown: np.ndarray) -> None:
        self._basis, self._is_unknown = basis, is_unknown
        self._parities = parities(case, *ELECTRIC_FIELD)
        omega = light_frequencies(case, basis.modes.wavenumber)
        self._light_frequency_squared = np.outer(np.where(np.isinf(omega), 0.0, omega) ** 2, (0, 1, 1))
        self.iterations = 0  # of the last solve

    def set_plasma(self, frequency_squared: np.ndarray, step: float) -> None:
        """Given ω_p² at the rows of the basis."""
        self._plasma = step**2 * frequency_squared[:, None]
        self._light = step**2 * self._light_frequency_squared
        self._level = self._basis.largest(self._plasma.max(initial=0.0))

    def __call__(self, electric: np.ndarray) -> np.ndarray:
        return self._light * electric + self._multiplied(electric, self._plasma)

    def solve(self, electric: np.ndarray, displacement: np.ndarray, weight: float, past: np.ndarray) -> bool:
        """Improve `electric` in place until D = E + L (weight E + past). Returns whether that converged."""
        response = electric + self(weight * electric + past)
        residual = (displacement - response) * self._is_unknown
        inverse = self._is_unknown / (1 + weight * (self._level + self._light))
        direction = inverse * residual
        error = self._dot(residual, direction)
        allowed = TOLERANCE**2 * max(error, abs(self._dot(electric, response)))
        for self.iterations in range(MOST_ITERATIONS):
            if not error > allowed:
                return True
            change = (direction + weight * self(direction)) * self._is_unknown
            length = error / self._dot(direction, change)
            electric += length * direction
            residual -= length * change
            preconditioned = inverse * residual
            error, last_error = self._dot(residual, preconditioned), error
            direction = preconditioned + error / last_error * direction
        return False

    def _multiplied(self, vector: np.ndarray, factor: np.ndarray) -> np.ndarray:
        basis, modes = self._basis, self._basis.modes
        values = basis.to_points(modes.from_frames(vector), self._parities)
        return modes.to_frames(basis.to_modes(factor * values, self._parities))

    def _dot(self, a: np.ndarray, b: np.ndarray) -> float:
        return self._basis.total(self._basis.modes.integrate_product(a, b))
