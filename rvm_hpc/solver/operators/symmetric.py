"""A case's local operators, placed symmetrically about each kick so that the splitting keeps its order."""

from collections.abc import Sequence

import numpy as np

from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.solver.advection.base import Advection
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.solver import FieldSolver
from rvm_hpc.solver.operators import operators_of
from rvm_hpc.solver.operators.base import Change, LocalOperator, Points
from rvm_hpc.solver.substeps import JoinedSubstep


class SymmetricOperators:
    """Does for the operators all that involves other ranks or the field solver."""

    def __init__(self, context: Context, advection: Advection, fields: FieldSolver, budget: Budget) -> None:
        self._context, self._advection, self._fields, self._budget = context, advection, fields, budget
        self._felt = (np.empty((0, 3)), np.empty((0, 3)))
        self._operators: list[LocalOperator] = []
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
            self._operators = [kind(points) for kind in kinds]

    def before(self, substep: JoinedSubstep, time: float) -> None:
        """The part of the substep that lies before its kick at `time`."""
        if self._operators:
            self._apply(self._operators, time - substep.kick.early / 2, substep.kick.early)

    def after(self, substep: JoinedSubstep, time: float) -> None:
        if self._operators and substep.kick.late:
            self._apply(self._operators[::-1], time + substep.kick.late / 2, substep.kick.late)

    def _apply(self, operators: Sequence[LocalOperator], time: float, length: float) -> None:
        for operator in operators:
            if operator.needs_fields:
                self._look_at_fields()
            try:
                with self._context.world.together():
                    change = operator.apply(time, length)
            except CaseError as error:
                raise RunError(f"the run stopped at t = {time:g}: {error}") from None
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
