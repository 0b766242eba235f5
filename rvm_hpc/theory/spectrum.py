"""A species' particles, sorted by the frequency u = k vx + Ω/γ at which each resonates with a wave.

The spectrum is T[a, b](u) = ∫ f₀ wₐ w_b δ(u − k vx − Ω/γ) dp / γ, with w = (1, vy, vz, 1/γ). Every
response of the plasma is an integral of T against a pole at u = ω. For a damped mode the path of that
integral must pass below the pole, where T is found from f₀ at complex momenta.
"""

from functools import reduce

import numpy as np
from numpy.polynomial.legendre import leggauss

from rvm_hpc.theory.equilibrium import Equilibrium
from rvm_hpc.theory.panels import Function, Panels, interpolate, merged_edges, subdivide

INVERSE_GAMMA = -1  # the last index of T; the others are those of the axes

_TOLERANCE = 1e-13
_CROSS_TOLERANCE = 1e-8  # of the integral across k
_MOST_CROSS_NODES = (1, 4096, 40_000)  # by the number of axes integrated
_SMOOTH = 1e-6  # a larger error across k makes T too noisy to be worth resolving
_PATH_TOLERANCE = 1e-6
_GAUSS = leggauss(16)


class Cone:
    """Coordinates z in which the real frequencies below light's, |u| < kc, fill the whole real axis.

    z is kc times the rapidity of u/k, and u itself if γ = 1. Lines of constant Im z are arcs from −kc to
    kc, which dip below the axis without meeting the branch points that T has at ±kc.
    """

    FARTHEST = 9.0  # rapidity

    def __init__(self, k: float, inverse_c2: float) -> None:
        self.light = k / np.sqrt(inverse_c2) if inverse_c2 else np.inf

    def frequency(self, z: np.ndarray) -> np.ndarray:
        return z if np.isinf(self.light) else self.light * np.tanh(z / self.light)

    def coordinate(self, u: np.ndarray) -> np.ndarray:
        limit = np.tanh(self.FARTHEST)
        return u if np.isinf(self.light) else self.light * np.arctanh(np.clip(u / self.light, -limit, limit))


