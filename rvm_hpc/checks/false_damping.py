"""How much a momentum grid damps a wave across a guide field."""

from math import pi

import numpy as np

from rvm_hpc.case.plasma.population import Population
from rvm_hpc.checks.survey import Survey
from rvm_hpc.numerics.stencil_modes import dissipation

# Both are fitted to runs of Bernstein waves.
_CELLS_CROSSED = 0.4  # in unit time, over Ω v_th/Δv
_MOST_CELLS_CROSSED = 0.15  # in a step


def false_damping(
    survey: Survey, one: Population, k: np.ndarray, degree: int, refinement: float = 1
) -> float:
    """The rate at which interpolation damps a species' part of a wave across the guide field.

    Gyration keeps that part from phase-mixing. It is a ripple in velocity, with wavenumbers of up to 2k⊥/Ω,
    which every step interpolates. `refinement` multiplies the points of the momentum grid.
    """
    strength = survey.guide_strength
    gyrofrequency = abs(one.gyrofrequency(strength))
    if not gyrofrequency:
        return 0.0
    direction = survey.guide_field / strength
    sine_squared = 1 - direction[: len(one.species.points)] ** 2  # between each momentum axis and B
    cell = (one.velocity_spacing / refinement)[sine_squared > 0.1].max()
    perpendicular_speed = float(one.thermal_speed**2 @ sine_squared / sine_squared.sum()) ** 0.5

    half_gyrophases = np.linspace(0, pi / 2, 16)
    wavenumbers = 2 * np.linalg.norm(np.cross(k, direction)) / gyrofrequency * np.sin(half_gyrophases)
    loss_a_cell = np.mean(dissipation(np.minimum(wavenumbers * cell, pi), degree))
    cells_in_unit_time = min(
        _CELLS_CROSSED * gyrofrequency * perpendicular_speed / cell,
        _MOST_CELLS_CROSSED / survey.case.time.step,
    )
    return float(cells_in_unit_time * loss_a_cell)
