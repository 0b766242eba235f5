"""Integrals against a pole over many bands of resonance at once, above the real axis and below it."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev
from scipy.sparse import csr_array

from rvm_hpc.theory.integrals.panels import Panels, pole_weights

# From afar a band is like poles at these few places in it, to 1e-12.
_PROXIES = chebyshev.chebpts1(26)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_PROXIES, len(_PROXIES) - 1))
_NEAR = 3.33  # sum of the distances to a band's ends, in half-widths
_MOST_PANELS = 32  # in one group with proxies of its own
_BATCH = 2**17

Band = tuple[float, Panels]


class Bands:
    """Σ ∫ G(u) du/(ω − u). A band is a centre, and G against u − centre, which keeps its digits."""

    def __init__(self, bands: Sequence[Band]) -> None:
        self.bands = bands
        self._shape = bands[0][1].values.shape[2:]
        groups = [(centre, group) for centre, band in bands for group in _groups(band)]
        self._centres = np.array([centre for centre, _ in groups])
        ends = np.array([group.edges[[0, -1]] for _, group in groups])
        self._middles, self._halves = ends.mean(axis=1), np.diff(ends)[:, 0] / 2
        self._charges = np.concatenate([_charges(group) for _, group in groups]).astype(complex)
        self._counts = np.array([len(group.halves) for _, group in groups])
        self._firsts = np.cumsum(self._counts) - self._counts
        self._panel_halves = np.concatenate([group.halves for _, group in groups])
        self._panel_middles = np.concatenate([group.edges[:-1] for _, group in groups]) + self._panel_halves
        values = np.concatenate([group.values for _, group in groups])
        self._values = values.reshape(-1, self._charges.shape[1]).astype(complex)

    def __call__(self, omega: np.ndarray) -> np.ndarray:
        """The integral along the real axis. Below it, Landau's contour adds −2πi G(ω) to this."""
        batches = np.array_split(omega, 1 + len(omega) * (len(self._charges) + 1000) // _BATCH)
        return np.concatenate([self._integral(batch) for batch in batches]).reshape(-1, *self._shape)

    def continued(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        """G a little below the axis, from its polynomials. The `rough` value leaves out their last terms."""
        return np.sum([band.at(omega - centre, rough) for centre, band in self.bands], axis=0)

    def landmarks(self) -> np.ndarray:
        return np.concatenate([centre + band.edges for centre, band in self.bands])

    def _integral(self, omega: np.ndarray) -> np.ndarray:
        offsets = omega[:, None] - self._centres
        t = (offsets - self._middles) / self._halves
        near = abs(t - 1) + abs(t + 1) < _NEAR
        kernel = 1 / (t[..., None] - _PROXIES)
        kernel[near] = 0
        total = kernel.reshape(len(omega), len(self._charges)) @ self._charges
        if not near.any():
            return total
        # Each ω meets every panel of the groups that it is near.
        group = near.nonzero()[1]
        counts = self._counts[group]
        panel = np.repeat(self._firsts[group] - (np.cumsum(counts) - counts), counts) + np.arange(
            counts.sum()
        )
        gaps = np.repeat(offsets[near], counts) - self._panel_middles[panel]
        weights = pole_weights(gaps / self._panel_halves[panel])
        nodes = weights.shape[1]
        columns = panel[:, None] * nodes + np.arange(nodes)
        starts = np.append(0, np.cumsum(near @ self._counts)) * nodes
        matrix = csr_array((weights.ravel(), columns.ravel(), starts), (len(omega), len(self._values)))
        return total + matrix @ self._values


def merged(bands: Sequence[Band]) -> Band:
    """Bands that overlap, added up into one, on panels no wider than any that they replace."""
    starts = np.concatenate([centre + band.edges[:-1] for centre, band in bands])
    widths = np.concatenate([2 * band.halves for _, band in bands])
    ends = starts + widths
    edges = [starts.min()]
    while (ahead := ends > edges[-1]).any():
        edges.append(np.maximum(starts, edges[-1] + widths)[ahead].min())
    count, first = len(edges) - 1, bands[0][1].values
    total = Panels(np.array(edges), np.zeros((count, *first.shape[1:])), np.ones(count, bool))
    nodes = total.nodes.ravel()
    values = sum(band.at(nodes - centre) for centre, band in bands)
    return 0.0, total.with_values(np.reshape(values, total.values.shape))


def _groups(band: Panels) -> list[Panels]:
    parts = np.array_split(np.arange(len(band.halves)), -(-len(band.halves) // _MOST_PANELS))
    return [Panels(band.edges[p[0] : p[-1] + 2], band.values[p], band.resolved[p]) for p in parts]


def _charges(group: Panels) -> np.ndarray:
    """The strength of the pole at each proxy, over the group's half-width."""
    middle, half = group.edges[[0, -1]].mean(), np.ptp(group.edges) / 2
    shares = chebyshev.chebvander((group.nodes.ravel() - middle) / half, len(_PROXIES) - 1) @ _TO_CHEBYSHEV
    return (shares.T * group.weights.ravel() / half) @ group.values.reshape(group.nodes.size, -1)
