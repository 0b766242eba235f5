"""The drifting Maxwell-Jüttner distribution, in one, two or three momentum dimensions."""

from collections.abc import Mapping
from math import pi
from typing import Any

import numpy as np

from rvm_hpc.case.formulas.scope import Scope

_NODES = (np.arange(64) + 0.5) / 64


def juttner(scope: Scope, values: Mapping[str, Any], temperature: Any, *velocity: Any) -> Any:
    """Thermal equilibrium at a rest-frame temperature, moving at `velocity`, of density 1 in the box."""
    p = [values.get(name, 0.0) for name in scope.momentum_axes]
    dims, inverse_c2 = len(p), scope.inverse_c2
    v = velocity[:dims]
    beta2 = inverse_c2 * sum(component**2 for component in v)
    if any(np.any(component) for component in velocity[dims:]):
        raise ValueError(f"juttner drifts along an axis beyond the {dims} of momentum. Leave that drift out.")
    # Profiles may be senseless where `where` discards them. If it does not, they show up as NaN.
    if np.ndim(temperature) == 0 and not temperature > 0:
        raise ValueError(f"juttner has T = {temperature:g}. Give a temperature above 0.")
    if np.ndim(beta2) == 0 and beta2 >= 1:
        raise ValueError(f"juttner drifts at {beta2**0.5:g} c. Give a velocity below c, not a momentum.")

    spread2 = np.where(temperature > 0, temperature / scope.mass, np.nan)
    boost = 1 / np.sqrt(1 - beta2)
    gamma = values["gamma"] if "gamma" in values else scope.gamma(values)
    if any(np.any(component) for component in v):
        along = inverse_c2 * sum(v_i * p_i for v_i, p_i in zip(v, p, strict=True))
        shift = boost**2 / (boost + 1) * along - boost * gamma
        p = [p_i + shift * v_i for v_i, p_i in zip(v, p, strict=True)]
        gamma = boost * (gamma - along)
    # In the rest frame now. This form of c²(γ − 1) keeps its digits however large c is.
    energy = sum(component**2 for component in p) / (gamma + 1)
    volume = boost * spread2 ** (dims / 2) * _volume_at_rest(spread2 * inverse_c2, dims)
    return np.exp(-energy / spread2) / volume


def _volume_at_rest(theta: Any, dims: int) -> Any:
    """∫ exp(−(γ − 1)/θ) dp in units of (T/m)^(dims/2), where θ = T/mc²."""
    if dims == 2:
        return 2 * pi * (1 + theta)
    # With γ − 1 = θu²/2 the integrand is a Gaussian times an even function of u, so the midpoint rule
    # converges exponentially. u = scale·sinh(w) keeps it so when the branch point 2i/√θ comes close.
    theta = np.asarray(theta)[..., None]
    scale = 1 / np.sqrt(1 + theta / 4)
    reach = np.arcsinh(10 / scale)
    u2 = (scale * np.sinh(reach * _NODES)) ** 2
    du = scale * np.cosh(reach * _NODES) * reach / _NODES.size
    stretch = 1 + theta * u2 / 4
    shell = 2.0 if dims == 1 else 4 * pi * u2 * stretch
    return np.sum(shell * (1 + theta * u2 / 2) / np.sqrt(stretch) * np.exp(-u2 / 2) * du, axis=-1)
