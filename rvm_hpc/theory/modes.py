"""The linear modes of a case."""

import logging
from dataclasses import dataclass
from functools import cache, partial
from numbers import Integral

import numpy as np

from rvm_hpc.case import Case, load_case
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.assumptions import Assumption, keys_that_break
from rvm_hpc.theory.discrete import DiscreteRelation
from rvm_hpc.theory.dispersion import Branch, determinant, unmagnetised_branches
from rvm_hpc.theory.equilibrium import Equilibrium
from rvm_hpc.theory.plasma import uniform_plasma
from rvm_hpc.theory.search import Relation, Search
from rvm_hpc.theory.spectrum import Spectrum

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Mode:
    """A wave exp(ikx − iωt) with ω = frequency + i growth_rate.

    `polarisation` names the components of its E, or its sense of rotation about the guide field.
    """

    branch: str
    k: float
    frequency: float
    growth_rate: float
    polarisation: str


def linear_modes(case: Case, mode: int = 1, discrete: bool = False) -> list[Mode]:
    """The modes of the case's f averaged over space, at `mode` wavelengths along x, fastest growing first.

    These are all that grow or are undamped, and the least damped of each branch. Of two waves that mirror
    each other only the one of positive frequency is given. With `discrete` they are the modes of the case's
    time scheme. What could not be searched is logged as a warning.
    """
    case = load_case(case)
    if not isinstance(mode, Integral) or mode < 1:
        raise CaseError(
            f"mode is {mode!r}. It counts wavelengths in the box, so give a whole number from 1 up."
        )
    if keys := keys_that_break(case, *Assumption):
        assumed = " and ".join(assumption.value for assumption in Assumption)
        raise CaseError(f"{', '.join(keys)}: linear theory here is for {assumed}. Leave these keys out.")
    if discrete and case.physics.inverse_c2:
        raise CaseError(
            "physics.relativistic: the theory of the time-discrete scheme needs γ = 1. "
            "Set it to false, or ask for the continuous theory."
        )
    problem = _Problem(case, float(2 * np.pi * mode / case.space.length[0]), discrete)
    modes: list[Mode] = []
    for branch in problem.branches():
        modes += problem.solve(branch)
    for warning in problem.warnings:
        logger.warning(warning)
    return sorted(_without_twins(modes), key=lambda m: (-m.growth_rate, -m.frequency))


class _Problem:
    def __init__(self, case: Case, k: float, discrete: bool) -> None:
        self.case, self.k, self.discrete = case, k, discrete
        self.plasma, self.guide_field = uniform_plasma(case)
        self.warnings: dict[str, None] = {}  # ordered, and each once
        self._spectrum = cache(self._new_spectrum)
        self._isotropic_across = all(equilibrium.gyrotropic for equilibrium in self.plasma)

    def branches(self) -> list[Branch]:
        if np.isinf(self.case.physics.c):
            return [Branch((0,))]
        if self.guide_field:
            return [Branch((0,)), Branch((1,), spin=1), Branch((1,), spin=-1)]
        axes = tuple(range(2 if self._isotropic_across else self.case.momentum_dims))
        return unmagnetised_branches([self._spectrum(e, 0.0) for e in self.plasma], axes)

    def solve(self, branch: Branch) -> list[Mode]:
        search = Search(self._relation(branch))
        growing, steady = search.growing(), search.undamped()
        if search.blur > search.floor:
            self._warn(f"f has sharp edges, which hide growth rates below {search.blur:.1g}.")
        if all(equilibrium.analytic for equilibrium in self.plasma):
            steady += search.damped(has_undamped=bool(steady))
            if not steady:
                self._warn(
                    f"The {branch.name} branch has no damped mode down to a rate of {search.depth:.2g}, "
                    "which is as far as f can be continued into complex momenta."
                )
        modes = []
        for root in growing + steady:
            frequency = root.real if abs(root.real) > max(1e-2 * search.floor, 1e-7 * abs(root)) else 0.0
            modes.append(
                Mode(branch.name, self.k, frequency, root.imag, self._polarisation(branch, frequency))
            )
        return modes

    def _relation(self, branch: Branch) -> Relation:
        gyrofrequencies = [branch.gyrofrequency(e, self.guide_field) for e in self.plasma]
        light = self.k * self.case.physics.c if any(branch.axes) else 0.0
        if self.discrete:
            scheme = DiscreteRelation(self.case, self.k, branch, self.guide_field)
            spectra = [self._spectrum(equilibrium, 0.0) for equilibrium in self.plasma]
            return Relation(scheme.determinant, spectra, gyrofrequencies, light, scheme.period)
        spectra = list(map(self._spectrum, self.plasma, gyrofrequencies))
        return Relation(partial(determinant, branch, light=light), spectra, [0.0] * len(spectra), light)

    def _new_spectrum(self, equilibrium: Equilibrium, gyrofrequency: float) -> Spectrum:
        widest = 2 / self.case.time.step if self.discrete else np.inf  # the phases of a step must be resolved
        spectrum = Spectrum(equilibrium, self.k, gyrofrequency, widest)
        key = equilibrium.species.f.key
        if not equilibrium.analytic:
            cause = "is cut off by its momentum box" if equilibrium.cut else "is not analytic"
            self._warn(f"Damped modes are not sought, since {key} {cause}. They need a smooth formula.")
        if (error := spectrum.resonance.error) > 1e-5:
            self._warn(f"{key} has sharp edges, and its integrals are good to only {error:.1g}.")
        if not equilibrium.cut and equilibrium.at_edge > 1e-3:
            self._warn(f"{key} spills out of its momentum box. These modes are those of the whole formula.")
        beyond_light = abs(spectrum.real.nodes) > spectrum.cone.light
        heights = abs(spectrum.real.values[..., 0, 0])
        if heights[beyond_light].max(initial=0) > 1e-7 * heights.max():
            self._warn(
                "Waves faster than light that the relativistic cyclotron resonance damps are not sought."
            )
        return spectrum

    def _polarisation(self, branch: Branch, frequency: float) -> str:
        if branch.spin:
            return "left-handed" if branch.spin * frequency * self.guide_field > 0 else "right-handed"
        if self._isotropic_across and branch.axes == (1,):
            return "Ey or Ez"
        return " and ".join("E" + "xyz"[axis] for axis in branch.axes)

    def _warn(self, message: str) -> None:
        self.warnings[message] = None


def _without_twins(modes: list[Mode]) -> list[Mode]:
    """Drop each mode that repeats another, or mirrors one of positive frequency."""
    kept: list[Mode] = []
    for mode in sorted(modes, key=lambda m: -m.frequency):
        root = complex(mode.frequency, mode.growth_rate)
        twins = (
            complex(sign * other.frequency, other.growth_rate)
            for other in kept
            for sign in (1, -1)
            if (other.branch, other.polarisation) == (mode.branch, mode.polarisation)
        )
        if not any(abs(twin - root) <= 1e-6 * abs(root) for twin in twins):
            kept.append(mode)
    return kept
