"""The warning that local streaming will smear out the wave that a case starts."""

from collections.abc import Iterator
from itertools import count
from math import ceil, expm1, pi

import numpy as np

from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.checks.sampling import Variation
from rvm_hpc.checks.survey import Population, Survey
from rvm_hpc.numerics.stencil_modes import dissipation

_MOST_LOSS = 0.05  # of the wave's amplitude in f, over the run


def _damping_rate(one: Population, axis: int, wavelength: float, spacing: float, degree: int) -> float:
    """Of small shifts, whose dissipation is that of the mean speed or of its floor."""
    speed = float(np.hypot(one.thermal_speed[axis], one.drift[axis]))
    cells = max(0.8 * speed / spacing, one.plasma_frequency / 2)
    return cells * float(dissipation(2 * pi * spacing / wavelength, degree))


def _loss(survey: Survey, seed: Variation, points: int) -> float:
    case, length = survey.case, survey.case.space.length[seed.axis]
    wave = seed.axis, length / seed.main_mode, length / points, case.scheme.space_interpolation
    return -expm1(-case.time.end * max((_damping_rate(one, *wave) for one in survey.occupied), default=0.0))


def smeared_seed(survey: Survey) -> Iterator[str]:
    if survey.case.scheme.streaming != "local":
        return
    for seed in survey.variations:
        points, axis = survey.case.space.points[seed.axis], SPACE_AXES[seed.axis]
        if seed.main_mode and seed.misfit < 0.4 and (loss := _loss(survey, seed, points)) > _MOST_LOSS:
            finer = (ceil(points * 1.2**power) for power in count(1))
            enough = next(more for more in finer if _loss(survey, seed, more) <= _MOST_LOSS)
            yield (
                f"{seed.key} starts a wave of only {points / seed.main_mode:.3g} points along {axis}, which "
                f"local streaming will damp by about {loss:.0%} within the run. Raise space.points along "
                f"{axis} to {enough}."
            )
            return
