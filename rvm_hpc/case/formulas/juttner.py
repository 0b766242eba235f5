"""The drifting Maxwell-Jüttner distribution, in one, two or three momentum dimensions."""

from collections.abc import Mapping
from math import pi
from typing import Any

import numpy as np

from rvm_hpc.case.formulas.scope import Scope

_NODES = (np.arange(64) + 0.5) / 64  # of the midpoint rule, from 0 to 1
_LARGEST_U = 10  # beyond which exp(−u²/2) is far below rounding


def juttner(scope: Scope, values: Mapping[str, Any], temperature: Any, *velocity: Any) -> Any:
    """Thermal equilibrium at a rest-frame temperature, moving at `velocity`, of density 1 in the box."""
    p = [values.get(name, 0.0) for name in scope.momentum_axes]
    dims, inverse_c2 = len(p), scope.inverse_c2
    v = velocity[:dims]
    beta2 = inverse_c2 * sum(component**2 for component in v)
    if any(np.any(component) for component in velocity[dims:]):
        raise ValueError(f"juttner drifts along an axis beyond the {dims} of momentum. Leave that drift out.")
    # Only constants are refused here. A profile may be senseless at points that `where` discards, so it
    # gives NaN there instead.
    if np.ndim(temperature) == 0 and not temperature > 0:
        raise ValueError(f"juttner has T = {temperature:g}. Give a temperature above 0.")
    if np.ndim(beta2) == 0 and beta2 >= 1:
        raise ValueError(f"juttner drifts at {beta2**0.5:g} c. Give a velocity below c, not a momentum.")

    thermal_speed2 = np.where(temperature > 0, temperature / scope.mass, np.nan)
    frame_gamma = 1 / np.sqrt(1 - beta2)
    gamma = values["gamma"] if "gamma" in values else scope.gamma(values)
    if any(np.any(component) for component in v):  # a Lorentz transformation to the rest frame
        v_dot_p = inverse_c2 * sum(v_i * p_i for v_i, p_i in zip(v, p, strict=True))  # over c²
        shift = frame_gamma**2 / (frame_gamma + 1) * v_dot_p - frame_gamma * gamma
        p = [p_i + shift * v_i for v_i, p_i in zip(v, p, strict=True)]
        gamma = frame_gamma * (gamma - v_dot_p)
    # This form of the kinetic energy c²(γ − 1) keeps its digits however large c is.
    energy = sum(component**2 for component in p) / (gamma + 1)
    volume = frame_gamma * thermal_speed2 ** (dims / 2) * _volume_at_rest(thermal_speed2 * inverse_c2, dims)
    return np.exp(-energy / thermal_speed2) / volume


def _volume_at_rest(theta: Any, dims: int) -> Any:
    """∫ exp(−(γ − 1)/θ) dp in units of (T/m)^(dims/2), where θ = T/mc²."""
    if dims == 2:
        return 2 * pi * (1 + theta)
    # With γ − 1 = θu²/2 the integrand is a Gaussian times an even function of u, so the midpoint rule
    # converges exponentially. In a hot plasma the branch point at u = 2i/√θ nears the real axis and would
    # spoil that, so the rule is applied in w, where u = scale·sinh(w).
    theta = np.asarray(theta)[..., None]
    scale = 1 / np.sqrt(1 + theta / 4)
    largest_w = np.arcsinh(_LARGEST_U / scale)
    u2 = (scale * np.sinh(largest_w * _NODES)) ** 2
    du = scale * np.cosh(largest_w * _NODES) * largest_w / _NODES.size
    p2_over_u2 = 1 + theta * u2 / 4
    shell_area = 2.0 if dims == 1 else 4 * pi * u2 * p2_over_u2
    dp_du = (1 + theta * u2 / 2) / np.sqrt(p2_over_u2)
    return np.sum(shell_area * dp_du * np.exp(-u2 / 2) * du, axis=-1)
