"""The modes of a collisionless plasma with no guide field, or with one along k."""

from functools import cache, partial

import numpy as np

from rvm_hpc.theory.plasma.equilibrium import Equilibrium
from rvm_hpc.theory.plasma.geometry import components, frame_along
from rvm_hpc.theory.plasma.uniform import Plasma
from rvm_hpc.theory.problem import Mode, Problem
from rvm_hpc.theory.response.discrete import DiscreteRelation
from rvm_hpc.theory.response.dispersion import Branch, determinant, unmagnetised_branches
from rvm_hpc.theory.response.spectrum import Spectrum
from rvm_hpc.theory.roots.search import Relation, Search


class Aligned(Problem):
    """The first axis is along k. With `discrete`, the modes are those of the case's time scheme."""

    def __init__(self, plasma: Plasma, k: np.ndarray, discrete: bool = False) -> None:
        super().__init__(plasma, k)
        self.case, self.discrete = plasma.case, discrete
        self.frame, dims = frame_along(k), plasma.case.momentum_dims
        self.guide_field = float(plasma.guide_field @ self.frame[0])
        turn = self.frame[:dims, :dims]
        if self.guide_field:  # the species' axes are already along it
            turn = np.diag([np.sign(self.guide_field), np.sign(self.guide_field), 1])
        self.species = [equilibrium.turned(turn) for equilibrium in plasma.species]
        self.spectrum = cache(self._new_spectrum)
        self._isotropic_across = all(equilibrium.gyrotropic for equilibrium in self.species)

    def modes(self, damped: bool = True) -> list[Mode]:
        return [mode for branch in self.branches() for mode in self.solve(branch, damped)]

    def branches(self) -> list[Branch]:
        if not self.light:
            return [Branch((0,))]
        if self.guide_field:
            return [Branch((0,)), Branch((1,), spin=1), Branch((1,), spin=-1)]
        axes = tuple(range(2 if self._isotropic_across else self.case.momentum_dims))
        return unmagnetised_branches([self.spectrum(e, 0.0) for e in self.species], axes)

    def solve(self, branch: Branch, damped: bool) -> list[Mode]:
        search = Search(self._relation(branch))
        roots = search.growing()
        self.warn_of_blur(search.blur, search.floor)
        if damped:
            roots += self._steady(search, branch, roots)
        zero = (max(1e-2 * search.floor, 1e-7 * abs(root)) for root in roots)
        return [
            self.mode(branch, root if abs(root.real) > least else complex(0, root.imag))
            for root, least in zip(roots, zero, strict=True)
        ]

    def mode(self, branch: Branch, root: complex) -> Mode:
        return Mode(branch.name, self.k, root.real, root.imag, self._polarisation(branch, root.real))

    def _steady(self, search: Search, branch: Branch, growing: list[complex]) -> list[complex]:
        steady = search.undamped()
        for equilibrium in self.species:
            if not equilibrium.analytic:
                cause = "is cut off by its momentum box" if equilibrium.cut else "is not analytic"
                key = equilibrium.species.f.key
                self.warn(f"Damped modes are not sought, since {key} {cause}. They need a smooth formula.")
        if not all(equilibrium.analytic for equilibrium in self.species):
            return steady
        steady += search.damped(has_undamped=bool(steady))
        deeper, lost = search.under_other_peaks(growing + steady)
        steady += deeper
        if steady:
            self.warn_of_lost(lost)
        else:
            self.warn(
                f"The {branch.name} branch has no damped mode down to a rate of {search.depth:.2g}, "
                "which is as far as f can be continued into complex momenta."
            )
        return steady

    def _relation(self, branch: Branch) -> Relation:
        gyrofrequencies = [branch.gyrofrequency(e, self.guide_field) for e in self.species]
        light = self.light if any(branch.axes) else 0.0
        if self.discrete:
            scheme = DiscreteRelation(self.case, self.k, branch, self.guide_field)
            spectra = [self.spectrum(equilibrium, 0.0) for equilibrium in self.species]
            return Relation(scheme.determinant, spectra, gyrofrequencies, light, scheme.period)
        spectra = list(map(self.spectrum, self.species, gyrofrequencies))
        return Relation(partial(determinant, branch, light=light), spectra, [0.0] * len(spectra), light)

    def _new_spectrum(self, equilibrium: Equilibrium, gyrofrequency: float) -> Spectrum:
        widest = 2 / self.case.time.step if self.discrete else np.inf  # the phases of a step must be resolved
        spectrum = Spectrum(equilibrium, self.k, gyrofrequency, widest)
        self.warn_of_error(equilibrium, spectrum.resonance.error)
        beyond_light = abs(spectrum.real.nodes) > spectrum.cone.light
        heights = abs(spectrum.real.values[..., 0, 0])
        if heights[beyond_light].max(initial=0) > 1e-7 * heights.max():
            self.warn("Heavily damped waves that are faster than light are not sought with relativity.")
        return spectrum

    def _polarisation(self, branch: Branch, frequency: float) -> str:
        if branch.spin:
            return "left-handed" if branch.spin * frequency * self.guide_field > 0 else "right-handed"
        if self._isotropic_across and branch.axes == (1,):
            return components(np.hypot(*self.frame[1:])).replace("and", "or")
        return components(np.linalg.norm(self.frame[list(branch.axes)], axis=0))
