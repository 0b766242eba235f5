"""External fields: felt by the particles, and no part of the stored fields."""

from collections.abc import Callable

import numpy as np

from rvm_hpc.backend.kick import Impulses
from rvm_hpc.case import Case, Formula
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, parities
from rvm_hpc.numerics.schemes import Kick
from rvm_hpc.solver.advection.base import Moments
from rvm_hpc.solver.budget import EXTERNAL_WORK, Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.averaging import AveragedDriver, is_averaged
from rvm_hpc.solver.fields.terms.base import FieldTerm

Driver = Callable[[float], np.ndarray]  # a component's values for the kick at a time


class ExternalFields(FieldTerm):
    entries = (EXTERNAL_WORK,)

    def __init__(self, context: Context, fields: Fields, budget: Budget) -> None:
        super().__init__(context, fields, budget)
        self._formulas, rows = context.case.external, fields.basis.rows
        self._where = context.mesh.coordinates(rows)
        self._varies = any("t" in formula.variables for formula in self._formulas.values())
        self._does_work = any(name.startswith("E") for name in self._formulas)
        self._parities = parities(context.case, *ELECTRIC_FIELD)
        self._electric, self._magnetic = np.zeros((2, len(rows), 3))
        self._drivers: dict[str, Driver] = {}
        self._drivers_are_for: tuple[float, float] | None = None  # the clock's origin and step

    @staticmethod
    def applies_to(case: Case) -> bool:
        return bool(case.external)

    def start(self, first_kick: float) -> None:
        self._evaluate(first_kick)  # so that a formula that fails is refused before anything is written

    def add_force(self, impulses: Impulses, kick: Kick, time: float) -> None:
        if self._varies or not self._drivers:
            self._evaluate(time)
        impulses.early += kick.early * self._electric
        impulses.magnetic += kick.length * self._magnetic
        impulses.late += kick.late * self._electric

    def after_kick(self, kick: Kick, time: float, moments: Moments) -> None:
        if self._does_work:
            basis, current = self.fields.basis, self.fields.current_in_kick(moments)
            power = basis.integrate_product(self._electric_modes, current)
            self.budget.running[EXTERNAL_WORK][0] += kick.length * power

    def _evaluate(self, time: float) -> None:
        basis, clock = self.fields.basis, self.context.clock
        if self._drivers_are_for != (clock.origin, clock.dt):
            self._drivers = {name: self._driver(formula) for name, formula in self._formulas.items()}
            self._drivers_are_for = clock.origin, clock.dt
        with basis.evaluating():
            for name, driver in self._drivers.items():
                vector = self._electric if name[0] == "E" else self._magnetic
                vector[:, "xyz".index(name[1])] = driver(time)
        if self._does_work:
            self._electric_modes = basis.modes.to_frames(basis.to_modes(self._electric, self._parities))

    def _driver(self, formula: Formula) -> Driver:
        case, clock = self.context.case, self.context.clock
        if "t" in formula.variables and is_averaged(case):
            return AveragedDriver(
                formula, self.context.mesh, self._where, case.scheme.order, clock.dt, clock.origin
            )
        return lambda time: formula(**self._where, t=time)
