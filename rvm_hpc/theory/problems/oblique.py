"""The modes of a plasma whose guide field is not along k."""

import numpy as np

from rvm_hpc.theory.plasma.geometry import ALIGNED, components
from rvm_hpc.theory.plasma.gyrotropic import Gyrotropic
from rvm_hpc.theory.plasma.uniform import Plasma
from rvm_hpc.theory.problems.problem import Mode, Problem
from rvm_hpc.theory.response.dispersion import vacuum
from rvm_hpc.theory.response.harmonics import Gyration, Harmonics
from rvm_hpc.theory.response.relativistic import RelativisticHarmonics
from rvm_hpc.theory.response.resonance_table import ResonanceTable
from rvm_hpc.theory.response.species import Response, Unmagnetised
from rvm_hpc.theory.roots.peaks import PeakSearch

_MOST_HARMONICS = 400
_MOST_RELATIVISTIC_HARMONICS = 100
_PURE = 1e-6  # a smaller part of E is rounding


class Oblique(Problem):
    """All components of E are coupled.

    The axes are along k, across k in the plane of k and B, and along B × k.
    """

    def __init__(self, plasma: Plasma, k: np.ndarray) -> None:
        super().__init__(plasma, k)
        along_field = plasma.guide_field / np.linalg.norm(plasma.guide_field)
        # A wave that runs against B is solved as its mirror image: −k has the roots −ω*.
        self._sense = -1 if k @ along_field < -ALIGNED * self.k else 1
        along_k = self._sense * k / self.k
        normal = np.cross(along_field, along_k)
        cos = float(along_k @ along_field)
        self._cos, self._sin = cos if cos > ALIGNED else 0.0, float(np.linalg.norm(normal))
        self._frame = np.array([along_k, np.cross(normal / self._sin, along_k), normal / self._sin])
        self._axes: tuple[int, ...] = (0,)  # the components of E that there are
        if self.kc:
            self._axes = (0, 2) if plasma.case.momentum_dims == 2 else (0, 1, 2)
        self._responses = [self._response(f) for f in plasma.gyrotropic]

    def modes(self, damped: bool = True) -> list[Mode]:
        plasma = self.plasma
        k_of_streaming = self.k * (self._cos or 1)  # particles stream along B
        search = PeakSearch(
            self._determinant,
            self._responses,
            slowest=min(
                one.slowest_frequency(k_of_streaming, plasma.gyrofrequency(one)) for one in plasma.species
            ),
            plasma_frequency=sum(one.plasma_frequency for one in plasma.species),
            kc=self.kc,
            symmetric=all(f.even for f in plasma.gyrotropic),
        )
        roots = search.roots(damped)
        self.warn_of_search(search)
        return [self._mode(root) for root in roots]

    def _response(self, f: Gyrotropic) -> Response:
        equilibrium = f.equilibrium
        gyration = Gyration(
            f, self.plasma.gyrofrequency(equilibrium), self.k, self._cos, self._sin, self._axes
        )
        relativistic = bool(equilibrium.inverse_c2)
        if gyration.widest_orbit > (_MOST_RELATIVISTIC_HARMONICS if relativistic else _MOST_HARMONICS):
            self.warn(
                f"species.{equilibrium.name} is taken as unmagnetised, since it would need about "
                f"{gyration.widest_orbit:.0f} cyclotron harmonics. That is right where the rate, or the "
                f"Doppler spread along B, far exceeds its gyrofrequency, {abs(gyration.gyrofrequency):.2g}."
            )
            rotation = np.array([[self._cos, self._sin, 0], [-self._sin, self._cos, 0], [0, 0, 1]])
            turned = equilibrium if f.flat else equilibrium.turned(rotation)
            return Unmagnetised(ResonanceTable(turned, self.k, 0.0, np.inf), tuple(range(len(self._axes))))
        if not relativistic:
            return Harmonics(gyration)
        response = RelativisticHarmonics(gyration)
        self.warn_of_error(equilibrium, response.error)
        return response

    def _matrix(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        return sum(
            (response(omega, rough) for response in self._responses), vacuum(omega, self._axes, self.kc)
        )

    def _determinant(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        return np.linalg.det(self._matrix(omega, rough))

    def _mode(self, root: complex) -> Mode:
        """The wave at a root. Its E is the null vector of the matrix there."""
        balance = np.where(self._axes, 1 / np.hypot(self.kc, abs(root)), 1)  # makes the entries alike in size
        just_above = np.array([root + 1e-13j * abs(root)])
        matrix = self._matrix(just_above)[0] * np.outer(balance, balance)
        null = np.zeros(3, complex)
        null[list(self._axes)] = balance * np.linalg.svd(matrix)[2][-1].conj()
        field = null * np.array([1, root, -1j * root])  # undoes the matrix's factors of ω and i
        branch = "coupled" if abs(field[0]) > _PURE * abs(field).max() else "transverse"
        return Mode(
            branch=branch if self.kc else "longitudinal",
            k=self.k,
            frequency=self._sense * root.real + 0,  # adding 0 turns −0.0 into 0.0
            growth_rate=root.imag,
            polarisation=components(field @ self._frame),
        )
