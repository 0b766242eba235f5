"""What every field model uses: a scheme's updates between two kicks, and the impulses at the points."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rvm_hpc.backend.fields import Energies, FieldArrays, MaxwellKernels, Update
from rvm_hpc.backend.kick import Impulses
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, parities
from rvm_hpc.solver.advection.base import Advection, Moments
from rvm_hpc.solver.budget import DAMPED, Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import ANTENNA_WORK, FieldTerm
from rvm_hpc.solver.substeps import JoinedSubstep


class _Plan(NamedTuple):
    advance: Callable[[], tuple[Energies, Energies]]
    stage_times: np.ndarray  # of both updates, after the kick
    given_current: np.ndarray  # (modes, those stages, axis)


class Maxwell:
    """It applies the matrices of `numerics.schemes` to `fields`, and calls the `terms` for what they add.

    `impulses` are at the rows of the basis, and `own_impulses` are a view of those at the rows of f.
    """

    def __init__(
        self,
        context: Context,
        fields: Fields,
        terms: Sequence[FieldTerm],
        budget: Budget,
        particles: Advection,
    ) -> None:
        self._fields, self._terms, self._budget = fields, terms, budget
        case, basis = context.case, fields.basis
        impulse_modes = particles.spare.take((len(basis.modes), 9), complex)
        self.kernels = MaxwellKernels(
            basis.modes, fields.obeys_ampere, case.physics.c, fields.guide_field, impulse_modes
        )
        self.antennas = [term for term in terms if ANTENNA_WORK in term.entries]
        self._damped = budget.running[DAMPED]

        self.impulses = Impulses.zeros(len(basis.rows))
        self.own_impulses = Impulses(self.impulses.values[particles.rows_in_basis])
        self.impulses_to_points = basis.bind_inverse(
            self.kernels.impulse_modes,
            self.impulses.values,
            parities(case, *ELECTRIC_FIELD, *MAGNETIC_FIELD, *ELECTRIC_FIELD),
        )
        self._plans: dict[JoinedSubstep, _Plan] = {}

    def bind_force(self, substep: JoinedSubstep, amplitudes: np.ndarray) -> Callable[[float], Impulses]:
        """The call that gives, for a kick at a time, the impulses of these fields and of the terms."""
        kick = substep.kick
        find_impulses = self.kernels.bind_impulses(
            self.kernels.impulse_work(kick, substep.entries), amplitudes
        )

        def force(time: float) -> Impulses:
            find_impulses()
            self.impulses_to_points()
            for term in self._terms:
                term.add_force(self.impulses, kick, time)
            return self.own_impulses

        return force

    def plan(self, substep: JoinedSubstep, moments: Moments) -> None:
        fields, (first, second) = self._fields, substep.updates
        # Where a scheme wants the mean of a given current over an update, it gets the value at the middle.
        stage_times = np.array([*first.times, *(first.length + time for time in second.times)])
        given = np.zeros((len(fields.at_kick) if self.antennas else 0, len(stage_times), 3), complex)
        updates = [
            Update(
                matrix=np.ascontiguousarray(update.matrix),
                entries=substep.entries,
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

    def advance(self, substep: JoinedSubstep, time: float, moments: Moments) -> None:
        """Make both updates after the kick at `time`. Between them, record the fields and the budget."""
        plan, (first, second) = self._plans[substep], substep.updates
        if self.antennas:
            plan.given_current.fill(0.0)
            for term in self.antennas:
                term.add_current(plan.given_current, time + plan.stage_times)
        in_first, in_second = plan.advance()
        self._book(in_first, substep.damps)
        for term in self._terms:
            term.after_update(self._fields.recorded, time + first.length, moments.crossed[0])
        self._budget.record()
        self._book(in_second, substep.damps)
        for term in self._terms:
            term.after_update(self._fields.at_kick, time + first.length + second.length, moments.crossed[1])

    def given_current(self, substep: JoinedSubstep) -> np.ndarray:
        """The antennas' J (modes, stages of both updates, axis) in the last `advance`, if there are any."""
        return self._plans[substep].given_current

    def _book(self, energies: Energies, damps: bool) -> None:
        damped, given = energies
        # Multiplied by `damps`, and not skipped, so that a NaN in the fields always reaches the budget.
        self._damped[0] += self._fields.basis.total(damped) * damps
        if self.antennas:
            self._budget.running[ANTENNA_WORK] += self._fields.basis.total(given)
