"""What a history holds for the present time, on each of its time axes."""

from collections.abc import Callable, Mapping
from typing import Any

from rvm_hpc.solver.solver import Solver

Record = dict[str, Any]

_BY_AXIS: Mapping[str, Callable[[Solver], Record]] = {
    "time": Solver.record,
    "field_time": Solver.field_record,
    "plane_time": Solver.plane_record,
    "probe_time": Solver.probe_record,
}


def present_record(solver: Solver, axis: str) -> Record:
    """Collective."""
    return _BY_AXIS[axis](solver) | {axis: solver.time}
