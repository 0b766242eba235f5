"""How much a momentum grid damps a wave across a guide field. `fit` asks too, so this needs no Numba."""

from math import pi

import numpy as np

from rvm_hpc.checks.survey import Population, Survey
from rvm_hpc.numerics.stencil_modes import dissipation


def false_damping(
    survey: Survey, one: Population, k: np.ndarray, degree: int, refinement: float = 1
) -> float:
    """The rate at which interpolation damps a species' part of a wave across the guide field.

    Gyration keeps that part from mixing away. It is a ripple in momentum, of up to 2k/Ω radians for each unit
    of velocity, which every turn interpolates. The factors here are fitted to Bernstein waves.
    """
    strength, species = survey.guide_strength, one.species
    if not (gyrofrequency := abs(one.gyrofrequency(strength))):
        return 0.0
    direction = survey.guide_field / strength
    across = 1 - direction[: len(species.points)] ** 2
    cells = one.velocity_spacing / refinement
    cell, speed = cells[across > 0.1].max(), float(one.thermal_speed**2 @ across / across.sum()) ** 0.5
    ripple = 2 * np.linalg.norm(np.cross(k, direction)) / gyrofrequency * np.sin(np.linspace(0, pi / 2, 16))
    roughness = np.mean(dissipation(np.minimum(ripple * cell, pi), degree))
    return float(min(0.4 * gyrofrequency * speed / cell, 0.15 / survey.case.time.step) * roughness)
