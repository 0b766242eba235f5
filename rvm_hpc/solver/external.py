"""External fields: felt by the particles, and no part of the stored fields."""

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.solver.grids import SpaceGrid
from rvm_hpc.solver.initial import vector_at_points
from rvm_hpc.solver.schemes import Kick


class ExternalFields:
    """Every rank evaluates them at all points, so all ranks meet a bad value together."""

    def __init__(self, case: Case, space: SpaceGrid, first_kick_time: float) -> None:
        self._formulas, self._space = case.external, space
        self._where = space.coordinates(range(space.size))
        self._steady = not any("t" in formula.variables for formula in case.external.values())
        self._evaluate(first_kick_time)

    def _evaluate(self, time: float) -> None:
        self._electric = vector_at_points(self._formulas, "E", self._where, t=time)
        self._magnetic = vector_at_points(self._formulas, "B", self._where, t=time)
        self._electric_modes = self._space.in_frames(self._electric) if self._electric.any() else None

    def add_impulses(self, impulses: np.ndarray, kick: Kick, time: float) -> None:
        if not self._steady:
            self._evaluate(time)
        impulses[:, 0:3] += kick.early * self._electric.T
        impulses[:, 3:6] += kick.length * self._magnetic.T
        impulses[:, 6:9] += kick.late * self._electric.T

    def power(self, current: np.ndarray) -> float:
        """∫ E·J with the E of the last kick, for a current given as (modes, direction)."""
        if self._electric_modes is None:
            return 0.0
        return self._space.integrate_product(self._electric_modes, current)
