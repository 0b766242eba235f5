"""The warning that the cells at a wall are too wide for its sheath."""

from collections.abc import Iterator
from contextlib import suppress
from math import ceil

import numpy as np

from rvm_hpc.case.plasma.population import Population, population
from rvm_hpc.checks.survey import Survey
from rvm_hpc.errors import CaseError

_ENDS_THAT_TAKE_PARTICLES = frozenset({"absorbing", "reservoir"})
_MEASURE = "Debye lengths a cell at a wall"


def unresolved_sheath(survey: Survey) -> Iterator[str]:
    """The scale of a sheath is the Debye length of the species with the highest plasma frequency."""
    case = survey.case
    if case.boundary is None:
        return
    sheaths = []  # the Debye length and the species that sets it, at each wall that takes particles
    for side in range(2):
        if not case.kinds_of_end(side) & _ENDS_THAT_TAKE_PARTICLES:
            continue
        warm = [
            one for one in _at_wall(survey, side) if one.plasma_frequency > 0 and one.thermal_speed[0] > 0
        ]
        if warm:
            fastest = max(warm, key=lambda one: one.plasma_frequency)
            sheaths.append((fastest.thermal_speed[0] / fastest.plasma_frequency, fastest.name))
    if not sheaths:
        return
    debye_length, name = min(sheaths)
    points = case.space.points[0]
    cell = case.space.length[0] / points / debye_length  # in Debye lengths
    survey.measures[_MEASURE] = cell  # even within its limit, it may be the cause of an error of the energy
    if cell > survey.limits[_MEASURE]:
        yield (
            f"A cell is {cell:.3g} Debye lengths of {name} wide at a wall that takes particles. "
            f"Above {survey.limits[_MEASURE]:g} the sheath is not resolved, and heats the plasma. Raise "
            f"space.points along x to {ceil(points * cell)}, for one Debye length a cell."
        )


def _at_wall(survey: Survey, side: int) -> Iterator[Population]:
    """What the cells at the left (0) or the right (1) wall hold at first, and what a reservoir will bring."""
    case, x = survey.case, survey.coordinates["x"]
    is_at_wall = x == (x[0], x[-1])[side]
    cells = {axis: values[is_at_wall] for axis, values in survey.coordinates.items()}
    wall = cells | {"x": np.full_like(cells["x"], side * case.space.length[0])}
    for name, species in case.species.items():
        yield population(case, name, species, cells)
        if species.inflow is not None and case.ends_of(name)[side] == "reservoir":
            with suppress(CaseError):  # the run reports a formula that fails
                yield population(case, name, species.model_copy(update={"f": species.inflow}), wall)