class Spectrum:
    """T for one species, one k and one signed gyrofrequency Ω. No panel is wider than `widest`."""

    def __init__(self, equilibrium: Equilibrium, k: float, gyrofrequency: float, widest: float) -> None:
        self.equilibrium = equilibrium
        self.k = k
        self.gyrofrequency = gyrofrequency
        self.strength = equilibrium.species.charge**2 / equilibrium.species.mass
        self.cone = Cone(k, equilibrium.inverse_c2)
        self._radius = abs(equilibrium.bounds[1:]).max(initial=0)
        self._paths: dict[float, Panels | None] = {}

        self.error = self._choose_cross_rule()
        edges = self._first_edges()
        self._edges = subdivide(edges, np.clip(np.ceil(np.diff(edges) / widest), 1, 32))
        self._narrowest = np.ptp(edges) * (1e-12 if self.error < _SMOOTH else 1 / 32)
        self.real = interpolate(self, self._edges, _TOLERANCE, self._narrowest)

    def along(self, depth: float) -> Panels | None:
        """T on the path Im z = −depth, or None if f₀ cannot be continued that far."""
        if depth not in self._paths:
            with np.errstate(all="ignore"):
                self._paths[depth] = self._dip(depth) if depth else self.real
        return self._paths[depth]

    def _dip(self, depth: float) -> Panels | None:
        light = self.cone.light
        inside = self._edges[abs(self._edges) <= light]
        if len(inside) < 2:
            return self.real
        z = np.unique(self.cone.coordinate(inside))
        arc = self.cone.frequency(subdivide(z, np.floor(4 * np.diff(z) / light) + 1) - 1j * depth)
        edges = np.concatenate([self._edges[self._edges <= -light], arc, self._edges[self._edges >= light]])
        if not abs(self(arc)).max() < 1e9 * abs(self.real.values).max():
            return None
        path = interpolate(self, edges, _TOLERANCE, 1e-6 * np.ptp(self._edges))
        # Cauchy's theorem fails if the path has crossed a singularity of f₀, or if accuracy is lost.
        above = self.real.edges + 1j * min(depth, light)
        expected = self.real.cauchy(above)
        agrees = abs(path.cauchy(above) - expected).max() < _PATH_TOLERANCE * abs(expected).max()
        return path if agrees else None

    def __call__(self, u: np.ndarray) -> np.ndarray:
        batches = np.array_split(u, 1 + len(u) * len(self._weights) // 2**16)
        return np.concatenate([self._integrate(batch[:, None]) for batch in batches])

    def _integrate(self, u: np.ndarray) -> np.ndarray:
        """Integrate over the surface of resonance, which is open if |u| ≤ kc and an ellipsoid otherwise."""
        inverse_c2 = self.equilibrium.inverse_c2
        room = self.k**2 - inverse_c2 * u**2
        closed = ((u.imag == 0) & (room.real < -1e-14 * self.k**2))[:, 0]
        spectrum = np.zeros((len(u), self.equilibrium.dims + 1, self.equilibrium.dims + 1), u.dtype)
        squared = inverse_c2 * self.gyrofrequency**2 + room[~closed] * (1 + inverse_c2 * self._across**2)
        root = np.sqrt(squared if np.iscomplexobj(u) else np.maximum(squared, 1e-300))
        spectrum[~closed] = self._sum(u[~closed], root, self._nodes, self._weights / root)
        if self.gyrofrequency and closed.any():
            spectrum[closed] = self._over_ellipsoid(u[closed].real, room[closed].real)
        return spectrum

    def _over_ellipsoid(self, u: np.ndarray, room: np.ndarray) -> np.ndarray:
        """The radial rule, laid out in the polar angle from each end so that the equator is smooth."""
        inverse_c2 = self.equilibrium.inverse_c2
        at_pole = np.sqrt(np.maximum(inverse_c2 * self.gyrofrequency**2 + room, 1e-300))
        equator = at_pole / np.sqrt(-room * inverse_c2)
        stretch = np.arcsin(np.minimum(1, self._radius / equator)) / self._radius
        angle = stretch * self._across
        scale = equator * np.sin(angle) / self._across
        weights = self._weights * scale * stretch * equator / at_pole
        nodes = [scale * p for p in self._nodes]
        return sum(self._sum(u, end * at_pole * np.cos(angle), nodes, weights) for end in (1, -1))

    def _sum(
        self, u: np.ndarray, root: np.ndarray, across: list[np.ndarray], weights: np.ndarray
    ) -> np.ndarray:
        """Add up the particles with these momenta across k. `root` is kγ − u px/c², or γ² ∂u/∂px."""
        k, gyration, inverse_c2 = self.k, self.gyrofrequency, self.equilibrium.inverse_c2
        # The two forms of the quadratic's solution; each loses its digits where the other keeps them.
        rest = 1 + inverse_c2 * sum(p**2 for p in across)
        plus, minus = u * root + k * gyration, u * root - k * gyration
        stable = abs(plus) > abs(minus)
        px = np.where(stable, u**2 * rest - gyration**2, minus) / np.where(
            stable, plus, k**2 - inverse_c2 * u**2
        )
        gamma = (root + inverse_c2 * u * px) / k
        w = np.stack(np.broadcast_arrays(1, *(p / gamma for p in across), 1 / gamma), axis=1)
        mass = self.equilibrium(px, *across) * gamma * weights
        spectrum = (w * mass[:, None]) @ w.transpose(0, 2, 1)
        if self.equilibrium.gyrotropic:  # what the mean over the angle removes
            for axis in (1, 2):
                others = np.arange(4) != axis
                spectrum[:, axis, others] = spectrum[:, others, axis] = 0
        return spectrum

    def _resonance(self, px: np.ndarray, across: np.ndarray | float) -> np.ndarray:
        gamma = np.sqrt(1 + self.equilibrium.inverse_c2 * (px**2 + across**2))
        return (self.k * px + self.gyrofrequency) / gamma

    def _first_edges(self) -> np.ndarray:
        """Edges that span every resonance, and are close enough to see all that the case's grid can hold."""
        equilibrium = self.equilibrium
        low, high = equilibrium.bounds[0] + 1e-3 * equilibrium.cut * equilibrium.spacing[0] * np.array(
            [-1, 1]
        )
        px = np.array([low, high])
        if self.gyrofrequency and equilibrium.inverse_c2:  # u has an extremum along px
            px = np.append(px, np.clip(self.k / (self.gyrofrequency * equilibrium.inverse_c2), low, high))
        ends = self._resonance(px, np.array([[0], [np.sqrt(2) * self._radius]]))
        grid = np.linspace(*equilibrium.box[0], max(8, equilibrium.species.points[0] // 32))
        inner = np.append(self._resonance(grid[1:-1], 0), np.sign(self.gyrofrequency or 1) * self.cone.light)
        return np.union1d([ends.min(), ends.max()], inner[(ends.min() < inner) & (inner < ends.max())])

    def _choose_cross_rule(self) -> float:
        """Refine the quadrature across k until T settles, and return its relative error."""
        equilibrium = self.equilibrium
        if equilibrium.gyrotropic:
            axes = [_cross_edges(equilibrium.radial_profile, 0, self._radius, equilibrium.spacing[1])]
        else:
            axes = [
                _cross_edges(equilibrium.profile(axis), *equilibrium.bounds[axis], equilibrium.spacing[axis])
                for axis in range(1, equilibrium.dims)
            ]
        u = self._resonance(equilibrium.sample[0], np.linalg.norm(equilibrium.sample[1:], axis=0))
        u = np.sort(u)[2::5]
        self._set_cross_rule(axes)
        values = self(u)
        while True:
            finer = [subdivide(edges, 2) for edges in axes]
            self._set_cross_rule(finer)
            better = self(u)
            error = float(abs(better - values).max() / abs(better).max())
            if error < _CROSS_TOLERANCE or len(self._weights) > _MOST_CROSS_NODES[len(axes)]:
                self._set_cross_rule(axes)
                return error
            axes, values = finer, better

    def _set_cross_rule(self, axes: list[np.ndarray]) -> None:
        nodes = [edges[:-1, None] + np.outer(np.diff(edges), (1 + _GAUSS[0]) / 2) for edges in axes]
        weights = [np.outer(np.diff(edges), _GAUSS[1] / 2) for edges in axes]
        self._nodes = [grid.ravel() for grid in np.meshgrid(*nodes, indexing="ij")]
        self._weights = reduce(np.outer, weights, np.ones(1)).ravel()
        self._across = np.sqrt(sum((p**2 for p in self._nodes), np.zeros(1)))
        if self.equilibrium.gyrotropic:
            self._weights *= 2 * np.pi * self._across
            self._nodes = [self._across / np.sqrt(2)] * 2


def _cross_edges(profile: Function, low: float, high: float, spacing: float) -> np.ndarray:
    """Panels for Gauss's rule, which integrates to the square of the tolerance that they interpolate to."""
    tolerance = 1e-6
    edges = np.linspace(low, high, int(np.clip((high - low) / spacing / 32, 16, 64)) + 1)
    panels = interpolate(profile, edges, tolerance, 1e-10 * (high - low))
    if len(panels.edges) < 300:
        merged = merged_edges(profile, panels, tolerance)
        merged = merged[np.append(True, np.diff(merged) > 1e-9 * (high - low))]  # a jump needs only one edge
        if len(merged) <= len(edges):
            return merged
    return edges
