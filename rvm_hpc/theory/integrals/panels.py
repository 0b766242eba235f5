"""Piecewise polynomials along a path in the complex plane, and their integrals against a pole.

The integrals are exact for the polynomials however close the pole comes, which is what lets the search
for roots run a hair above the real axis.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre

_DEGREE = 18
# Lobatto nodes include the ends, so neighbouring panels join, and integration by parts leaves nothing there.
_NODES = np.concatenate([[-1.0], legendre.Legendre.basis(_DEGREE).deriv().roots().real, [1.0]])
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, _DEGREE))
_WEIGHTS = 2 * _TO_LEGENDRE[0]
_DERIVATIVE = legendre.legvander(_NODES, _DEGREE - 1) @ legendre.legder(_TO_LEGENDRE)

# Quadrature is inaccurate for a pole whose distances to a panel's ends add up to fewer half-widths than this.
_NEAR = 3.2
_NOISE = 1e-7  # an error below this that bisection does not lower is the function's own rounding
_MOST_PANELS = 600
_BATCH = 2**19  # poles times nodes handled at once

Function = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Panels:
    """A function that is a polynomial on each straight panel between two `edges`.

    `values` has the shape (panel, node, ...). `resolved` says for each panel whether its polynomial met the
    tolerance.
    """

    edges: np.ndarray
    values: np.ndarray
    resolved: np.ndarray

    @property
    def half_widths(self) -> np.ndarray:
        return np.diff(self.edges) / 2

    @property
    def nodes(self) -> np.ndarray:
        return _nodes(self.edges[:-1], self.edges[1:])

    def with_values(self, values: np.ndarray) -> "Panels":
        return replace(self, values=values)

    def derivative(self) -> "Panels":
        return self.with_values(
            np.einsum("p,nm,pm...->pn...", 1 / self.half_widths, _DERIVATIVE, self.values)
        )

    @property
    def weights(self) -> np.ndarray:
        return np.outer(self.half_widths, _WEIGHTS)

    @property
    def hidden_rate(self) -> float:
        """How far from the path unresolved detail is felt. In ω, slower growth than this may be false."""
        return float(self.half_widths[~self.resolved].max(initial=0) / 2)

    def at(self, u: np.ndarray, rough: bool = False) -> np.ndarray:
        """The values on a real path, and 0 beyond it. Off the axis they are those of the polynomials.

        The `rough` values leave out the last two terms, and so differ by about the error.
        """
        values = np.zeros((len(u), *self.values.shape[2:]), np.result_type(u, self.values))
        if (inside := (self.edges[0] < u.real) & (u.real < self.edges[-1])).any():
            panel = np.searchsorted(self.edges[1:-1], u.real[inside])
            t = (u[inside] - self.edges[panel]) / self.half_widths[panel] - 1
            degree = _DEGREE - 2 * rough
            weights = legendre.legvander(t, degree) @ _TO_LEGENDRE[: degree + 1]
            values[inside] = np.einsum("un,un...->u...", weights, self.values[panel])
        return values

    def integral(self) -> np.ndarray:
        return np.tensordot(self.weights, self.values, 2)

    def cauchy(self, poles: np.ndarray, period: float | None = None) -> np.ndarray:
        """∫ values / (pole − u) du for each pole; with a period, summed over all the pole's images."""
        batches = np.array_split(poles, 1 + len(poles) * self.nodes.size // _BATCH)
        return np.concatenate([np.tensordot(self._weights(b, period), self.values, 2) for b in batches])

    def _weights(self, poles: np.ndarray, period: float | None) -> np.ndarray:
        """The weight of each node in `cauchy`, with shape (pole, panel, node)."""
        half_widths = self.half_widths
        offsets = poles[:, None] - (self.edges[:-1] + half_widths)
        if period:
            offsets -= period * np.round(offsets.real / period)
        t = offsets / half_widths  # each pole in the coordinate of each panel, which runs from −1 to 1
        near = abs(t - 1) + abs(t + 1) < _NEAR
        within = np.outer(half_widths, _NODES)
        # In a panel that is near the pole, the pole's part is integrated exactly and the rest by quadrature.
        if period:
            scale = np.pi / period
            # cot(a − b) = i + 2i/(exp(2i(a − b)) − 1), with few exponentials. expm1 keeps slow waves' digits.
            of_pole, of_node = np.expm1(2j * scale * offsets)[..., None], np.expm1(-2j * scale * within)
            kernel = 1j * scale + 2j * scale / (of_pole * (1 + of_node) + of_node)
            gaps = offsets[near][:, None] - within[near.nonzero()[1]]
            kernel[near] = scale / np.tan(scale * gaps) - 1 / gaps
        else:
            kernel = 1 / (offsets[..., None] - within)
            kernel[near] = 0
        kernel *= self.weights
        kernel[near] += _legendre_over_pole(t[near]) @ _TO_LEGENDRE
        return kernel


def pole_weights(t: np.ndarray) -> np.ndarray:
    """The weights of a panel's nodes in ∫ ds/(t − s) over [−1, 1], for each t."""
    near = abs(t - 1) + abs(t + 1) < _NEAR
    weights = _WEIGHTS / (t[:, None] - _NODES)
    weights[near] = _legendre_over_pole(t[near]) @ _TO_LEGENDRE
    return weights


def interpolate(function: Function, edges: np.ndarray, tolerance: float, narrowest: float) -> Panels:
    """Bisect the panels between `edges` until `function` is a polynomial on each.

    `tolerance` is relative to the largest value. A panel that misses it when it is down to `narrowest`,
    as one that holds a jump will, or when there are too many, is marked as not resolved.
    """
    values = _sample(function, edges[:-1], edges[1:])
    errors = _errors(values)
    parent_errors = np.full(len(errors), np.inf)
    while True:
        size = abs(values).max()
        stalled = (errors < _NOISE * size) & (errors > parent_errors / 4)
        resolved = (errors <= tolerance * size) | stalled
        widths = abs(np.diff(edges))
        split = ~resolved & (widths > narrowest)
        if split.any() and len(edges) > _MOST_PANELS:  # one wide panel would hide slow growth everywhere
            split &= widths > 4 * np.median(widths[split])
        if not split.any() or len(edges) > 2 * _MOST_PANELS or not np.isfinite(size):
            return Panels(edges, values, resolved)
        edges = np.insert(edges, np.flatnonzero(split) + 1, (edges[:-1] + edges[1:])[split] / 2)
        parent_errors = np.repeat(np.where(split, errors, parent_errors), 1 + split)
        values, fresh = np.repeat(values, 1 + split, axis=0), np.repeat(split, 1 + split)
        values[fresh] = _sample(function, edges[:-1][fresh], edges[1:][fresh])
        errors = _errors(values)


def merged_edges(function: Function, panels: Panels, tolerance: float) -> np.ndarray:
    """The fewest of the edges that keep `tolerance`. Bisection leaves many more, above all at a jump."""
    allowed = tolerance * abs(panels.values).max()
    edges = panels.edges
    kept = [0]
    while kept[-1] < len(edges) - 1:
        ends = edges[kept[-1] + 1 :]
        fits = _errors(_sample(function, np.full(len(ends), edges[kept[-1]]), ends)) <= allowed
        kept.append(kept[-1] + max(1, int(np.cumprod(fits).sum())))
    return edges[kept]


def subdivide(edges: np.ndarray, pieces: np.ndarray | int) -> np.ndarray:
    """Cut each interval between `edges` into its number of equal `pieces`."""
    places = np.concatenate([[0], np.cumsum(np.broadcast_to(pieces, len(edges) - 1))]).astype(int)
    return np.interp(np.arange(places[-1] + 1), places, edges)


def _nodes(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.outer(starts, (1 - _NODES) / 2) + np.outer(ends, (1 + _NODES) / 2)


def _sample(function: Function, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    nodes = _nodes(starts, ends)
    values = function(nodes.ravel())
    return values.reshape(*nodes.shape, *values.shape[1:])


def _errors(values: np.ndarray) -> np.ndarray:
    """The size of each panel's last two Legendre coefficients."""
    return abs(_TO_LEGENDRE[-2:] @ values.reshape(*values.shape[:2], -1)).max(axis=(1, 2))


def _legendre_over_pole(t: np.ndarray) -> np.ndarray:
    """∫ Pₙ(s)/(t − s) ds over [−1, 1], for every n up to the degree, by the recurrence of the Pₙ."""
    integrals = np.empty((_DEGREE + 1, len(t)), complex)
    integrals[0] = np.log((t + 1) / (t - 1))
    integrals[1] = t * integrals[0] - 2
    for n in range(1, _DEGREE):
        integrals[n + 1] = ((2 * n + 1) * t * integrals[n] - n * integrals[n - 1]) / (n + 1)
    return integrals.T
