"""The response of a gyrating species at any angle to B, with relativity.

It is the sum in `harmonics.py` with velocities in W, the resonance u = (k∥p∥ + nΩ)/γ, and an inertia of
∫ f₀ (1 − v vᵀ/c²)/γ. The derivative L = k∥ ∂/∂p∥ + nΩ/p⊥ ∂/∂p⊥ is taken off f₀ by parts, and
L u = (k∥² − u²/c²)/γ. So each harmonic has the density of resonances

    G(u) = d/du ∫ f₀ W Wᵀ Lu δ dp  −  ∫ f₀ L(W Wᵀ) δ dp

where δ picks the particles that resonate at u. They lie on a hyperbola or an ellipse in (p∥, p⊥).
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import jv

from rvm_hpc.theory.integrals.bands import Band, Bands
from rvm_hpc.theory.integrals.panels import Function, Panels, interpolate
from rvm_hpc.theory.integrals.quadrature import gauss_rule
from rvm_hpc.theory.response.harmonics import Gyration

_TOLERANCE = 1e-11  # of G, over its peak in the strongest harmonic
_FAINTEST = 1e-12  # the share of the particles in a harmonic that is left out
_SMOOTH = 1e-6  # a larger error along the curves makes G too noisy to be worth resolving
_MOST_PANELS = 32  # of Gauss's rule along a curve
_BATCH = 2**14  # frequencies times nodes handled at once

# Part of a curve of resonance, for several frequencies at once: a mask of those for which it exists, and for
# each of them the nodes' p∥, their p⊥ and their weights.
Curve = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class RelativisticHarmonics:
    """The `Response` of a relativistic gyrating species, good to the relative `error`."""

    def __init__(self, gyration: Gyration) -> None:
        self._gyration, f = gyration, gyration.f
        self._k_along, self._inverse_c2 = gyration.k * gyration.cos, f.inverse_c2
        self._ends = (0.0, 0.0) if f.flat else (f.along.edges[0], f.along.edges[-1])
        self._radii, areas = f.rings(gyration.wavenumber)
        self._particles = f.particles(self._radii, areas)
        self._inertia = gyration.strength * self._relativistic_inertia()
        # These make the entries of W alike in size.
        self._scales = np.array([gyration.k * f.perpendicular_spread, 1, 1])[list(gyration.axes)]
        self.error = 0.0

        shares, bessel = gyration.harmonics(self._radii, self._particles.sum(axis=0))
        bands = []
        for n in np.flatnonzero(shares > _FAINTEST).tolist():
            presence = np.sqrt(abs(self._particles) * (bessel[n : n + 2] ** 2).sum(axis=0))
            tolerance = min(1e-5, _TOLERANCE / shares[n])
            if n or self._k_along:
                bands.append(self._band(n, presence, tolerance))
            if n:
                bands.append(self._mirrored(bands[-1]) if f.even else self._band(-n, presence, tolerance))
        self._bands = Bands(bands)
        self.landmarks, self.hidden_rate = self._bands.landmarks(), max(band.hidden_rate for _, band in bands)

    def __call__(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        total, below = self._bands(omega) - self._inertia, omega.imag < 0
        total[below] -= 2j * np.pi * self._bands.continued(omega[below], rough)
        return total

    def _relativistic_inertia(self) -> np.ndarray:
        """∫ f₀ (1 − v vᵀ/c²)/γ dp, for the components across k."""
        gyration, along, across = self._gyration, self._gyration.f.parallel[:, None], self._radii
        gamma2 = 1 + self._inverse_c2 * (along**2 + across**2)
        squares = [(gyration.cos * across) ** 2 / 2 + (gyration.sin * along) ** 2, across**2 / 2]
        sums = [
            (self._particles * (1 - self._inverse_c2 * p2 / gamma2) / np.sqrt(gamma2)).sum() for p2 in squares
        ]
        return np.diag(np.array([0, *sums])[list(gyration.axes)])

    def _offset(self, centre: float, along: np.ndarray, across: np.ndarray) -> np.ndarray:
        """u − nΩ at these p∥ and p⊥, where `centre` is nΩ. The form keeps its digits when γ is near 1."""
        excess = self._inverse_c2 * (along**2 + across**2)
        gamma = np.sqrt(1 + excess)
        return (self._k_along * along - centre * excess / (gamma + 1)) / gamma

    def _band(self, n: int, presence: np.ndarray, tolerance: float) -> Band:
        """G of harmonic n. `presence` weighs its particles at each node of p∥ on each ring."""
        f, centre = self._gyration.f, n * self._gyration.gyrofrequency
        # u is extreme at the ends of p∥, or where ∂u/∂p∥ = 0.
        turning = np.clip(self._k_along / (self._inverse_c2 * centre), *self._ends) if n else self._ends[0]
        ends = self._offset(centre, np.array([*self._ends, turning]), np.array([[0], [f.radius]]))
        offsets = self._offset(centre, f.parallel[:, None], self._radii).ravel()
        order = np.argsort(offsets)
        shares = np.cumsum(presence.ravel()[order])
        typical = offsets[order][np.searchsorted(shares, shares[-1] * np.linspace(0.02, 0.98, 7))]
        width = np.ptp(ends)

        sums, error = self._converged(partial(self._sums, n, self._bessel(n), width), typical, tolerance)
        self.error = max(self.error, error * _TOLERANCE / tolerance)
        narrowest = width * (1e-11 if error < max(_SMOOTH, 100 * tolerance) else 1 / 64)
        band = interpolate(sums, np.union1d([ends.min(), ends.max()], typical), tolerance, narrowest)
        density = width * band.derivative().values[:, :, 0] - band.values[:, :, 1]
        return centre, band.with_values(
            self._gyration.strength * density / np.outer(self._scales, self._scales)
        )

    def _mirrored(self, band: Band) -> Band:
        """The band of −n, when f₀ is even in p∥."""
        centre, own = band
        signs = np.where(np.array(self._gyration.axes) == 1, -1, 1)
        values = -own.values[::-1, ::-1] * np.outer(signs, signs)
        return -centre, Panels(-own.edges[::-1], values, own.resolved[::-1])

    def _bessel(self, n: int) -> Function:
        """Jₙ₋₁, Jₙ and Jₙ₊₁ of p⊥, from a spline, which is many times quicker than they are."""
        gyration = self._gyration
        radii = np.linspace(0, gyration.f.radius, 40 + int(25 * gyration.widest_orbit))
        return make_interp_spline(radii, jv(n + np.arange(-1, 2), gyration.wavenumber * radii[:, None]), 5)

    def _converged(
        self, sums: Callable[[int, np.ndarray], np.ndarray], offsets: np.ndarray, tolerance: float
    ) -> tuple[Function, float]:
        """`sums` with enough panels along the curves to converge at these offsets, and its relative error."""
        panels, values = 1, sums(1, offsets)
        while True:
            more = panels + 1 + panels // 3
            better = sums(more, offsets)
            error = float(abs(better - values).max() / (abs(better).max() or 1))
            if error < tolerance or more > _MOST_PANELS:
                return partial(sums, panels), error
            panels, values = more, better

    def _sums(self, n: int, bessel: Function, width: float, panels: int, offsets: np.ndarray) -> np.ndarray:
        """The two integrals in G, with shape (offset, 2, axis, axis). The first is divided by `width`.

        `offsets` are values of u − nΩ, and `panels` is the number along each curve.
        """
        gyration, inverse_c2 = self._gyration, self._inverse_c2
        centre, size = n * gyration.gyrofrequency, len(gyration.axes)
        total = np.zeros((len(offsets), 2, size, size))
        for batch in np.array_split(np.arange(len(offsets)), 1 + 16 * panels * len(offsets) // _BATCH):
            for resonant, along, across, weights in self._curves(centre, offsets[batch], panels):
                u = centre + offsets[batch][resonant, None, None]
                across = np.clip(across, 1e-7 * gyration.f.radius, gyration.f.radius)
                inverse_gamma = (1 + inverse_c2 * (along**2 + across**2))[..., None] ** -0.5
                w, change = gyration.orbit(n, across, np.moveaxis(bessel(across), -1, 0))
                # Turn w and its change into W and L W, with velocities in place of momenta.
                for vector in (w, change):
                    vector[..., 1] = gyration.cos * vector[..., 1] - gyration.sin * along * vector[..., 0]
                change[..., 1] -= gyration.sin * self._k_along * w[..., 0]
                w[..., 1:] *= inverse_gamma
                change[..., 1:] = (change[..., 1:] - inverse_c2 * u * w[..., 1:]) * inverse_gamma
                w[..., 0] *= gyration.f.perpendicular_spread
                change[..., 0] *= gyration.f.perpendicular_spread
                w, change = w[..., gyration.axes], change[..., gyration.axes]

                weighted = (w * (gyration.f(along, across) * weights)[..., None]).swapaxes(1, 2)
                crossed = weighted @ change
                k2_minus_u2 = self._k_along**2 - inverse_c2 * u**2
                total[batch[resonant], 0] += weighted @ (w * inverse_gamma) * k2_minus_u2 / width
                total[batch[resonant], 1] += crossed + crossed.swapaxes(1, 2)
        return total

    def _curves(self, centre: float, offset: np.ndarray, panels: int) -> Iterator[Curve]:
        """The curves of resonance at each u − nΩ, in parts that start on the axis p⊥ = 0.

        A part runs out to the last ring, or to the equator of an ellipse. It starts at p∥ = p₀, and along it

            p∥ = p₀ ± us/c²      p⊥² = 2rs + (k∥² − u²/c²) s²/c²      r² = k∥² − (u² − n²Ω²)/c²

        The weight of the parameter s is 2πγ² ds.
        """
        inverse_c2, k, radius = self._inverse_c2, self._k_along, self._gyration.f.radius
        u, squares = centre + offset, offset * (2 * centre + offset)
        if self._gyration.f.flat:
            across = np.sqrt(np.maximum(-squares, 0) / inverse_c2) / abs(u)
            weights = 2 * np.pi * (centre / u) ** 3 / (inverse_c2 * abs(centre))
            yield np.ones(len(u), bool), np.zeros((len(u), 1)), across[:, None], weights[:, None]
            return
        t, shares = gauss_rule(np.linspace(0, 1, panels + 1))
        k2_minus_u2 = k**2 - inverse_c2 * u**2
        with np.errstate(all="ignore"):  # a part that does not exist gives NaN, and is masked
            r = np.sqrt(k**2 - inverse_c2 * squares)
            # The two p∥ at which the curve meets the axis, each in the form that keeps its digits.
            far = -(u * r + k * centre) / k2_minus_u2
            near = np.where(
                u * centre > 0, squares / (u * r + k * centre), (u * r - k * centre) / k2_minus_u2
            )
            # `length` is the s of the last ring, or of the equator if the curve does not reach that ring.
            rim = r**2 + inverse_c2 * k2_minus_u2 * radius**2
            length = np.where(rim > 0, radius**2 / (r + np.sqrt(rim)), -r / (inverse_c2 * k2_minus_u2))
            is_ellipse = (k2_minus_u2 < 0) & (u * centre > 0)
            halves = []
            for start, sign, exists in ((near, 1, is_ellipse | (k2_minus_u2 > 0)), (far, -1, is_ellipse)):
                slope = sign * inverse_c2 * u + 1e-300
                at_ends_of_f = np.sort([(end - start) / slope for end in self._ends], axis=0)
                first, last = np.clip(at_ends_of_f, 0, length)
                halves.append((start, slope, first, last, exists & (last > first)))
        for start, slope, first, last, resonant in halves:
            if resonant.any():
                span = (last - first)[resonant, None]
                s = first[resonant, None] + span * t**2  # so that the nodes are even in p⊥ near the axis
                along = start[resonant, None] + slope[resonant, None] * s
                across2 = s * (2 * r[resonant, None] + inverse_c2 * k2_minus_u2[resonant, None] * s)
                gamma2 = 1 + inverse_c2 * (along**2 + across2)
                yield resonant, along, np.sqrt(across2), 4 * np.pi * gamma2 * span * t * shares
