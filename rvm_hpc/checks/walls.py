"""The warning that the cells at a wall are too wide for its sheath."""

from collections.abc import Iterator
from contextlib import suppress
from math import ceil

import numpy as np

from rvm_hpc.checks.survey import Population, Survey, population
from rvm_hpc.errors import CaseError

_WIDEST_CELL = 2.0  # in Debye lengths


def _at_wall(survey: Survey, side: int) -> Iterator[Population]:
    """What the end cell holds at first, and what a reservoir there will bring."""
    case, x = survey.case, survey.coordinates["x"]
    assert case.boundary is not None
    cell = {axis: values[x == x[-side]] for axis, values in survey.coordinates.items()}
    for name, one in case.species.items():
        yield population(case, name, one, cell)
        if one.inflow is not None and case.boundary.x[side] == "reservoir":
            with suppress(CaseError):  # the run will say so
                wall = cell | {"x": np.full_like(cell["x"], side * case.space.length[0])}
                yield population(case, name, one.model_copy(update={"f": one.inflow}), wall)


def unresolved_sheath(survey: Survey) -> Iterator[str]:
    """The sheath's scale is the Debye length of the species that is fastest to leave."""
    case = survey.case
    if case.boundary is None:
        return
    lengths = []
    for side in (side for side, end in enumerate(case.boundary.x) if end in ("absorbing", "reservoir")):
        charged = [
            one for one in _at_wall(survey, side) if one.plasma_frequency > 0 and one.thermal_speed[0] > 0
        ]
        if charged:
            fastest = max(charged, key=lambda one: one.plasma_frequency)
            lengths.append((fastest.thermal_speed[0] / fastest.plasma_frequency, fastest.name))
    if lengths and (cells := case.space.length[0] / case.space.points[0] / min(lengths)[0]) > _WIDEST_CELL:
        yield (
            f"A cell is {cells:.3g} Debye lengths of {min(lengths)[1]} wide at a wall that takes particles. "
            f"Above {_WIDEST_CELL:g} the sheath is not resolved, and heats the plasma. Raise space.points "
            f"along x to {ceil(case.space.points[0] * cells)}, for one Debye length a cell."
        )
