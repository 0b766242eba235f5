"""The correction that makes particles drift at E × B/B² in a kick.

A kick shifts p by E, turns it about B by an angle 2a, and shifts it again. On its own that gives only
a cot(a) of the E×B drift, and so a false Hall current. The cure is to stretch both shifts across B.

These functions take plain numbers, so that the kernels compile them and linear theory calls them as they are.
"""

import math

LARGEST_HALF_ANGLE = 1.0  # radians. A stretch for more would make the kick unstable
NEGLIGIBLE_HALF_ANGLE = 1e-4  # Its square, which is the size of the correction, does not matter
NO_TURN = 1e-12  # radians in a kick. The direction of a weaker B is only rounding


def stretch(half_angle: float) -> float:
    """The factor on the shifts across B, tan(a)/a, for a species whose drift is well below c."""
    a = min(half_angle, LARGEST_HALF_ANGLE)
    return math.tan(a) / a if a > 0 else 1.0


def relativistic_stretch(half_angle: float, beta_squared: float) -> float:
    """The factor for a species that drifts at β = v/c, which leaves a particle at that velocity as it was.

    The first shift raises γ, which slows the turn. Where E nearly cancels v × B, that would leave a false
    force, magnified by γ². The factor is τ/a, where arctan τ = a/√(1 + β²τ²).
    """
    a = min(half_angle, LARGEST_HALF_ANGLE)
    tau = a * (1 + a * a * (1 / 3 - beta_squared / 2))
    for _ in range(2):  # of Newton's method, from the series above
        root, angle = math.sqrt(1 + beta_squared * tau * tau), math.atan(tau)
        slope = root / (1 + tau * tau) + angle * beta_squared * tau / root
        tau -= (angle * root - a) / slope
    return tau / a
