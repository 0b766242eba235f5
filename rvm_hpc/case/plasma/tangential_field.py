"""The tangential E that the two ends of x hold."""

import numpy as np

from rvm_hpc.case.model import Case
from rvm_hpc.errors import CaseError

_NEGLIGIBLE = 1e-3  # of the largest initial value. So little at an end is only the tail of a pulse
_SAMPLES = 257  # along x


def tangential_field(case: Case) -> np.ndarray:
    """As (left or right, Cartesian axis). The default is the initial field where plasma flows in, else 0."""
    field = np.zeros((2, 3))
    if case.boundary is None or case.scheme.is_canonical:  # whose vector potential vanishes on both walls
        return field
    for axis, name in ((1, "Ey"), (2, "Ez")):
        if given := getattr(case.boundary, name):
            field[:, axis] = given
        elif name in case.fields:
            x = np.linspace(0, case.space.length[0], _SAMPLES)
            initial = np.broadcast_to(case.fields[name].where_defined(x=x), x.shape)
            for side, value in enumerate(initial[[0, -1]]):
                is_inlet = case.kinds_of_end(side) & {"reservoir", "open"}
                if is_inlet and abs(value) > _NEGLIGIBLE * np.abs(initial).max():
                    field[side, axis] = value
        if not np.isclose(field[0, axis], field[1, axis], rtol=1e-12, atol=0):
            _require_room_for_flux(case, name, field[:, axis])
        else:
            field[1, axis] = field[0, axis]
    return field


def tangential_line(case: Case, x: np.ndarray) -> np.ndarray:
    """The line that joins the values at the two ends, as (Cartesian axis, places)."""
    left, right = tangential_field(case)
    return left[:, None] + np.outer(right - left, x / case.space.length[0])


def _require_room_for_flux(case: Case, name: str, ends: np.ndarray) -> None:
    fault = f"boundary.{name}: it is {ends[0]:g} at the left end and {ends[1]:g} at the right, so B changes"
    if np.isinf(case.physics.c):
        raise CaseError(f"{fault}, which it cannot at physics.c = inf. Give both ends one value, or lower c.")
    if case.absorber:
        raise CaseError(f"{fault}, and [absorber] would take that for light. Remove one of them.")
