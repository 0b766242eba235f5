"""External fields: felt by the particles, and no part of the stored fields."""

from collections.abc import Callable

import numpy as np

from rvm_hpc.case import Formula
from rvm_hpc.errors import CaseError, stopped_at
from rvm_hpc.kernels.kick.feet import Impulses
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, parities
from rvm_hpc.numerics.schemes import Kick
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.averaging import AveragedDriver, is_averaged


class ExternalFields:
    def __init__(self, context: Context, basis: Basis) -> None:
        self._formulas, self._basis = context.case.external, basis
        self._where = context.mesh.coordinates(basis.rows)
        self._steady = not any("t" in formula.variables for formula in self._formulas.values())
        self._does_work = any(name.startswith("E") for name in self._formulas)
        self._parities = parities(context.case, *ELECTRIC_FIELD)
        self._evaluated = False
        self._electric, self._magnetic = np.zeros((2, len(basis.rows), 3))
        self._drivers = {name: self._driver(context, formula) for name, formula in self._formulas.items()}

    def _driver(self, context: Context, formula: Formula) -> Callable[[float], np.ndarray]:
        if "t" in formula.variables and is_averaged(context.case):
            return AveragedDriver(context.case, formula, context.mesh, self._where)
        return lambda time: formula(**self._where, t=time)

    def evaluate(self, time: float) -> None:
        basis = self._basis
        with basis.evaluating():
            for name, driver in self._drivers.items():
                (self._electric if name[0] == "E" else self._magnetic)[:, "xyz".index(name[1])] = driver(time)
        if self._does_work:
            self._electric_modes = basis.modes.to_frames(basis.to_modes(self._electric, self._parities))
        self._evaluated = True

    def add_impulses(self, impulses: Impulses, kick: Kick, time: float) -> None:
        if not (self._steady and self._evaluated):
            try:
                self.evaluate(time)
            except CaseError as error:
                raise stopped_at(time, error) from None
        impulses.early[:] += kick.early * self._electric
        impulses.magnetic[:] += kick.length * self._magnetic
        impulses.late[:] += kick.late * self._electric

    def power(self, current: np.ndarray) -> float:
        """∫ E·J with the E of the last kick, for a current given as (modes, direction)."""
        if not self._does_work:
            return 0.0
        return self._basis.total(self._basis.modes.integrate_product(self._electric_modes, current))
