"""The modes of a plasma whose guide field is not along k."""

import numpy as np

from rvm_hpc.theory.plasma.geometry import ALIGNED, components
from rvm_hpc.theory.plasma.gyrotropic import Gyrotropic
from rvm_hpc.theory.plasma.uniform import Plasma
from rvm_hpc.theory.problem import Mode, Problem
from rvm_hpc.theory.response.harmonics import Gyration, Harmonics
from rvm_hpc.theory.response.relativistic import RelativisticHarmonics
from rvm_hpc.theory.response.species import Response, Unmagnetised, vacuum
from rvm_hpc.theory.response.spectrum import Spectrum
from rvm_hpc.theory.roots.peaks import Peaks, Scales

_WIDEST_ORBIT = {False: 400, True: 100}  # in k⊥p⊥/Ω, without relativity and with it
_PURE = 1e-6  # a smaller part of E is rounding


class Oblique(Problem):
    """The axes are along k, across k in the plane of k and B, and along B × k."""

    def __init__(self, plasma: Plasma, k: np.ndarray) -> None:
        super().__init__(plasma, k)
        along = plasma.guide_field / np.linalg.norm(plasma.guide_field)
        # A wave that runs against B is solved as its mirror image: −k has the roots −ω*.
        self._sense = -1 if k @ along < -ALIGNED * self.k else 1
        first = self._sense * k / self.k
        normal = np.cross(along, first)
        self._cos, self._sin = float(first @ along), float(np.linalg.norm(normal))
        self._cos *= self._cos > ALIGNED
        self._frame = np.array([first, np.cross(normal / self._sin, first), normal / self._sin])
        self._axes = (0,) if not self.light else (0, 2) if plasma.case.momentum_dims == 2 else (0, 1, 2)
        self._responses = [self._response(f) for f in plasma.gyrotropic]

    def modes(self, damped: bool = True) -> list[Mode]:
        plasma = self.plasma
        gyrofrequencies = [abs(plasma.gyrofrequency(e)) for e in plasma.species]
        scales = Scales.of(plasma.species, self._responses, self.light, min(gyrofrequencies))
        peaks = Peaks(self._determinant, self._responses, scales, all(f.even for f in plasma.gyrotropic))
        roots = peaks.roots(damped)
        self.warn_of_search(peaks)
        return [self._mode(root) for root in roots]

    def _response(self, f: Gyrotropic) -> Response:
        equilibrium = f.equilibrium
        gyration = Gyration(
            f, self.plasma.gyrofrequency(equilibrium), self.k, self._cos, self._sin, self._axes
        )
        relativistic = bool(equilibrium.inverse_c2)
        if gyration.widest_orbit > _WIDEST_ORBIT[relativistic]:
            self.warn(
                f"species.{equilibrium.name} is taken as unmagnetised, since it would need about "
                f"{gyration.widest_orbit:.0f} cyclotron harmonics. That is right where the rate, or the "
                f"Doppler spread along B, far exceeds its gyrofrequency, {abs(gyration.gyrofrequency):.2g}."
            )
            turn = np.array([[self._cos, self._sin, 0], [-self._sin, self._cos, 0], [0, 0, 1]])
            turned = equilibrium if f.flat else equilibrium.turned(turn)
            return Unmagnetised(Spectrum(turned, self.k, 0.0, np.inf), tuple(range(len(self._axes))))
        if not relativistic:
            return Harmonics(gyration)
        response = RelativisticHarmonics(gyration)
        self.warn_of_error(equilibrium, response.error)
        return response

    def _matrix(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        return sum(
            (response(omega, rough) for response in self._responses), vacuum(omega, self._axes, self.light)
        )

    def _determinant(self, omega: np.ndarray, rough: bool = False) -> np.ndarray:
        return np.linalg.det(self._matrix(omega, rough))

    def _mode(self, root: complex) -> Mode:
        balance = np.where(self._axes, 1 / np.hypot(self.light, abs(root)), 1)
        matrix = self._matrix(np.array([root + 1e-13j * abs(root)]))[0] * np.outer(balance, balance)
        null = np.zeros(3, complex)
        null[list(self._axes)] = balance * np.linalg.svd(matrix)[2][-1].conj()
        field = null * np.array([1, root, -1j * root])
        branch = "coupled" if abs(field[0]) > _PURE * abs(field).max() else "transverse"
        return Mode(
            branch if self.light else "longitudinal",
            self.k,
            self._sense * root.real + 0,
            root.imag,
            components(field @ self._frame),
        )
