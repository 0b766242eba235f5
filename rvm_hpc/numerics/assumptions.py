"""What checks and linear theory may take for granted, and the keys by which a case breaks it."""

import re
from enum import Enum

from rvm_hpc.case import Case
from rvm_hpc.case.formulas.formula import acts


class Assumption(Enum):
    PERIODIC = "a periodic box"
    COLLISIONLESS = "a plasma without collisions or sources"
    UNFORCED = "a plasma that feels only E and B"


# A pattern of dotted keys, and what a case that sets one of them is no longer.
BROKEN_BY: dict[str, Assumption] = {
    r"boundary\.x": Assumption.PERIODIC,
    r"collisions\..+\.rate|species\..+\.(source|loss|relaxation)": Assumption.COLLISIONLESS,
    r"species\..+\.acceleration\.[xyz]": Assumption.UNFORCED,
}


def keys_that_break(case: Case, *assumptions: Assumption) -> list[str]:
    """The keys that this case sets to something other than 0, and that break any of the assumptions."""
    patterns = [pattern for pattern, broken in BROKEN_BY.items() if broken in assumptions]
    zeros = {formula.key for formula in case.formulas() if not acts(formula)}
    given = [key for key, value in case.flat().items() if value is not None and key not in zeros]
    given += [formula.key for formula in case.accelerations]
    return [key for key in given if any(re.fullmatch(pattern, key) for pattern in patterns)]
