"""Special functions for formulas. SciPy is imported only when one is used."""

from collections.abc import Mapping
from math import pi
from typing import Any

import numpy as np

from rvm_hpc.case.formulas.scope import Scope


def special(name: str, *arguments: Any) -> Any:
    """The function of this name in scipy.special."""
    import scipy.special

    return getattr(scipy.special, name)(*arguments)


def kappa(scope: Scope, values: Mapping[str, Any], temperature: Any, index: Any, *drift: Any) -> Any:
    """The kappa distribution in p, of density 1 and variance T/m along each axis.

    With fewer than three axes it is the integral over the others, so κ means the same in any dimension.
    """
    dims = len(scope.momentum_axes)
    if any(np.any(component) for component in drift[dims:]):
        raise ValueError(f"kappa drifts along an axis beyond the {dims} of momentum. Leave that drift out.")
    if np.ndim(temperature) == 0 and not temperature > 0:
        raise ValueError(f"kappa has T = {temperature:g}. Give a temperature above 0.")
    if np.ndim(index) == 0 and not 1.5 < index < np.inf:
        raise ValueError(f"kappa has the index {index:g}. Only a finite one above 1.5 has a temperature.")
    width2 = np.where((temperature > 0) & (index > 1.5), (2 * index - 3) * temperature / scope.mass, np.nan)
    distance2 = sum(
        (values.get(name, 0.0) - u) ** 2 for name, u in zip(scope.momentum_axes, drift, strict=False)
    )
    # poch(a, b) is Γ(a + b)/Γ(a), which stays finite for a large index.
    peak = special("poch", index - 0.5, dims / 2) / (pi * width2) ** (dims / 2)
    return peak * np.exp(-(index + (dims - 1) / 2) * np.log1p(distance2 / width2))
