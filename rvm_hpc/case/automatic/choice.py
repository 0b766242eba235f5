"""Chooses every key that a case leaves out. Each choice may rest on those before it."""

import numpy as np

from rvm_hpc.case.automatic.box import choose_box
from rvm_hpc.case.automatic.limits import Choice
from rvm_hpc.case.automatic.momentum import choose_cells
from rvm_hpc.case.automatic.scales import Scales
from rvm_hpc.case.automatic.space import choose_points
from rvm_hpc.case.automatic.step import choose_step
from rvm_hpc.case.model import Case
from rvm_hpc.errors import CaseError


def choices(case: Case) -> dict[str, Choice]:
    """For each of `case.automatic`. The values that the case has for those keys play no part."""
    with np.errstate(all="ignore"):
        try:
            return _choices(Scales(case))
        except ArithmeticError as error:
            raise CaseError(
                f"{', '.join(case.automatic)}: the case's numbers are too large or too small for these to be "
                "chosen. Check its formulas and units, or give these keys."
            ) from error


def _choices(scales: Scales) -> dict[str, Choice]:
    case, found = scales.case, {}
    space, step = case.space, case.time.step
    if "space.points" in case.automatic:
        found["space.points"] = choose_points(scales)
        space = space.model_copy(update={"points": tuple(found["space.points"].value)})
    if "time.step" in case.automatic:
        found["time.step"] = choose_step(scales, space)
        step = found["time.step"].value
    for name, species in case.species.items():
        keys = [key for key in ("p_min", "p_max", "points") if f"species.{name}.{key}" in case.automatic]
        if not keys:
            continue
        if (one := scales.species.get(name)) is None:
            raise CaseError(
                f"species.{name}.f: no particles were found, at any momentum, from which to choose a grid. "
                f"Give species.{name}.p_max and points."
            )
        own = dict(zip(("p_min", "p_max"), choose_box(scales, one), strict=True))
        low, high = (own[key].value if key in keys else getattr(species, key) for key in ("p_min", "p_max"))
        own["points"] = choose_cells(scales, one, np.abs(np.subtract(high, low)), step)
        found |= {f"species.{name}.{key}": own[key] for key in keys}
    return found
