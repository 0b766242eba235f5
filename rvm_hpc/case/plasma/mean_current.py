"""The default of `physics.mean_current`.

Removing the mean current is a return current that is the same all over the box, and follows the plasma's at
once. Where light drives a current in only a part of the box, that would radiate everywhere. A fixed return
current cannot. In a uniform plasma the two hardly differ, and removal spares it an oscillation of the mean E.
"""

import numpy as np

from rvm_hpc.case.model import Case
from rvm_hpc.case.plasma.extremes import extreme_densities
from rvm_hpc.case.plasma.sampling import faults_left_to_the_run, nodes_of_the_box
from rvm_hpc.case.schema.light import makes_or_takes_light

# The highest density over the lowest, from which a plasma is uneven. A matched background holds a profile in
# place, so that a slight one is enough to turn a given wave into a mean current.
_UNEVEN, UNEVEN_UNDER_A_WAVE = 2.0, 1.2
_NOTABLE_MEAN = 0.01  # of the largest initial E


def default_mean_current(case: Case) -> str:
    if makes_or_takes_light(vars(case)):
        return "keep"
    # Between walls, the circuit sets the mean of E.
    if case.can_have_light and any(case.space.highest_modes) and not case.boundary:
        with faults_left_to_the_run():
            if _has_mean_field(case) or _is_uneven(case):
                return "steady"
    return "remove"


def _has_mean_field(case: Case) -> bool:
    """Whether the initial E has a mean, as a short pulse does. Removal would take it from the whole box."""
    nodes = nodes_of_the_box(case)
    components = [formula(**nodes) for name, formula in case.fields.items() if name[0] == "E"]
    largest = max((np.abs(values).max() for values in components), default=0.0)
    return any(abs(values.mean()) > _NOTABLE_MEAN * largest for values in components)


def _is_uneven(case: Case) -> bool:
    has_wave = any(name[0] == "E" for name in (*case.fields, *case.external)) or any(
        formula.variables for formula in case.fields.values()
    )
    limit = UNEVEN_UNDER_A_WAVE if has_wave and case.physics.background == "matched" else _UNEVEN
    charged = (name for name, species in case.species.items() if species.charge)
    densities = (density for name in charged for density in extreme_densities(case, name))
    return any(density.max() >= limit * density.min() and density.any() for density in densities)
