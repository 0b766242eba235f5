"""How smooth a given function is over an interval, from its values at Gauss–Legendre nodes."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

_ROOTS, _WEIGHTS = leggauss(16)
NODES, WEIGHTS = (_ROOTS + 1) / 2, _WEIGHTS / 2  # in an interval from 0 to 1


def is_aliased(values: np.ndarray, scale: float) -> np.ndarray:
    """Whether a function varies so fast that one sample in each interval would alias it.

    The last axis of `values` is `NODES`. That is so for a sine of amplitude `scale` from 2.4 radians on, and
    for a weaker one that is faster.
    """
    return _misfit(values, 5) > 3e-4 * scale


def is_unresolved(values: np.ndarray, scale: float) -> np.ndarray:
    """Whether it turns by over 1.2 radians, from where a scheme of order 2 responds 7% too weakly."""
    return (_misfit(values, 2) > 0.0125 * scale) | is_aliased(values, scale)


def _misfit(values: np.ndarray, degree: int) -> np.ndarray:
    """How far the values are from the nearest polynomial of this degree."""
    rest = _beyond(degree) @ values.reshape(-1, len(NODES)).T
    return np.abs(rest).max(axis=0).reshape(values.shape[:-1])


@cache
def _beyond(degree: int) -> np.ndarray:
    """The matrix that takes from values at the nodes their Legendre series up to this degree."""
    polynomials = legvander(_ROOTS, degree)
    return np.eye(len(NODES)) - (polynomials * (2 * np.arange(degree + 1) + 1)) @ (polynomials.T * WEIGHTS)
