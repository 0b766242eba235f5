"""Integrals against a pole over many bands of resonance at once, such as the cyclotron harmonics.

As in a multipole method, a group of panels that is far from ω is replaced by a few *proxies*: simple poles
within it, whose sum has the same integral. Only the groups near ω are integrated panel by panel.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev
from scipy.sparse import csr_array

from rvm_hpc.theory.integrals.panels import Panels, pole_weights

# Where the proxies lie, on [−1, 1]. Beyond `_NEAR`, this many are good to 1e-12.
_PROXIES = chebyshev.chebpts1(26)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_PROXIES, len(_PROXIES) - 1))
_NEAR = 3.33  # the sum of the distances to a group's ends, in half-widths
_MOST_PANELS = 32  # in one group with proxies of its own
_BATCH = 2**17  # frequencies times proxies handled at once

# A centre, and G against u − centre. A narrow band far from u = 0 would lose its digits against u itself.
Band = tuple[float, Panels]


class Bands:
    """The sum over the bands of ∫ G(u) du/(ω − u), as a function of ω."""

    def __init__(self, bands: Sequence[Band]) -> None:
        self.bands = bands
        self._shape = bands[0][1].values.shape[2:]
        groups = [(centre, group) for centre, band in bands for group in _groups(band)]
        self._centres = np.array([centre for centre, _ in groups])
        ends = np.array([group.edges[[0, -1]] for _, group in groups])
        self._middles, self._half_widths = ends.mean(axis=1), np.diff(ends)[:, 0] / 2
        self._residues = np.concatenate([_residues(group) for _, group in groups]).astype(complex)
        self._counts = np.array([len(group.half_widths) for _, group in groups])
        self._firsts = np.cumsum(self._counts) - self._counts
        self._panel_half_widths = np.concatenate([group.half_widths for _, group in groups])
        self._panel_middles = (
            np.concatenate([group.edges[:-1] for _, group in groups]) + self._panel_half_widths
        )
        values = np.concatenate([group.values for _, group in groups])
        self._values = values.reshape(-1, self._residues.shape[1]).astype(complex)

    def __call__(self, omega: np.ndarray) -> np.ndarray:
        """The integral along the real axis. Below it, Landau's contour adds −2πi G(ω) to this."""
        batches = np.array_split(omega, 1 + len(omega) * (len(self._residues) + 1000) // _BATCH)
        return np.concatenate([self._integral(batch) for batch in batches]).reshape(-1, *self._shape)

    def continued(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        """G a little below the axis, from its polynomials. The `rough` value leaves out their last terms."""
        return np.sum([band.at(omega - centre, rough) for centre, band in self.bands], axis=0)

    def landmarks(self) -> np.ndarray:
        return np.concatenate([centre + band.edges for centre, band in self.bands])

    def _integral(self, omega: np.ndarray) -> np.ndarray:
        offsets = omega[:, None] - self._centres
        t = (offsets - self._middles) / self._half_widths
        near = abs(t - 1) + abs(t + 1) < _NEAR
        kernel = 1 / (t[..., None] - _PROXIES)
        kernel[near] = 0
        total = kernel.reshape(len(omega), len(self._residues)) @ self._residues
        if not near.any():
            return total
        # Each ω meets every panel of the groups that it is near.
        group = near.nonzero()[1]
        counts = self._counts[group]
        place_in_group = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        panel = np.repeat(self._firsts[group], counts) + place_in_group
        gaps = np.repeat(offsets[near], counts) - self._panel_middles[panel]
        weights = pole_weights(gaps / self._panel_half_widths[panel])
        nodes = weights.shape[1]
        columns = panel[:, None] * nodes + np.arange(nodes)
        starts = np.append(0, np.cumsum(near @ self._counts)) * nodes
        matrix = csr_array((weights.ravel(), columns.ravel(), starts), (len(omega), len(self._values)))
        return total + matrix @ self._values


def merged(bands: Sequence[Band]) -> Band:
    """Bands that overlap, added up into one, on panels no wider than any that they replace."""
    starts = np.concatenate([centre + band.edges[:-1] for centre, band in bands])
    widths = np.concatenate([2 * band.half_widths for _, band in bands])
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
    """The band, cut into runs of at most `_MOST_PANELS` panels."""
    parts = np.array_split(np.arange(len(band.half_widths)), -(-len(band.half_widths) // _MOST_PANELS))
    return [Panels(band.edges[p[0] : p[-1] + 2], band.values[p], band.resolved[p]) for p in parts]


def _residues(group: Panels) -> np.ndarray:
    """The residue of the pole at each proxy, over the group's half-width."""
    middle, half = group.edges[[0, -1]].mean(), np.ptp(group.edges) / 2
    shares = chebyshev.chebvander((group.nodes.ravel() - middle) / half, len(_PROXIES) - 1) @ _TO_CHEBYSHEV
    return (shares.T * group.weights.ravel() / half) @ group.values.reshape(group.nodes.size, -1)
