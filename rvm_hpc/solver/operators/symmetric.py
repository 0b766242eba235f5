"""A case's local operators, placed symmetrically about each kick so that the splitting keeps its order."""

from collections.abc import Callable, Sequence

import numpy as np

from rvm_hpc.errors import CaseError, stopped_at
from rvm_hpc.solver.advection.base import Advection
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.solver import FieldSolver
from rvm_hpc.solver.operators import operators_of
from rvm_hpc.solver.operators.base import NO_CHANGE, Change, LocalOperator, Points
from rvm_hpc.solver.substeps import JoinedSubstep

_Apply = Callable[[float, float], Change]


class SymmetricOperators:
    """Does for the operators all that involves other ranks or the field solver."""

    def __init__(self, context: Context, advection: Advection, fields: FieldSolver, budget: Budget) -> None:
        self._context, self._advection, self._fields, self._budget = context, advection, fields, budget
        self._felt = (np.empty((0, 3)), np.empty((0, 3)))
        operators: list[LocalOperator] = []
        if kinds := operators_of(context.case):
            context.stopwatch.add_stage("operators")
            mesh = context.mesh
            points = Points(
                case=context.case,
                coordinates=mesh.coordinates(advection.rows),
                cell_volume=mesh.volume / mesh.size,
                species={one.name: one for one in advection.species},
                workers=context.workers,
                state=context.state,
                fields=lambda: self._felt,
            )
            operators = [kind(points) for kind in kinds]
        self._before = [(one, one.apply) for one in operators]
        self._after = [(one, one.apply_after_kick) for one in reversed(operators)]

    def before(self, substep: JoinedSubstep, time: float) -> None:
        """The part of the substep that lies before its kick at `time`."""
        if self._before:
            length = substep.kick.early
            self._apply(self._before, time - length / 2, length)

    def after(self, substep: JoinedSubstep, time: float) -> None:
        if self._after and (length := substep.kick.late):
            self._apply(self._after, time + length / 2, length)

    def _apply(self, operators: Sequence[tuple[LocalOperator, _Apply]], time: float, length: float) -> None:
        world = self._context.world
        for operator, apply in operators:
            if operator.needs_fields:
                self._look_at_fields()
            try:
                if operator.may_fail and world.size > 1:
                    with world.together():
                        change = apply(time, length)
                else:
                    change = apply(time, length)
            except CaseError as error:
                raise stopped_at(time, error) from None
            if change is not NO_CHANGE:
                self._book(operator, change)
        self._context.stopwatch.lap("operators")

    def _book(self, operator: LocalOperator, change: Change) -> None:
        for entry, amount in change.budget.items():
            amounts = np.array(amount, float, ndmin=1)
            self._context.world.sum_in_place(amounts)
            self._budget.running[entry] += amounts
        if change.charge is not None:
            assert operator.charge_entry is not None
            gained = self._fields.add_charge(self._advection.spread(change.charge))
            self._budget.running[operator.charge_entry] += operator.charge_entry.counts.value * gained

    def _look_at_fields(self) -> None:
        fields, basis, own = self._fields, self._advection.basis, self._advection.rows_in_basis
        electric, magnetic = (
            basis.to_points(part(fields.fields))[own] for part in (fields.electric, fields.magnetic)
        )
        self._felt = electric, magnetic + fields.guide_field
