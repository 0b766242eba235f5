"""The field model of the splitting methods, which `numerics.schemes` gives as a matrix for each mode."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.fields import Energies, FieldArrays, MaxwellKernels, Update
from rvm_hpc.backend.kick import Impulses
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, parities
from rvm_hpc.solver.advection.base import Advection, Moments
from rvm_hpc.solver.budget import DAMPED, Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.model import FieldModel
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import ANTENNA_WORK, FieldTerm
from rvm_hpc.solver.substeps import JoinedSubstep


class _Plan(NamedTuple):
    advance: Callable[[], tuple[Energies, Energies]]
    stage_times: np.ndarray  # of both updates, after the kick
    given_current: np.ndarray  # (modes, those stages, axis)


class SplitMaxwell(FieldModel):
    def __init__(
        self,
        context: Context,
        fields: Fields,
        terms: Sequence[FieldTerm],
        particles: Advection,
        budget: Budget,
    ) -> None:
        super().__init__(context, fields, terms, particles, budget)
        case, basis = context.case, fields.basis
        self.kernels = MaxwellKernels(basis.modes, fields.obeys_ampere, case.physics.c, fields.guide_field)
        self._damped = budget.running[DAMPED]
        self._antennas = [term for term in terms if ANTENNA_WORK in term.entries]

        self.impulses = Impulses.zeros(len(basis.rows))
        self.own_impulses = Impulses(self.impulses.values[particles.rows_in_basis])
        self.impulses_to_points = basis.bind_inverse(
            self.kernels.impulse_modes,
            self.impulses.values,
            parities(case, *ELECTRIC_FIELD, *MAGNETIC_FIELD, *ELECTRIC_FIELD),
        )
        self._plans: dict[JoinedSubstep, _Plan] = {}
        self._find_impulses: dict[JoinedSubstep, Call] = {}

    def plan(self, substep: JoinedSubstep, moments: Moments) -> None:
        self._find_impulses[substep] = self.kernels.bind_impulses(substep.kick, self.fields.at_kick)
        self.plan_updates(substep, moments)

    def plan_updates(self, substep: JoinedSubstep, moments: Moments) -> None:
        fields, (first, second) = self.fields, substep.updates
        # Where a scheme wants the mean of a given current over an update, it gets the value at the middle.
        stage_times = np.array([*first.times, *(first.length + time for time in second.times)])
        given = np.zeros((len(fields.at_kick) if self._antennas else 0, len(stage_times), 3), complex)
        updates = [
            Update(
                matrix=np.ascontiguousarray(update.matrix),
                weights=np.array(update.weights, float),
                stage_samples=sampling.stage_samples,
                start=sampling.start,
                end=sampling.end,
                given_current=own_given,
            )
            for update, sampling, own_given in zip(
                substep.updates, moments.samplings, np.split(given, [len(first.times)], axis=1), strict=True
            )
        ]
        arrays = FieldArrays(
            at_kick=fields.at_kick,
            current=fields.current,
            recorded=fields.recorded,
            induced=fields.induced,
            stage_currents=np.zeros(len(stage_times), complex),
        )
        self._plans[substep] = _Plan(
            advance=self.kernels.bind_advance(substep.kick, updates, arrays, moments.sources),
            stage_times=stage_times,
            given_current=given,
        )

    def force(self, substep: JoinedSubstep, time: float) -> Impulses:
        self._find_impulses[substep]()
        self.impulses_to_points()
        for term in self.terms:
            term.add_force(self.impulses, substep.kick, time)
        self.context.stopwatch.lap("fields")
        return self.own_impulses

    def advance(self, substep: JoinedSubstep, time: float, moments: Moments) -> None:
        self.advance_and_book(substep, time, moments, undamped=0.0)

    def advance_and_book(
        self, substep: JoinedSubstep, time: float, moments: Moments, undamped: float
    ) -> None:
        """`undamped` is energy of this rank's modes that was booked as damped, but has been given back."""
        plan, (first, second) = self._plans[substep], substep.updates
        if self._antennas:
            plan.given_current.fill(0.0)
            for term in self._antennas:
                term.add_current(plan.given_current, time + plan.stage_times)
        (damped, given), in_second = plan.advance()
        self._book((damped - undamped, given), substep.damps)
        for term in self.terms:
            term.after_update(self.fields.recorded, time + first.length, moments.crossed[0])
        self.budget.record()
        self._book(in_second, substep.damps)
        for term in self.terms:
            term.after_update(self.fields.at_kick, time + first.length + second.length, moments.crossed[1])
        self.context.stopwatch.lap("fields")

    def given_current_at_whole_step(self, substep: JoinedSubstep) -> np.ndarray | float:
        """The antennas' J (modes, axis) at the first stage of the second update that was last made."""
        given = self._plans[substep].given_current
        return given[:, len(substep.updates[0].times)] if self._antennas else 0.0

    def _book(self, energies: Energies, damps: bool) -> None:
        damped, given = energies
        # Multiplied by `damps`, and not skipped, so that a NaN in the fields always reaches the budget.
        self._damped[0] += self.fields.basis.total(damped) * damps
        if self._antennas:
            self.budget.running[ANTENNA_WORK] += self.fields.basis.total(given)
