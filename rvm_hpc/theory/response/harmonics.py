"""The response of a gyrating species at any angle to B, for γ = 1, as a sum over cyclotron harmonics.

With Jₙ = Jₙ(z) and z = k⊥p⊥/Ω, a species adds q²/m times

    Σₙ ∫ W Wᵀ (k∥ ∂f₀/∂p∥ + nΩ/p⊥ ∂f₀/∂p⊥) dp / (ω − k∥p∥ − nΩ)  −  diag(0, 1, 1) ∫ f₀ dp

    W = (Jₙ/k,  cos θ p⊥ nJₙ/z − sin θ p∥ Jₙ,  p⊥ Jₙ′)

The second axis is across k in the plane of k and B. The third is along B × k, and a quarter period out of
phase, which makes the matrix real. The term in p⊥ is integrated by parts, so f₀ need have no derivative.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import jv

from rvm_hpc.theory.integrals.bands import Bands, merged
from rvm_hpc.theory.integrals.panels import Panels
from rvm_hpc.theory.plasma.gyrotropic import Gyrotropic
from rvm_hpc.theory.response.landau_contour import continues_to, is_under

_NEGLIGIBLE = 1e-15  # the share of the particles in a harmonic that is left out
_COMPASS = np.array([1, 1j, -1, -1j])  # the directions of four points about a complex momentum


@dataclass(frozen=True)
class Gyration:
    """One species in one wave. `gyrofrequency` is qB/m, with B along the first axis of f₀.

    `cos` and `sin` are of the angle θ between k and B, and `axes` are the components of E that there are.
    """

    f: Gyrotropic
    gyrofrequency: float
    k: float
    cos: float
    sin: float
    axes: tuple[int, ...]

    @property
    def strength(self) -> float:
        species = self.f.equilibrium.species
        return species.charge**2 / species.mass

    @property
    def wavenumber(self) -> float:
        """k⊥/Ω, which times p⊥ is the argument z of the Bessel functions."""
        return self.k * self.sin / self.gyrofrequency

    @property
    def widest_orbit(self) -> float:
        """The largest |z|, which is about the number of harmonics."""
        return abs(self.wavenumber) * self.f.radius

    def harmonics(self, radii: np.ndarray, particles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The share of the particles in each harmonic n = 0 … N that matters, and J₋₁ … J_N₊₁ on each ring.

        `particles` is the density on each ring, and `radii` their p⊥.
        """
        orders = np.arange(-1, self.widest_orbit + 8 * self.widest_orbit ** (1 / 3) + 6)
        bessel = jv(orders[:, None], self.wavenumber * radii)
        shares = (bessel[:-2] ** 2 + bessel[1:-1] ** 2) @ abs(particles) / abs(particles).sum()
        count = np.flatnonzero(shares > _NEGLIGIBLE)[-1] + 1
        return shares[:count], bessel[: count + 2]

    def orbit(
        self, n: np.ndarray | int, radius: np.ndarray, bessel: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """w = (Jₙ, p⊥ nJₙ/z, p⊥ Jₙ′) along a last axis, and nΩ/p⊥ ∂w/∂p⊥, from Jₙ₋₁, Jₙ and Jₙ₊₁."""
        below, own, above = bessel
        ratio, slope = (below + above) / 2, (below - above) / 2
        w = np.stack([own, radius * ratio, radius * slope], axis=-1)
        change = np.stack(
            [self.wavenumber * slope, n * slope, n * ratio - self.wavenumber * radius * own], -1
        )
        return w, change * (n * self.gyrofrequency / radius)[..., None]

    def projection(self, along: np.ndarray) -> np.ndarray:
        """The matrix that turns w into W, at each p∥."""
        matrix = np.zeros((*along.shape, 3, 3), along.dtype)
        matrix[...] = np.diag([1 / self.k, self.cos, 1])
        matrix[..., 1, 0] = -self.sin * along
        return matrix[..., self.axes, :]


class Harmonics:
    """A gyrating species' `Response`. Exactly across B each harmonic is a pole, and otherwise a band."""

    def __init__(self, gyration: Gyration) -> None:
        self._gyration, f = gyration, gyration.f
        self._k_along = gyration.k * gyration.cos
        self._radii, areas = f.rings(gyration.wavenumber)
        table = f(f.parallel[:, None], self._radii)
        particles = f.lengths @ table * areas
        self._inertia = gyration.strength * particles.sum() * np.diag(np.array(gyration.axes) > 0)

        shares, bessel = gyration.harmonics(self._radii, particles)
        n = np.arange(1 - len(shares), len(shares))
        orders = n + np.array([[-1], [0], [1]])
        signs = np.where(orders < 0, (-1.0) ** orders, 1)  # J₋ₙ = (−1)ⁿ Jₙ
        w, change = gyration.orbit(n[:, None], self._radii, signs[..., None] * bessel[abs(orders) + 1])
        weighted = (gyration.strength * areas[:, None] * w)[..., None]
        crossed = weighted * change[..., None, :]
        # By harmonic and ring: what multiplies ∂f₀/∂p∥, and what multiplies f₀.
        self._of_slope = (self._k_along * weighted * w[..., None, :]).reshape(len(n), -1, 9)
        self._of_value = -(crossed + crossed.swapaxes(-1, -2)).reshape(len(n), -1, 9)
        self._centres = n * gyration.gyrofrequency

        self._bands: Bands | None = None
        self.landmarks, self.hidden_rate = self._centres, 0.0
        if self._k_along:
            self._bands = self._in_bands(table)
            self.landmarks, self.hidden_rate = self._bands.landmarks(), self._k_along * f.along.hidden_rate
        else:
            self._residues = np.tensordot(
                self._projected(f.parallel, table @ self._of_value), f.lengths, (1, 0)
            )

    def __call__(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        if self._bands is None:
            return np.tensordot(1 / (omega[:, None] - self._centres), self._residues, 1) - self._inertia
        total, below = self._bands(omega) - self._inertia, omega.imag < 0
        if below.any():
            continued = self._below_axis if self._gyration.f.equilibrium.analytic else self._bands.continued
            total[below] -= 2j * np.pi * continued(omega[below], rough)
        return total

    def _projected(self, along: np.ndarray, products: np.ndarray) -> np.ndarray:
        """From the nine products w wᵀ along the last axis to the matrix W Wᵀ, at each p∥ in `along`."""
        projection = self._gyration.projection(along)
        return projection @ products.reshape(*products.shape[:-1], 3, 3) @ projection.swapaxes(-1, -2)

    def _in_bands(self, table: np.ndarray) -> Bands:
        """The density of resonances of each harmonic, from f₀ in `table`, of shape (node of p∥, ring)."""
        along = self._gyration.f.along
        slopes = along.with_values(table.reshape(*along.nodes.shape, -1)).derivative().values
        products = slopes.reshape(table.shape) @ self._of_slope + table @ self._of_value
        values = self._projected(along.nodes.ravel(), products) / self._k_along
        values = values.reshape(-1, *along.nodes.shape, *values.shape[-2:])
        edges = self._k_along * along.edges
        bands = [
            (c, Panels(edges, one, along.resolved)) for c, one in zip(self._centres, values, strict=True)
        ]
        overlap = np.ptp(edges) > 2 * abs(self._gyration.gyrofrequency)
        return Bands([merged(bands)] if overlap and along.resolved.all() else bands)

    def _below_axis(self, omega: np.ndarray, rough: bool) -> np.ndarray:
        """The density of resonances below the axis, from f₀ at complex p∥."""
        f = self._gyration.f
        along = (omega[:, None] - self._centres) / self._k_along
        which, harmonic = is_under(along, *f.along.edges[[0, -1]]).nonzero()
        along = along[which, harmonic]

        def table(p: np.ndarray) -> np.ndarray:
            return f(p[:, None], self._radii)

        step = 1e-3 * f.along.half_widths.min()
        # Four points about each p∥ give the value and the derivative, to the fourth order.
        around = np.array([table(along + step * direction) for direction in _COMPASS])
        values, slopes = around.mean(axis=0), np.tensordot(_COMPASS.conj(), around, 1) / (4 * step)
        products = slopes[:, None] @ self._of_slope[harmonic] + values[:, None] @ self._of_value[harmonic]
        terms = self._projected(along, products[:, 0]) / self._k_along
        if rough:  # it is enough to test the harmonic with the largest f₀, since singularities lie under it
            for one in np.unique(which):
                bulk = np.flatnonzero(which == one)[abs(values[which == one]).max(axis=1).argmax()]
                terms[bulk] *= 1 if continues_to(table, along[bulk]) else np.nan
        total = np.zeros((len(omega), *self._inertia.shape), complex)
        np.add.at(total, which, terms)
        return total
