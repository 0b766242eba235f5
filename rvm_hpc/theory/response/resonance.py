"""The sum over a species' particles that resonate with a wave at one frequency, u = k vx + Ω/γ.

It is T[a, b](u) = ∫ f₀ wₐ w_b δ(u − k vx − Ω/γ) dp / γ, with w = (1, vy, vz, 1/γ). The delta function fixes
px, which leaves an integral over the momenta across k. For complex u, px is complex too.
"""

from copy import copy

import numpy as np

from rvm_hpc.theory.integrals.panels import subdivide
from rvm_hpc.theory.integrals.quadrature import gauss_edges, gauss_rule
from rvm_hpc.theory.plasma.equilibrium import Equilibrium

INVERSE_GAMMA = -1  # the last index of T; the others are those of the axes

_TOLERANCE = 1e-8  # of the integral across k, over the largest entry of T
_MOST_NODES = (1, 4096, 40_000)  # by the number of axes integrated
_BATCH = 2**14  # frequencies times nodes handled at once


class Resonance:
    """T as a function of u, good to the relative `error`. The gyrofrequency Ω has a sign."""

    def __init__(self, equilibrium: Equilibrium, k: float, gyrofrequency: float) -> None:
        self.equilibrium, self.k, self.gyrofrequency = equilibrium, k, gyrofrequency
        self.inverse_c2 = equilibrium.inverse_c2
        self.radius = abs(equilibrium.bounds[1:]).max(initial=0)
        sampled = self.frequency(equilibrium.sample[0], np.linalg.norm(equilibrium.sample[1:], axis=0))
        self._refine(self._first_rule(), np.sort(sampled)[2::5])

    def suited_to(self, u: np.ndarray) -> "Resonance":
        """A copy that is accurate at these complex u, where relativity makes f₀ oscillate across k."""
        suited = copy(self)
        if self.inverse_c2:
            suited._refine(self._axes, u)
        return suited

    def frequency(self, px: np.ndarray, across: np.ndarray | float) -> np.ndarray:
        """The u of particles with these momenta along and across k."""
        return (self.k * px + self.gyrofrequency) / np.sqrt(1 + self.inverse_c2 * (px**2 + across**2))

    def __call__(self, u: np.ndarray) -> np.ndarray:
        """T at each u, with shape (u, a, b).

        For |u| ≤ kc the resonant momenta form an open sheet, and beyond it an ellipsoid, or none if Ω = 0.
        """
        size = self.equilibrium.dims + 1
        sums = np.zeros((len(u), size, size), u.dtype)
        closed = (u.imag == 0) & (self.inverse_c2 * u.real**2 > (1 + 1e-14) * self.k**2)
        count = max(1, _BATCH // len(self._weights))
        for which, integrate in ((~closed, self._over_sheet), (closed, self._over_ellipsoid)):
            indices = np.flatnonzero(which)
            for batch in np.array_split(indices, 1 + (len(indices) - 1) // count) if len(indices) else ():
                sums[batch] = integrate(u[batch, None])
        if self.equilibrium.gyrotropic:  # what the mean over the angle removes
            for axis in (1, 2):
                others = np.arange(size) != axis
                sums[:, axis, others] = sums[:, others, axis] = 0
        return sums

    def _over_sheet(self, u: np.ndarray) -> np.ndarray:
        """T for |u| ≤ kc, where one px resonates for each momentum across k."""
        k2_minus_u2 = self.k**2 - self.inverse_c2 * u**2
        gamma2_across = 1 + self.inverse_c2 * self._across**2  # γ² at px = 0
        if self.gyrofrequency:
            root = np.sqrt(self.inverse_c2 * self.gyrofrequency**2 + k2_minus_u2 * gamma2_across)
        else:
            root = np.sqrt(k2_minus_u2) * np.sqrt(gamma2_across)
        return self._sum(u, root, self._nodes, self._weights / root)

    def _over_ellipsoid(self, u: np.ndarray) -> np.ndarray | float:
        """T for |u| > kc. The radial rule is mapped to the polar angle, in which the equator is smooth."""
        if not self.gyrofrequency:
            return 0.0
        k2_minus_u2 = self.k**2 - self.inverse_c2 * u.real**2
        at_pole = np.sqrt(np.maximum(self.inverse_c2 * self.gyrofrequency**2 + k2_minus_u2, 1e-300))
        equator = at_pole / np.sqrt(-k2_minus_u2 * self.inverse_c2)
        stretch = np.arcsin(np.minimum(1, self.radius / equator)) / self.radius
        angle = stretch * self._across
        scale = equator * np.sin(angle) / self._across
        weights = self._weights * scale * stretch * equator / at_pole
        nodes = [scale * p for p in self._nodes]
        return sum(self._sum(u.real, end * at_pole * np.cos(angle), nodes, weights) for end in (1, -1))

    def _sum(
        self, u: np.ndarray, root: np.ndarray, across: list[np.ndarray], weights: np.ndarray
    ) -> np.ndarray:
        """Add up the particles with these momenta across k. `root` is kγ − u px/c², or γ² ∂u/∂px."""
        px = self._solve(u, root, across)
        gamma = (root + self.inverse_c2 * u * px) / self.k
        particles = (self.equilibrium(px, *across) * weights)[:, None]
        gamma_w = np.stack(np.broadcast_arrays(*across, np.ones_like(self._across)), axis=-1)  # for w[1:]
        products = gamma_w[..., :, None] * gamma_w[..., None, :]
        size = gamma_w.shape[-1]
        sums = np.empty((len(u), size + 1, size + 1), px.dtype)
        sums[:, 0, 0] = (particles[:, 0] * gamma).sum(axis=1)
        sums[:, 0, 1:] = sums[:, 1:, 0] = (particles @ gamma_w)[:, 0]
        second_moments = (particles / gamma[:, None]) @ products.reshape(*gamma_w.shape[:-1], -1)
        sums[:, 1:, 1:] = second_moments.reshape(-1, size, size)
        return sums

    def _solve(self, u: np.ndarray, root: np.ndarray, across: list[np.ndarray]) -> np.ndarray:
        """The px that resonates, by whichever form of the quadratic's solution keeps its digits."""
        shift, k2_minus_u2 = self.k * self.gyrofrequency, self.k**2 - self.inverse_c2 * u**2
        if not shift:
            return u / k2_minus_u2 * root
        plus, minus = u * root + shift, u * root - shift
        product = u**2 * (1 + self.inverse_c2 * sum(p**2 for p in across)) - self.gyrofrequency**2
        stable = abs(plus) > abs(minus)
        return np.where(stable, product, minus) / np.where(stable, plus, k2_minus_u2)

    def _first_rule(self) -> list[np.ndarray]:
        """The edges of panels along each axis across k, or along the radius alone if f₀ is gyrotropic."""
        equilibrium = self.equilibrium
        if equilibrium.gyrotropic:
            return [gauss_edges(equilibrium.radial_profile, 0, self.radius, equilibrium.spacing[1])]
        return [
            gauss_edges(equilibrium.profile(axis), low, high, equilibrium.spacing[axis])
            for axis, (low, high) in enumerate(equilibrium.bounds[1:], 1)
        ]

    def _refine(self, axes: list[np.ndarray], u: np.ndarray) -> None:
        """Refine the panels across k until T settles at these frequencies."""
        self._set_rule(axes)
        values = self(u)
        while True:
            finer = [subdivide(edges, 2) for edges in axes]
            if np.iscomplexobj(u):  # f₀ falls off more slowly there
                finer = [self._widened(edges) for edges in finer]
            self._set_rule(finer)
            better = self(u)
            self.error = float(abs(better - values).max() / abs(better).max())
            if not self.error > _TOLERANCE or len(self._weights) > _MOST_NODES[len(axes)]:
                self._set_rule(axes)
                return
            axes, values = finer, better

    def _widened(self, edges: np.ndarray) -> np.ndarray:
        """The edges, with one more panel at each open end."""
        if self.equilibrium.gyrotropic:
            return np.append(edges, 1.3 * edges[-1])
        margin = 0.15 * np.ptp(edges)
        return np.concatenate([[edges[0] - margin], edges, [edges[-1] + margin]])

    def _set_rule(self, axes: list[np.ndarray]) -> None:
        """Lay out the nodes and weights across k, from the edges of the panels along each axis."""
        self._axes = axes
        rules = [gauss_rule(edges) for edges in axes]
        nodes, weights = [rule[0] for rule in rules], [rule[1] for rule in rules]
        self._nodes = [grid.ravel() for grid in np.meshgrid(*nodes, indexing="ij")]
        self._weights = np.prod(np.meshgrid(*weights, 1.0, indexing="ij"), axis=0).ravel()
        self._across = np.sqrt(sum((p**2 for p in self._nodes), np.zeros(1)))
        if self.equilibrium.gyrotropic:
            self.radius = axes[0][-1]
            self._weights *= 2 * np.pi * self._across
            self._nodes = [self._across / np.sqrt(2)] * 2
