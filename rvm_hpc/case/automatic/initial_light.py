"""Whether the initial fields launch light, which the step then has to follow."""

from math import hypot, inf

import numpy as np

from rvm_hpc.case.automatic.scales import Scales
from rvm_hpc.case.automatic.spectra import scattered_events
from rvm_hpc.case.automatic.supplies import shape_at
from rvm_hpc.case.model import Case
from rvm_hpc.case.names import SPACE_AXES


def initial_light_frequency(scales: Scales) -> float:
    """0 if they launch none."""
    wavenumbers = [hypot(*k) for key, k in scales.seeds.items() if key.startswith("fields.")]
    if scales.can_have_light and wavenumbers and (_has_induction(scales) or _has_unheld_field(scales)):
        return hypot(scales.case.physics.c * max(wavenumbers), scales.plasma_frequency)
    return 0.0


def _curl(case: Case, field: str) -> np.ndarray:
    """Of the initial E or B, as (3, scattered places)."""
    places = scattered_events(case)
    gradient = np.zeros((3, 3, len(places["x"])))
    for row, name in enumerate(SPACE_AXES):
        if formula := case.fields.get(field + name):
            for column, (axis, length) in enumerate(zip(SPACE_AXES, case.space.length, strict=False)):
                ahead, behind = (places | {axis: places[axis] + d * length} for d in (1e-7, -1e-7))
                change = formula.where_defined(**ahead) - formula.where_defined(**behind)
                gradient[row, column] = change.ravel() / (2e-7 * length)
    return gradient[[2, 0, 1], [1, 2, 0]] - gradient[[1, 2, 0], [2, 0, 1]]


def _has_induction(scales: Scales) -> bool:
    """Whether the initial E has a curl."""
    slopes = [
        wave.amplitude * wave.leading
        for key, along in scales.spectra.items()
        if key.startswith("fields.E")
        for wave in along.values()
    ]
    return bool(np.abs(_curl(scales.case, "E")).max() > 0.01 * max(slopes, default=inf))


def _has_unheld_field(scales: Scales) -> bool:
    """Whether no current holds the initial B, where its curl is highest and lowest."""
    case = scales.case
    curl = case.physics.c**2 * _curl(case, "B")
    axis = int(np.ptp(curl, axis=1).argmax())
    if axis >= case.momentum_dims or not np.ptp(curl[axis]):
        return False

    def current(place: int) -> float:
        events = scattered_events(case)
        shapes = [(one.species, shape_at(case, one.species.f, events, place)) for one in scales.charged]
        return sum(species.charge * shape.density * shape.flow[axis] for species, shape in shapes if shape)

    change = current(curl[axis].argmax()) - current(curl[axis].argmin())
    return bool(abs(change / np.ptp(curl[axis]) - 1) > 0.2)
