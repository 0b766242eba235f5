"""The field model of the splitting methods, which `numerics.schemes` gives as a matrix for each mode."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.fields import Energies, FieldArrays, MaxwellKernels, Update
from rvm_hpc.backend.kick import Impulses
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, parities
from rvm_hpc.solver.advection.base import Moments
from rvm_hpc.solver.budget import DAMPED, Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.model import FieldModel, SpeciesSources
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import ANTENNA_WORK, FieldTerm
from rvm_hpc.solver.substeps import JoinedSubstep


class _Plan(NamedTuple):
    find_impulses: Call
    advance: Callable[[], tuple[Energies, Energies]]
    stage_times: np.ndarray  # of both updates, after the kick
    given_current: np.ndarray  # (modes, those stages, axis)


class SplitMaxwell(FieldModel):
    def __init__(
        self,
        context: Context,
        fields: Fields,
        terms: Sequence[FieldTerm],
        particle_rows: slice,
        budget: Budget,
    ) -> None:
        super().__init__(context, fields, terms, particle_rows, budget)
        case, basis = context.case, fields.basis
        self._kernels = MaxwellKernels(basis.modes, fields.obeys_ampere, case.physics.c)
        self._damped = budget.running[DAMPED]
        self._antennas = [term for term in terms if ANTENNA_WORK in term.entries]

        self._impulse_modes = np.zeros((len(basis.modes), 3, 3), complex)
        self._impulses = Impulses.zeros(len(basis.rows))
        self._own_impulses = Impulses(self._impulses.values[particle_rows])
        self._impulses_to_points = basis.bind_inverse(
            self._impulse_modes.reshape(len(basis.modes), 9),
            self._impulses.values,
            parities(case, *ELECTRIC_FIELD, *MAGNETIC_FIELD, *ELECTRIC_FIELD),
        )
        self._plans: dict[JoinedSubstep, _Plan] = {}

    def plan(self, substep: JoinedSubstep, moments: Moments) -> None:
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
            find_impulses=self._kernels.bind_impulses(
                substep.kick, fields.at_kick, fields.guide_field, self._impulse_modes
            ),
            advance=self._kernels.bind_advance(substep.kick, updates, arrays, moments.sources),
            stage_times=stage_times,
            given_current=given,
        )

    def force(self, substep: JoinedSubstep, time: float, species_sources: SpeciesSources) -> Impulses:
        self._plans[substep].find_impulses()
        self._impulses_to_points()
        for term in self.terms:
            term.add_force(self._impulses, substep.kick, time)
        self.context.stopwatch.lap("fields")
        return self._own_impulses

    def advance(self, substep: JoinedSubstep, time: float, moments: Moments) -> None:
        plan, (first, second) = self._plans[substep], substep.updates
        if self._antennas:
            plan.given_current.fill(0.0)
            for term in self._antennas:
                term.add_current(plan.given_current, time + plan.stage_times)
        in_first, in_second = plan.advance()
        self._book(in_first, substep.damps)
        for term in self.terms:
            term.after_update(self.fields.recorded, time + first.length, moments.crossed[0])
        self.budget.record()
        self._book(in_second, substep.damps)
        for term in self.terms:
            term.after_update(self.fields.at_kick, time + first.length + second.length, moments.crossed[1])
        self.context.stopwatch.lap("fields")

    def _book(self, energies: Energies, damps: bool) -> None:
        damped, given = energies
        # Multiplied by `damps`, and not skipped, so that a NaN in the fields always reaches the budget.
        self._damped[0] += self.fields.basis.total(damped) * damps
        if self._antennas:
            self.budget.running[ANTENNA_WORK] += self.fields.basis.total(given)
