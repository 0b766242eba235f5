"""A case's local operators, placed symmetrically about each kick so that the splitting keeps its order."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from rvm_hpc.backend.kick import bind_remove_negatives
from rvm_hpc.numerics.schemes import Kick
from rvm_hpc.solver.advection.base import Advection
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.model import FieldModel
from rvm_hpc.solver.fields.terms.conductors import CROSSED_PARTICLES
from rvm_hpc.solver.operators import operators_of
from rvm_hpc.solver.operators.base import NO_CHANGE, Change, LocalOperator, Points

_Apply = Callable[[float, float], Change]


class SymmetricOperators:
    """Does for the operators all that involves other ranks or the fields."""

    def __init__(
        self, context: Context, advection: Advection, field_model: FieldModel, budget: Budget
    ) -> None:
        self._context, self._advection = context, advection
        self._field_model, self._budget = field_model, budget
        kinds = operators_of(context.case)
        self._felt = np.zeros((2, len(advection.rows) if any(kind.needs_fields for kind in kinds) else 0, 3))
        operators: list[LocalOperator] = []
        if kinds:
            context.stopwatch.add_stage("operators")
            mesh = context.mesh
            points = Points(
                case=context.case,
                coordinates=mesh.coordinates(advection.rows),
                cell_volume=mesh.volume / mesh.size,
                species={one.name: one for one in advection.species},
                backend=context.backend,
                world=context.world,
                state=context.state,
                crossed=partial(_crossed, budget),
                wants_current=field_model.notes_current,
                mean_counts=advection.whole_step_counts,
                fields=partial(_copies, self._felt),
            )
            operators = [kind(points) for kind in kinds]
        self._before = [(one, one.apply) for one in operators]
        self._after = [(one, one.apply_after_kick) for one in reversed(operators)]
        limited = advection.species if operators and context.case.scheme.positive else []
        self._removals = [bind_remove_negatives(one, context.backend.threads) for one in limited]

    def start(self) -> None:
        for operator, _ in self._before:
            operator.start()

    def before_kick(self, kick: Kick, time: float) -> None:
        """Over the time that leads up to the kick at `time`."""
        if self._before:
            self._apply(self._before, time - kick.early / 2, kick.early)

    def after_kick(self, kick: Kick, time: float) -> None:
        if self._after and kick.late:
            self._apply(self._after, time + kick.late / 2, kick.late)
            for species in self._advection.species:
                species.forget_occupancy()

    def _apply(self, operators: Sequence[tuple[LocalOperator, _Apply]], time: float, length: float) -> None:
        world, currents, is_positive = self._context.world, [], True
        for operator, apply in operators:
            if operator.needs_fields:
                self._look_at_fields()
            operator.prepare(time, length)
            if operator.may_fail and world.size > 1:
                with world.together():
                    change = apply(time, length)
            else:
                change = apply(time, length)
            is_positive &= change.keeps_positive
            if change is not NO_CHANGE:
                self._book(operator, change)
                if change.current is not None:
                    currents.append(change.current)
        for remove_negatives in () if is_positive else self._removals:
            remove_negatives()
        if currents:
            self._field_model.note_current(self._advection.spread(np.sum(currents, axis=0).T).T)
        self._context.stopwatch.lap("operators")

    def _book(self, operator: LocalOperator, change: Change) -> None:
        for entry, amount in change.budget.items():
            amounts = np.array(amount, float, ndmin=1)
            self._context.world.sum_in_place(amounts)
            self._budget.running[entry] += amounts
        if change.charge is not None:
            assert operator.charge_entry is not None
            gained = self._field_model.add_charge(self._advection.spread(change.charge))
            self._budget.running[operator.charge_entry] += operator.charge_entry.counts.value * gained

    def _look_at_fields(self) -> None:
        fields, own = self._field_model.fields, self._advection.rows_in_basis
        self._felt[0] = fields.basis.to_points(fields.basis.modes.from_frames(fields.felt))[own]
        self._felt[0] += fields.line.T[own]
        self._felt[1] = fields.basis.to_points(fields.magnetic(fields.at_kick))[own] + fields.guide_field


def _crossed(budget: Budget) -> tuple[np.ndarray, np.ndarray]:
    left, right = CROSSED_PARTICLES
    return budget.recorded[left] + budget.recorded[right], budget.running[left] + budget.running[right]


def _copies(fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return fields[0].copy(), fields[1].copy()
