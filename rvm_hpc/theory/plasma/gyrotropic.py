"""An equilibrium about a guide field, as a function of the momenta along the field and across it."""

import numpy as np

from rvm_hpc.theory.integrals.panels import interpolate, merged_edges, subdivide
from rvm_hpc.theory.integrals.quadrature import gauss_edges, gauss_rule
from rvm_hpc.theory.plasma.equilibrium import Equilibrium

_TOLERANCE = 1e-13  # of the polynomials in p∥, over the peak of f₀
_NEGLIGIBLE = 1e-15  # of the peak of f₀, or of the particles
_FAINT = 1e-7  # the share of the particles that a power law may leave beyond the last ring
_PHASE = 5  # the most that k⊥p⊥/Ω changes over one panel of Gauss's rule


class Gyrotropic:
    """f₀(p∥, p⊥), of an equilibrium whose first axis is along B. In two dimensions it is `flat`: p∥ is 0.

    Integrals are sums over nodes in p∥ and over *rings*, which are the nodes in p⊥.

    along                 panels in p∥ that resolve f₀
    parallel, lengths     their nodes and weights
    across                the edges of panels in p⊥
    perpendicular_spread  the root mean square of p⊥
    even                  whether f₀ is even in p∥
    """

    def __init__(self, equilibrium: Equilibrium) -> None:
        self.equilibrium = equilibrium
        self.flat = equilibrium.dims == 2
        self.inverse_c2 = equilibrium.inverse_c2
        self._sample_along = np.zeros(1) if self.flat else equilibrium.sample[0]
        self.across = self._edges_across()
        radii, areas = self.rings()
        if self.flat:
            self.parallel, self.lengths = np.zeros(1), np.ones(1)
        else:
            self._tabulate_along(radii, areas)
        particles = abs(self.particles(radii, areas))
        self.perpendicular_spread = float(np.sqrt(particles.sum(axis=0) @ radii**2 / particles.sum()))
        self._trim(particles.sum(axis=0) / particles.sum(), radii)
        mirrored = abs(self.particles(radii, areas, -1))
        self.even = bool(abs(mirrored - particles).max() < 1e-11 * particles.max())

    def __call__(self, along: np.ndarray, across: np.ndarray) -> np.ndarray:
        if self.flat:
            return self.equilibrium(across + 0 * along, np.zeros(()))
        return self.equilibrium(along, across, np.zeros(()))

    @property
    def radius(self) -> float:
        """The largest p⊥ that holds particles."""
        return float(self.across[-1])

    def rings(self, wavenumber: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The p⊥ and the area of each ring, with enough to resolve Bessel functions of `wavenumber` × p⊥."""
        pieces = np.floor(abs(wavenumber) * np.diff(self.across) / _PHASE) + 1
        radii, weights = gauss_rule(subdivide(self.across, pieces))
        return radii, 2 * np.pi * radii * weights

    def particles(self, radii: np.ndarray, areas: np.ndarray, sign: int = 1) -> np.ndarray:
        """The density at each node of p∥ on each ring, as (node, ring). A `sign` of −1 reverses p∥."""
        return self(sign * self.parallel[:, None], radii) * self.lengths[:, None] * areas

    def _edges_across(self) -> np.ndarray:
        """Panels that resolve f₀ within the momentum box, and then double in width out to its bounds."""
        equilibrium = self.equilibrium
        reach, box = abs(equilibrium.bounds[-2:]).max(), abs(equilibrium.box[-2:]).max()

        def profile(radius: np.ndarray) -> np.ndarray:
            return self(self._sample_along, radius[:, None]).mean(axis=1)

        doublings = np.geomspace(box, reach, 1 + int(np.ceil(np.log2(reach / box))))
        return np.union1d(gauss_edges(profile, 0, box, equilibrium.spacing[-2:].min()), doublings)

    def _tabulate_along(self, radii: np.ndarray, areas: np.ndarray) -> None:
        """Set `along`, `parallel` and `lengths`, with as few panels as resolve f₀ on all rings."""
        equilibrium = self.equilibrium

        def table(along: np.ndarray) -> np.ndarray:
            return self(along[:, None], radii) * areas

        low, high = equilibrium.box[0]
        margin = 1e-3 * equilibrium.spacing[0] * equilibrium.cut  # so that f₀ ends at 0
        inner = np.linspace(low, high, max(8, round((high - low) / equilibrium.spacing[0]) // 32))[1:-1]
        edges = np.union1d(inner, equilibrium.bounds[0] + np.array([-margin, margin]))
        along = interpolate(table, edges, _TOLERANCE, 1e-12 * np.ptp(edges))
        if (~along.resolved).sum() > 20:  # a curved edge, or a table, which no number of panels would resolve
            along = interpolate(table, edges, _TOLERANCE, (high - low) / 64)
        heights = abs(along.values).max(axis=(1, 2))
        first, last = np.flatnonzero(heights > _NEGLIGIBLE * heights.max())[[0, -1]]
        edges = along.edges[first : last + 2]
        if along.resolved.all() and len(edges) < 100:
            edges = merged_edges(table, interpolate(table, edges, _TOLERANCE, np.inf), _TOLERANCE)
        self.along = interpolate(table, edges, 1e-9, np.inf)
        self.parallel, self.lengths = self.along.nodes.ravel(), self.along.weights.ravel()

    def _trim(self, shares: np.ndarray, radii: np.ndarray) -> None:
        """Drop the outer rings that hold next to nothing, since each would call for more harmonics."""
        beyond = np.cumsum(shares[::-1])[::-1]
        box = abs(self.equilibrium.box[-2:]).max()
        needed = (beyond > _NEGLIGIBLE) & ((radii < 2 * box) | (beyond > _FAINT))
        if not needed[-1]:
            end = radii[needed.argmin()]
            self.across = np.append(self.across[self.across < end], end)
