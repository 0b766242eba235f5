"""The linear modes of a case."""

import logging
from collections.abc import Sequence

import numpy as np
from tabulate import tabulate

from rvm_hpc.case import load_case
from rvm_hpc.case.loading import Source
from rvm_hpc.display import shown_as_text
from rvm_hpc.errors import CaseError
from rvm_hpc.theory.plasma.geometry import is_along, wavevector
from rvm_hpc.theory.plasma.uniform import Plasma
from rvm_hpc.theory.problems.aligned import Aligned
from rvm_hpc.theory.problems.collisional import Collisional
from rvm_hpc.theory.problems.oblique import Oblique
from rvm_hpc.theory.problems.problem import Mode, Problem

logger = logging.getLogger(__name__)

_SAME_ROOT = 1e-6  # two roots that are closer than this, over their size, are one


class Modes(list[Mode]):
    """A list that prints as a table."""

    def __str__(self) -> str:
        rows = [(one.branch, one.k, one.frequency, one.growth_rate, one.polarisation) for one in self]
        headers = ("branch", "k", "frequency", "growth rate", "polarisation")
        return tabulate(rows, headers, floatfmt=".7g", showindex=True) if rows else "No modes."

    _repr_pretty_ = shown_as_text


def linear_modes(case: Source, mode: int | Sequence[int] = 1, discrete: bool = False) -> Modes:
    """The modes of the case's f averaged over space, fastest growing first.

    `mode` counts wavelengths in the box, along x or along each axis. Listed are all modes that grow or are
    undamped, and the damped ones that can be seen. Of two waves that mirror each other only the one of
    positive frequency is given. With `discrete` they are the modes of the case's time scheme. What could not
    be searched is logged as a warning.
    """
    case = load_case(case)
    k, plasma = wavevector(case, mode), Plasma(case)
    problem = problem_at(plasma, k, discrete)
    modes = problem.modes()
    for warning in (*plasma.warnings, *problem.warnings):
        logger.warning(warning)
    return Modes(sorted(without_duplicates(modes), key=lambda m: (-m.growth_rate, -m.frequency)))


def problem_at(plasma: Plasma, k: np.ndarray, discrete: bool = False) -> Problem:
    """The way to solve this plasma at the wavevector `k`, which has three components."""
    is_aligned = is_along(k, plasma.guide_field)
    collision_keys = ", ".join(plasma.collision_keys)
    if discrete and plasma.case.physics.inverse_c2:
        raise CaseError(
            "physics.relativistic: the theory of the time-discrete scheme needs γ = 1. "
            "Set it to false, or ask for the continuous theory."
        )
    if discrete and (collision_keys or not is_aligned):
        obstacle = f"{collision_keys}: collisions are" if collision_keys else "A guide field across k is"
        raise CaseError(
            f"{obstacle} beyond the theory of the time-discrete scheme. Ask for the continuous one."
        )
    if collision_keys:
        return Collisional(plasma, k)
    return Aligned(plasma, k, discrete) if is_aligned else Oblique(plasma, k)


def without_duplicates(modes: list[Mode]) -> list[Mode]:
    """Drop each mode that repeats another, or is the mirror image of one with a positive frequency."""
    kept: list[Mode] = []
    for mode in sorted(modes, key=lambda one: -one.frequency):
        alike = [one for one in kept if (one.branch, one.polarisation) == (mode.branch, mode.polarisation)]
        known = [root for one in alike for root in (one.omega, -one.omega.conjugate())]
        if not any(abs(root - mode.omega) <= _SAME_ROOT * abs(mode.omega) for root in known):
            kept.append(mode)
    return kept
