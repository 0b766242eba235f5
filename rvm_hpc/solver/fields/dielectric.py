"""The semi-implicit method's dielectric, and the solve that finds E from D in it.

The solve is by conjugate gradients. SciPy's cannot add up its products over ranks.
"""

from collections.abc import Callable
from math import ceil, log
from typing import NamedTuple

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, parities
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.solver.basis.base import Basis

TOLERANCE = 1e-8  # on the error of E, relative to E, in the norm of the energy that the dielectric holds
MOST_ITERATIONS = 5000

_NEARLY_UNIFORM = 1.1  # the highest permittivity over the lowest, up to which the modes hardly couple
_BAND_RATIO = 10  # of the permittivities of two neighbouring bands of modes

Operator = Callable[[np.ndarray], np.ndarray]


class Profile(NamedTuple):
    """Values at the rows of a basis, with their extremes over the whole box."""

    values: np.ndarray
    lowest: float
    highest: float

    @classmethod
    def of(cls, values: np.ndarray, basis: Basis) -> "Profile":
        """Collective."""
        return cls(values, *basis.extremes(values))


class Dielectric:
    """The operator L = h² (ω_p²(x) + c² ∇×∇×), on vectors that are given as (modes, direction).

    E is unknown where `is_unknown`, and given elsewhere. Solving is collective.
    """

    def __init__(self, case: Case, basis: Basis, is_unknown: np.ndarray) -> None:
        self._basis, self._is_unknown = basis, is_unknown.astype(float)
        omega = light_frequencies(case, basis.modes.wavenumber)
        self._light_frequency_squared = np.outer(np.where(np.isinf(omega), 0.0, omega) ** 2, (0, 1, 1))
        self._modes, self._values = np.zeros((len(basis.modes), 3), complex), np.zeros((len(basis.rows), 3))
        signs = parities(case, *ELECTRIC_FIELD)
        self._to_points = basis.bind_inverse(self._modes, self._values, signs)
        self._to_modes = basis.bind_forward(self._values, self._modes, signs)
        self.iterations = 0  # of the last solve

    def solve(
        self,
        electric: np.ndarray,
        displacement: np.ndarray,
        *,
        past: np.ndarray,
        weight: float,
        step: float,
        plasma_phase_squared: Profile,
    ) -> bool:
        """Improve `electric` in place until D = E + L (weight E + past). Returns whether that converged.

        `plasma_phase_squared` is (ω_p h)².
        """
        dot = self._basis.integrate_product
        plasma = weight * plasma_phase_squared.values[:, None]
        lowest, highest = 1 + weight * plasma_phase_squared.lowest, 1 + weight * plasma_phase_squared.highest
        light = weight * step**2 * self._light_frequency_squared
        precondition = self._preconditioner(Profile(1 + plasma, lowest, highest), light)

        def polarisation(vector: np.ndarray) -> np.ndarray:
            return light * vector + self._times_at_points(plasma, vector)

        response = electric + polarisation(electric + past / weight)
        residual = (displacement - response) * self._is_unknown
        if self._basis.is_on_blocks:
            # Such a basis holds some modes with their opposites. Rounding breaks their symmetry, and leaves
            # a part that no E at the points could cancel.
            residual = self._times_at_points(1.0, residual) * self._is_unknown
        direction = precondition(residual)
        error = dot(residual, direction)
        allowed = TOLERANCE**2 * max(error, abs(dot(electric, response)))
        self.iterations = 0
        while error > allowed:  # a NaN ends it too, and is reported by the step
            if self.iterations == MOST_ITERATIONS:
                return False
            self.iterations += 1
            change = (direction + polarisation(direction)) * self._is_unknown
            length = error / dot(direction, change)
            electric += length * direction
            residual -= length * change
            preconditioned = precondition(residual)
            error, last_error = dot(residual, preconditioned), error
            direction = preconditioned + error / last_error * direction
        return True

    def _preconditioner(self, local: Profile, light: np.ndarray) -> Operator:
        """An approximate inverse of `local`, which is given at points, plus `light`, given for modes.

        Modes with much the same `light` form a band, within which the inverse is a division at each point.
        Neighbouring bands overlap, since a sharp filter would spread a vacuum's large values into the plasma.
        """
        basis, lowest, highest = self._basis, local.lowest, local.highest
        if not _NEARLY_UNIFORM * lowest < highest < np.inf:
            inverse = self._is_unknown / (highest + light)
            return lambda residual: inverse * residual

        last_band = ceil(log(highest / lowest, _BAND_RATIO)) + 1  # beyond it the plasma no longer counts
        place = np.minimum(np.log1p(light / lowest) / log(_BAND_RATIO), last_band)
        bands = []
        for band in range(last_band + 1):
            share = np.maximum(1 - np.abs(place - band), 0.0) * self._is_unknown
            if basis.largest(share.max(initial=0.0)):
                central = lowest * (_BAND_RATIO**band - 1)
                typical = min(max(central, lowest), highest)
                window = np.sin(np.pi / 2 * share) * np.sqrt((typical + central) / (typical + light))
                bands.append((window, 1 / (local.values + central)))

        def precondition(residual: np.ndarray) -> np.ndarray:
            result = np.zeros_like(residual)
            for window, inverse in bands:
                result += window * self._times_at_points(inverse, window * residual)
            return result

        return precondition

    def _times_at_points(self, factor: np.ndarray | float, vector: np.ndarray) -> np.ndarray:
        modes = self._basis.modes
        self._modes[:] = modes.from_frames(vector)
        self._to_points()
        self._values *= factor
        self._to_modes()
        return modes.to_frames(self._modes)
