"""The response of Maxwellian species that collide, for γ = 1 and no guide field.

A perturbation of f is the Maxwellian times a sum of Hermite polynomials. Streaming couples each degree
along k to its neighbours. Dougherty's operator damps a polynomial at ν times its degree, and BGK damps all
alike, except for the density, flow and temperature, which the species only exchange. Those few are kept as
unknowns, and the endless rest is summed exactly into a closure.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.linalg import block_diag

from rvm_hpc.theory.plasma.maxwellians import CollisionTerm, Maxwellian

# The unknowns of one species along k: degrees 0, 1 and 2, and then the temperature across k.
_FLOW, _ALONG, _ACROSS, _UNKNOWNS = 1, 2, 3, 4
_NODES, _WEIGHTS = leggauss(200)


@dataclass
class _Damping:
    """A species' collision rates. Dougherty's is multiplied by a polynomial's degree, and BGK's is not."""

    dougherty: float = 0.0
    bgk: float = 0.0


class CollidingSpecies:
    """The joint `Response` of species that collide. They share a `drift`, whose first axis is along k."""

    hidden_rate = 0.0

    def __init__(
        self,
        species: list[Maxwellian],
        terms: list[CollisionTerm],
        k: float,
        drift: np.ndarray,
        axes: tuple[int, ...],
    ) -> None:
        self._k, self._doppler, self._axes = k, k * drift[0], axes
        self._boost = np.array([k * drift[axis] if axis else 1 for axis in axes])
        self._dims = len(drift)
        self._thermal_speeds = np.array([one.thermal_speed for one in species])
        self._charge_densities = np.array([one.charge * one.density for one in species])
        self._accelerations = np.array([one.charge / one.mass for one in species]) / self._thermal_speeds
        self._dampings = [_Damping() for _ in species]
        self._friction, self._heating = np.zeros((2, len(species), len(species)))
        for term in terms:
            self._add(species, term)
        self._along_k = self._moment_equations()
        self.landmarks = self._doppler + np.outer(k * self._thermal_speeds, np.linspace(-8, 8, 33)).ravel()

    def __call__(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        return self.with_poles(omega, rough)[0]

    def with_poles(self, omega: np.ndarray, rough: bool) -> tuple[np.ndarray, np.ndarray]:
        """The response, and a factor whose zeros cancel its poles.

        The poles are the waves that the species would have without a field, as sound is in a gas.
        """
        omega = omega - self._doppler
        response = np.zeros((len(omega), len(self._axes), len(self._axes)), complex)
        poles = np.ones_like(omega)
        if 0 in self._axes:
            matrix = omega[:, None, None] * np.eye(len(self._along_k)) + self._along_k
            for degree, across, unknown in ((_ALONG, 0, _ALONG), (0, 2, _ACROSS)):
                diagonal = np.arange(unknown, len(self._along_k), _UNKNOWNS)
                matrix[:, diagonal, diagonal] -= self._closures(omega, degree, across, rough)
            if self._dims == 1:  # there is no temperature across k
                matrix[:, _ACROSS::_UNKNOWNS] = np.eye(len(self._along_k))[_ACROSS::_UNKNOWNS]
            accelerations = np.kron(self._accelerations, np.eye(_UNKNOWNS)[_FLOW])
            susceptibility = (
                -_solved(matrix, accelerations)[:, ::_UNKNOWNS] @ self._charge_densities / self._k
            )
            response += susceptibility[:, None, None] * np.outer(self._boost, self._boost)
            poles *= np.linalg.det(matrix)
        if any(self._axes):
            diagonal = omega[:, None] - self._closures(omega, 0, 1, rough)
            matrix = diagonal[:, None] * np.eye(len(self._thermal_speeds)) + 1j * self._friction
            current = _solved(matrix, self._accelerations) @ (self._charge_densities * self._thermal_speeds)
            response -= (omega * current)[:, None, None] * np.diag(np.array(self._axes) > 0)
            poles *= np.linalg.det(matrix) ** np.count_nonzero(self._axes)
        return response, poles

    def _add(self, species: list[Maxwellian], term: CollisionTerm) -> None:
        """Enter a term's friction, exchange of heat and damping in the equations of its own species."""
        own, rate = species.index(term.species), term.rate
        bgk_rate = rate
        self._friction[own, own] += rate
        if partner := term.partner:
            other = species.index(partner)
            mass_share = term.species.mass / (term.species.mass + partner.mass)
            self._friction[own, other] -= rate * partner.thermal_speed / term.species.thermal_speed
            self._heating[own, own] += 2 * rate * mass_share
            self._heating[own, other] -= 2 * rate * mass_share
            if other != own:
                bgk_rate /= 1 - mass_share
        if term.operator == "bgk":
            self._dampings[own].bgk += bgk_rate
        else:
            self._dampings[own].dougherty += rate

    def _moment_equations(self) -> np.ndarray:
        """The matrix of the unknowns along k, without ω and the closures on its diagonal."""
        flow = np.eye(_UNKNOWNS)[_FLOW]
        energy = np.array([0, 0, 1, np.sqrt(self._dims - 1)]) / np.sqrt(self._dims)
        anisotropy = np.diag([0, 0, 1, 1]) - np.outer(energy, energy)
        streaming = np.diag([1, np.sqrt(2), 0], 1)
        own = [
            1j * (2 * damping.dougherty + damping.bgk) * anisotropy
            - self._k * thermal_speed * (streaming + streaming.T)
            for damping, thermal_speed in zip(self._dampings, self._thermal_speeds, strict=True)
        ]
        friction = np.kron(self._friction, np.outer(flow, flow))
        heating = np.kron(self._heating, np.outer(energy, energy))
        return block_diag(*own) + 1j * (friction + heating)

    def _closures(self, omega: np.ndarray, degree: int, across: int, rough: bool) -> np.ndarray:
        """What all higher degrees along k subtract from ω in one polynomial's equation, as (ω, species).

        That polynomial has `degree` along k, and the degree `across` across it.
        """
        closures = []
        for damping, doppler in zip(self._dampings, self._k * self._thermal_speeds, strict=True):
            z = (omega + 1j * (damping.bgk + across * damping.dougherty)) / doppler
            closures.append(
                (degree + 1)
                * doppler
                * _continued_fraction(z, damping.dougherty / doppler, degree + 1, rough)
            )
        return np.transpose(closures)


