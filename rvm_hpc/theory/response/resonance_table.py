"""A species' resonances T(u), tabulated along the real axis of u and along paths that dip below it.

Every response of the plasma is an integral of T against a pole at u = ω. For a damped mode the path of
that integral must pass below the pole, as Landau showed.
"""

import numpy as np

from rvm_hpc.theory.integrals.panels import Panels, interpolate, subdivide
from rvm_hpc.theory.plasma.equilibrium import Equilibrium
from rvm_hpc.theory.response.resonance import Resonance

_TOLERANCE = 1e-13  # on the real axis, where any error in T′ is a false growth rate
_TOLERANCE_BELOW_AXIS = 1e-11
_SMOOTH = 1e-6  # a larger error in the integral across k makes T too noisy to be worth resolving
_LARGEST_GROWTH = 1e9  # of T from the axis to a path below it, beyond which too few digits are left
_AGREEMENT = 1e-6  # between the integrals along a dipping path and along the axis


class LightCone:
    """Coordinates z in which the real frequencies below kc's, |u| < kc, fill the whole real axis.

    z is kc times the rapidity of u/k, and u itself if γ = 1. Lines of constant Im z are arcs from −kc to
    kc, which dip below the axis without meeting the branch points that T has at ±kc.
    """

    def __init__(self, k: float, inverse_c2: float) -> None:
        self.kc = k / np.sqrt(inverse_c2) if inverse_c2 else np.inf

    def frequency(self, z: np.ndarray) -> np.ndarray:
        return z if np.isinf(self.kc) else self.kc * np.tanh(z / self.kc)

    def coordinate(self, u: np.ndarray) -> np.ndarray:
        limit = 1 - 1e-8
        return u if np.isinf(self.kc) else self.kc * np.arctanh(np.clip(u / self.kc, -limit, limit))


class ResonanceTable:
    """T for one species, one k and one signed gyrofrequency Ω, on panels no wider than `widest`.

    `real` is T along the real axis, and `strength` is q²/m.
    """

    def __init__(self, equilibrium: Equilibrium, k: float, gyrofrequency: float, widest: float) -> None:
        self.equilibrium, self.k, self.gyrofrequency = equilibrium, k, gyrofrequency
        self.strength = equilibrium.species.charge**2 / equilibrium.species.mass
        self.cone = LightCone(k, equilibrium.inverse_c2)
        self.resonance = Resonance(equilibrium, k, gyrofrequency)
        edges = self._first_edges()
        self._edges = subdivide(edges, np.clip(np.ceil(np.diff(edges) / widest), 1, 32))
        narrowest = np.ptp(edges) * (1e-12 if self.resonance.error < _SMOOTH else 1 / 32)
        self.real = interpolate(self.resonance, self._edges, _TOLERANCE, narrowest)
        self._paths: dict[float, Panels | None] = {}

    def along(self, depth: float) -> Panels | None:
        """T on the path Im z = −depth, or None if f₀ cannot be continued that far."""
        if depth not in self._paths:
            with np.errstate(all="ignore"):
                self._paths[depth] = self._lowered_path(depth)
        return self._paths[depth]

    def _lowered_path(self, depth: float) -> Panels | None:
        kc = self.cone.kc
        inside = self._edges[abs(self._edges) <= kc]
        if len(inside) < 2:
            return self.real
        z = np.unique(self.cone.coordinate(inside))
        # The panels are chords, and must be short to stay close to the arc.
        arc = self.cone.frequency(subdivide(z, np.floor(3 * np.diff(z) / kc) + 1) - 1j * depth)
        edges = np.concatenate([self._edges[self._edges <= -kc], arc, self._edges[self._edges >= kc]])
        if not abs(self.resonance(arc)).max() < _LARGEST_GROWTH * abs(self.real.values).max():
            return None
        resonance = self.resonance.suited_to(arc)
        if not resonance.error < _SMOOTH:
            return None
        path = interpolate(resonance, edges, _TOLERANCE_BELOW_AXIS, 1e-6 * np.ptp(self._edges))
        # Cauchy's theorem fails if the path has crossed a singularity of f₀, or if accuracy is lost.
        above = self.real.edges + 1j * min(depth, kc)
        expected = self.real.cauchy(above)
        return path if abs(path.cauchy(above) - expected).max() < _AGREEMENT * abs(expected).max() else None

    def _first_edges(self) -> np.ndarray:
        """Edges that span every resonance, and are close enough to see all that the case's grid can hold."""
        equilibrium, resonance = self.equilibrium, self.resonance
        margin = 1e-3 * equilibrium.spacing[0] if equilibrium.cut else 0  # so that T ends at 0
        px = equilibrium.bounds[0] + np.array([-margin, margin])
        if self.gyrofrequency and equilibrium.inverse_c2:  # u has an extremum along px
            px = np.append(px, np.clip(self.k / (self.gyrofrequency * equilibrium.inverse_c2), *px))
        ends = resonance.frequency(px, np.array([[0], [np.sqrt(2) * resonance.radius]]))
        low, high = equilibrium.box[0]
        grid = np.linspace(low, high, max(8, round((high - low) / equilibrium.spacing[0]) // 32))
        inner = np.append(resonance.frequency(grid[1:-1], 0), np.copysign(self.cone.kc, self.gyrofrequency))
        return np.union1d([ends.min(), ends.max()], inner[(ends.min() < inner) & (inner < ends.max())])
