"""The warning that the numerical diffusion of local streaming will damp the wave that a case starts."""

from collections.abc import Iterator
from itertools import count
from math import ceil, expm1, pi

import numpy as np

from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.plasma.population import Population
from rvm_hpc.checks.resolution import MOST_UNRESOLVED
from rvm_hpc.checks.survey import Survey
from rvm_hpc.checks.variations import Variation
from rvm_hpc.numerics.stencil_modes import dissipation

_MOST_LOSS = 0.05  # of the wave's amplitude in f, over the run
_MEAN_OVER_RMS_SPEED = 0.8  # √(2/π), along one axis of a Maxwellian
_REFINEMENT = 1.2  # from one grid that is tried to the next


def damped_seed(survey: Survey) -> Iterator[str]:
    """Warn of the first seed that has too few points in a wavelength."""
    if survey.case.scheme.streaming != "local":
        return
    for seed in survey.variations:
        points, axis = survey.case.space.points[seed.axis], SPACE_AXES[seed.axis]
        is_a_wave = seed.main_mode and seed.unresolved < MOST_UNRESOLVED
        if is_a_wave and (loss := _loss(survey, seed, points)) > _MOST_LOSS:
            finer_grids = (ceil(points * _REFINEMENT**power) for power in count(1))
            enough = next(finer for finer in finer_grids if _loss(survey, seed, finer) <= _MOST_LOSS)
            yield (
                f"{seed.key} starts a wave of only {points / seed.main_mode:.3g} points along {axis}, which "
                f"local streaming will damp by about {loss:.0%} within the run. Raise space.points along "
                f"{axis} to {enough}."
            )
            return


def _loss(survey: Survey, seed: Variation, points: int) -> float:
    """The fraction of a seed's amplitude that the run would lose, with `points` along its axis."""
    case = survey.case
    cell, radians_a_cell = case.space.length[seed.axis] / points, 2 * pi * seed.main_mode / points
    loss_a_cell = float(dissipation(radians_a_cell, case.scheme.space_interpolation))
    fastest = max((_cells_in_unit_time(one, seed.axis, cell) for one in survey.occupied), default=0.0)
    return -expm1(-case.time.end * fastest * loss_a_cell)


def _cells_in_unit_time(one: Population, axis: int, cell: float) -> float:
    """How fast a species crosses cells. Local streaming damps a slow one as if it crossed ω_p/2 of them."""
    rms_speed = float(np.hypot(one.thermal_speed[axis], one.drift[axis]))
    return max(_MEAN_OVER_RMS_SPEED * rms_speed / cell, one.plasma_frequency / 2)
