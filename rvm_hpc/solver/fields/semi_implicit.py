"""The field model of the semi-implicit method, whose equations are in `numerics.semi_implicit`.

`fields.at_kick` holds D in the place of E, and the B of the last whole step. So Gauss's law, Ampère's law and
the walls' charge act on D just as they act on E in the other methods.

The E of a kick is solved for at the end of the step before it. The whole step between two kicks can then
record the mean of what they feel.
"""

from collections.abc import Callable, Sequence

import numpy as np

from rvm_hpc.backend.kick import Impulses
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.numerics.semi_implicit import PAST_WEIGHT, PRESENT_WEIGHT
from rvm_hpc.solver.advection.base import Advection, Moments
from rvm_hpc.solver.budget import DAMPED, Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.dielectric import Dielectric
from rvm_hpc.solver.fields.model import FieldModel
from rvm_hpc.solver.fields.plasma_frequency import PlasmaFrequency
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import ANTENNA_WORK, FieldTerm
from rvm_hpc.solver.operators import operators_of
from rvm_hpc.solver.substeps import JoinedSubstep


class SemiImplicitMaxwell(FieldModel):
    def __init__(
        self,
        context: Context,
        fields: Fields,
        terms: Sequence[FieldTerm],
        particles: Advection,
        budget: Budget,
    ) -> None:
        super().__init__(context, fields, terms, particles, budget)
        case, basis, modes = context.case, fields.basis, fields.basis.modes

        def vector(name: str) -> np.ndarray:
            return context.state.zeros(f"semi_implicit/{name}", (len(modes), 3), complex, basis.placement)

        fields.felt, fields.displacement = vector("felt"), vector("displacement")
        self._last_felt = vector("last_felt")
        self._step = context.state.zeros("semi_implicit/step", ())  # the h of the coming kick's dielectric

        # Elsewhere E is given, and `at_kick` holds it: 0 across k at c = inf, or a mean that is held.
        self._is_unknown = fields.obeys_ampere.copy()
        has_floating_walls = case.boundary is not None and case.boundary.circuit == "floating"
        self._is_unknown[~modes.is_mean | has_floating_walls, 0] = True
        self.dielectric = Dielectric(case, basis, self._is_unknown)
        self._plasma_frequency = PlasmaFrequency(context, particles)
        self._light_frequency = np.where(
            fields.obeys_ampere, light_frequencies(case, modes.wavenumber)[:, None], 0.0
        )

        self._operators_add_charge = any(operator.charge_entry for operator in operators_of(case))
        self._added_since_kick = np.zeros_like(fields.felt)  # to D, by those operators
        self._in_kick = np.zeros_like(fields.at_kick)  # the E and H that particles feel
        self._dot = basis.integrate_product
        self._forces: dict[JoinedSubstep, Callable[[float], Impulses]] = {}

    def plan(self, substep: JoinedSubstep, moments: Moments) -> None:
        self._forces[substep] = self.maxwell.bind_force(substep.kick, self._in_kick)
        self.maxwell.plan(substep, moments)

    def add_charge(self, density: np.ndarray) -> float:
        """The energy that it takes to add to D is the dielectric's."""
        before = self.fields.at_kick[:, :, ELECTRIC].copy()
        super().add_charge(density)
        added = self.fields.at_kick[:, :, ELECTRIC] - before
        self._added_since_kick += added
        return self._dot(self.fields.felt, added)

    def force(self, substep: JoinedSubstep, time: float) -> Impulses:
        fields = self.fields
        if self._operators_add_charge:  # the last solve could only guess how much
            self._solve(fields.at_kick[:, :, ELECTRIC], PRESENT_WEIGHT, PAST_WEIGHT)
            self._added_since_kick.fill(0.0)
        self._plasma_frequency.measure_inertia()
        self._in_kick[:, :, ELECTRIC] = fields.felt
        self._in_kick[:, :, MAGNETIC] = fields.at_kick[:, :, MAGNETIC] + self._induction(substep) / 2
        return self._forces[substep](time)

    def advance(self, substep: JoinedSubstep, time: float, moments: Moments) -> None:
        fields, clock, (first, second) = self.fields, self.context.clock, substep.updates
        recorded, is_opening = fields.recorded[:, :, ELECTRIC], substep.kick.length == 0
        last_recorded, last_displacement = recorded.copy(), fields.displacement.copy()
        fields.at_kick[:, :, MAGNETIC] += self._induction(substep)
        self.maxwell.advance(substep, time, moments)
        fields.displacement[:] = recorded

        # One short step must not make the same D into a far larger E.
        self._step[()] = max(clock.dt, clock.next_dt)
        if is_opening:
            self._solve(fields.displacement, PRESENT_WEIGHT + PAST_WEIGHT, 0.0)  # as if E had been steady
        self._last_felt[:] = fields.felt
        # Operators will add about as much charge before the coming kick as they did after the last.
        self._solve(fields.at_kick[:, :, ELECTRIC] + self._added_since_kick, PRESENT_WEIGHT, PAST_WEIGHT)
        share = first.length / (first.length + second.length)
        np.copyto(recorded, self._last_felt + share * (fields.felt - self._last_felt), where=self._is_unknown)

        if not is_opening:
            work = self._dot(self._last_felt, (fields.displacement - last_displacement) * self._is_unknown)
            self._book_damped(work - self._energy(recorded) + self._energy(last_recorded))
        elif clock.time == 0:  # the case's own E has become D
            self._book_damped(self._energy(fields.displacement) - self._energy(recorded))
        if self.maxwell.antennas:
            self._book_antennas(substep)

    def _induction(self, substep: JoinedSubstep) -> np.ndarray:
        """What Faraday's law adds to H in a kick."""
        return -substep.kick.length * self._light_frequency * self.fields.felt

    def _solve(self, displacement: np.ndarray, weight: float, past_weight: float) -> None:
        """For `fields.felt`, of which the present value is the first guess."""
        felt = self.fields.felt
        np.copyto(felt, displacement, where=~self._is_unknown)
        has_converged = self.dielectric.solve(
            felt,
            displacement,
            past=past_weight * self._last_felt,
            weight=weight,
            step=float(self._step),
            plasma_frequency_squared=self._plasma_frequency.squared(),
        )
        if not (has_converged or self.failure):
            self.failure = (
                f"the solve for E had not converged after {self.dielectric.iterations} iterations, in the "
                f"step after t = {self.context.clock.time:g}. The density probably changes by many decades "
                "within a cell: raise space.points, or lower time.step."
            )

    def _book_damped(self, energy: float) -> None:
        """Up to the whole step, at which the budget has been recorded already."""
        self.budget.running[DAMPED] += energy
        self.budget.recorded[DAMPED] += energy

    def _book_antennas(self, substep: JoinedSubstep) -> None:
        """Their current in each update works against the E of the nearest kick."""
        fields, (first, second) = self.fields, substep.updates
        given = self.maxwell.given_current(substep)
        before, after = (
            -update.length * self._dot(felt * fields.obeys_ampere, fields.basis.modes.to_frames(current))
            for update, felt, current in (
                (first, self._last_felt, given[:, 0]),
                (second, fields.felt, given[:, -1]),
            )
        )
        self.budget.recorded[ANTENNA_WORK] += before
        self.budget.running[ANTENNA_WORK] += before + after

    def _energy(self, electric: np.ndarray) -> float:
        return self._dot(electric, electric * self._is_unknown) / 2