def _solved(matrices: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """The solution for each matrix. One that is singular, at a pole, is moved off it by a rounding error."""
    singular = (np.linalg.det(matrices) == 0)[:, None, None]
    matrices = matrices + singular * 1e-15 * abs(matrices) * np.eye(len(vector))
    return np.linalg.solve(matrices, np.broadcast_to(vector[:, None], (*matrices.shape[:2], 1)))[..., 0]


def _continued_fraction(z: np.ndarray, nu: float, degree: int, rough: bool) -> np.ndarray:
    """The continued fraction gₙ = 1/(z + inν − (n + 1) gₙ₊₁) at n = `degree`.

    Among the resonances it converges only if ν is large. There g₀ is taken instead as the Laplace
    transform of a ripple's decay, exp(−(νt − 1 + exp(−νt))/ν²).
    """
    tail = np.zeros_like(z)
    for n in range(110 if rough else 150, degree - 1, -1):
        tail = 1 / (z + 1j * n * nu - (n + 1) * tail)
    if nu < 0.1:
        duration, resonant = 21 if rough else 24, abs(z) < 10
        t = duration * (1 + _NODES) / 2
        if nu > 1e-4:
            decay = (nu * t + np.expm1(-nu * t)) / nu**2
        else:  # its series, since that form would cancel
            decay = t**2 * (12 - nu * t * (4 - nu * t)) / 24
        g = -0.5j * duration * np.exp(1j * z[resonant, None] * t - decay) @ _WEIGHTS
        for n in range(degree):
            g = (z[resonant] + 1j * n * nu - 1 / g) / (n + 1)
        tail[resonant] = g
    return tail
