"""The default of `boundary.circuit`."""

import numpy as np

from rvm_hpc.case.model import Case
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.plasma.extremes import at_node
from rvm_hpc.case.plasma.sampling import faults_left_to_the_run

_WIDEST_CELL = 2  # in Debye lengths, that can hold a sheath


def default_circuit(case: Case) -> str:
    """With the semi-implicit method, walls that only reflect float if neither has room for a sheath.

    No current reaches such walls. So grounding them does nothing slow but take up the plasma's own voltage in
    two sheaths, and on those cells E would ring all over the box instead. Beside a vacuum it does more.
    """
    is_closed = case.boundary and case.boundary.voltage is None and case.kinds_of_end() == {"reflecting"}
    if is_closed and case.scheme.method == "semi-implicit":
        cell = case.space.length[0] / case.space.points[0]
        with faults_left_to_the_run():
            ends = cell / 2, case.space.length[0] - cell / 2
            if all(cell * _debye_wavenumber(case, x) > _WIDEST_CELL for x in ends):
                return "floating"
    return "grounded"


def _debye_wavenumber(case: Case, x: float) -> float:
    """That of all species at t = 0, in the middle of the plane at this x."""
    middle = {
        axis: np.array([length / 2]) for axis, length in zip(SPACE_AXES, case.space.length, strict=False)
    }
    plasma = [at_node(case, name, one, middle | {"x": np.array([x])}) for name, one in case.species.items()]
    return float(np.hypot.reduce([one.plasma_frequency / (one.thermal_speed[0] or np.inf) for one in plasma]))
