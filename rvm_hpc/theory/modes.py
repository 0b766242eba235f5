"""The linear modes of a case."""

import logging
from collections.abc import Sequence

import numpy as np

from rvm_hpc.case import Case, load_case
from rvm_hpc.errors import CaseError
from rvm_hpc.theory.plasma.geometry import is_along, wavevector
from rvm_hpc.theory.plasma.uniform import Plasma
from rvm_hpc.theory.problems.aligned import Aligned
from rvm_hpc.theory.problems.collisional import Collisional
from rvm_hpc.theory.problems.oblique import Oblique
from rvm_hpc.theory.problems.problem import Mode, Problem

logger = logging.getLogger(__name__)


def linear_modes(case: Case, mode: int | Sequence[int] = 1, discrete: bool = False) -> list[Mode]:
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
    return sorted(without_duplicates(modes), key=lambda m: (-m.growth_rate, -m.frequency))


def problem_at(plasma: Plasma, k: np.ndarray, discrete: bool = False) -> Problem:
    """The way to solve this plasma at this wavevector."""
    aligned, collisions = is_along(k, plasma.guide_field), ", ".join(plasma.collision_keys)
    if discrete and plasma.case.physics.inverse_c2:
        raise CaseError(
            "physics.relativistic: the theory of the time-discrete scheme needs γ = 1. "
            "Set it to false, or ask for the continuous theory."
        )
    if discrete and (collisions or not aligned):
        obstacle = f"{collisions}: collisions are" if collisions else "A guide field across k is"
        raise CaseError(
            f"{obstacle} beyond the theory of the time-discrete scheme. Ask for the continuous one."
        )
    if collisions:
        return Collisional(plasma, k)
    return Aligned(plasma, k, discrete) if aligned else Oblique(plasma, k)


def without_duplicates(modes: list[Mode]) -> list[Mode]:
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
