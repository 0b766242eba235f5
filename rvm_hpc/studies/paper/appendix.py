"""The Weibel growth rate by the semi-discrete relation in the appendix of Crouseilles, Einkemmer and Faou.

That relation is for a first-order stand-in for their scheme: explicit Euler streaming, implicit Euler for
Maxwell's equations, and a linearised kick. Three entries of its matrix are misprinted, and are corrected.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import wofz


def appendix_growth_rate(k: float, c: float, p_th: float, T_r: float, dt: float) -> float:
    """The rate of the purely growing or decaying mode of f₀ ∝ exp(−(px² + py²/T_r)/p_th²), with γ = 1.

    It is negative where the mode is stable. `dt` = 0 gives the continuous relation.
    """

    def determinant(rate: float) -> float:
        advance = np.exp(rate * dt)
        slope = np.expm1(rate * dt) / dt if dt else rate  # the difference quotient that stands for −iω
        xi = 1j * slope / (k * p_th)
        z = 1j * np.sqrt(np.pi) * wofz(xi)
        electric, magnetic = -z / p_th, (1 - T_r) * (1 + xi * z)
        diagonal = slope + advance * (c * k) ** 2 * dt
        matrix = [
            [1, -1j * advance * electric / k, -1j * advance * magnetic / k],
            [1, diagonal, 1j * c**2 * k],
            [-1j * k * dt, 1j * k, diagonal],
        ]
        return float(np.linalg.det(matrix).real)

    stable = determinant(0.0) > 0
    bound = (-0.1 if stable else 0.1) * k * p_th
    while (determinant(bound) > 0) == stable:
        if stable and bound < -20 * k * p_th:
            return np.nan  # the two least damped modes have met and left the imaginary axis
        bound *= 1.2
    return float(brentq(determinant, 0.0, bound, xtol=1e-15))
