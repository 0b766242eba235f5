"""Gauss's rule on panels, for the integrals over momentum that hold no pole."""

import numpy as np
from numpy.polynomial.legendre import leggauss

from rvm_hpc.theory.integrals.panels import Function, interpolate, merged_edges

_NODES, _WEIGHTS = leggauss(16)


def gauss_rule(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and weights, with 16 between each two edges."""
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (1 + _NODES) / 2).ravel(), (widths * _WEIGHTS / 2).ravel()


def gauss_edges(profile: Function, low: float, high: float, spacing: float) -> np.ndarray:
    """The edges of panels for integrating `profile`, whose features are no finer than `spacing`.

    The error of the integral is about the square of that of the interpolation on the same panels.
    """
    tolerance = 1e-6
    edges = np.linspace(low, high, int(np.clip((high - low) / spacing / 32, 16, 64)) + 1)
    panels = interpolate(profile, edges, tolerance, 1e-10 * (high - low))
    if len(panels.edges) < 300:
        merged = merged_edges(profile, panels, tolerance)
        merged = merged[np.append(True, np.diff(merged) > 1e-9 * (high - low))]  # a jump needs only one edge
        if len(merged) <= len(edges):
            return merged
    return edges
