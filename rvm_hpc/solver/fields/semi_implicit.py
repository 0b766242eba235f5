"""The field model of the semi-implicit method, whose equations are in `numerics.semi_implicit`.

`fields.at_kick` holds D in the place of E, and the B of the last whole step. So Gauss's law, Ampère's law and
the walls' charge act on D just as they act on E in the other methods.

The E of a kick is solved for at the end of the step before it. The whole step between two kicks can then
record the mean of what they feel. But if sources add charge, D is not known until the kick, and the record
is extrapolated from the last two. A guess at D would not do, since D is only of order h² E.
"""

from collections.abc import Callable, Sequence

import numpy as np

from rvm_hpc.backend.kick import Impulses
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.numerics.semi_implicit import PAST_WEIGHT, PRESENT_WEIGHT
from rvm_hpc.solver.advection.base import Advection, Moments
from rvm_hpc.solver.budget import DAMPED, Budget, Entry
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.dielectric import Dielectric, Profile
from rvm_hpc.solver.fields.edges import Sheaths, Vacuum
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
        if self.maxwell.antennas:
            self._passed_by_antennas = vector("passed_by_antennas")  # their ∫J dt since the whole step
        self._step = context.state.zeros("semi_implicit/step", ())  # the h of the coming kick's dielectric

        self.dielectric = Dielectric(case, basis, fields.is_free)  # elsewhere `at_kick` holds E itself
        self._plasma_frequency = PlasmaFrequency(context, particles)
        self._vacuum = Vacuum(context, basis)
        self._sheaths = Sheaths(context, basis) if case.boundary else None
        self._light_frequency = np.where(
            fields.obeys_ampere, light_frequencies(case, modes.wavenumber)[:, None], 0.0
        )

        self._operators_add_charge = any(operator.charge_entry for operator in operators_of(case))
        self._added = np.zeros_like(fields.felt)  # to D in this step, by those operators
        self._work_of_adding = 0.0
        self._in_kick = particles.spare.take(fields.at_kick.shape, complex)  # the E and H that particles feel
        self._dot = basis.integrate_product
        self._forces: dict[JoinedSubstep, Callable[[float], Impulses]] = {}

    def plan(self, substep: JoinedSubstep, moments: Moments) -> None:
        self._forces[substep] = self.maxwell.bind_force(substep, self._in_kick)
        self.maxwell.plan(substep, moments)

    def add_charge(self, density: np.ndarray) -> float:
        """Its energy is the work against the kick's E. Before the kick that is a guess, mended after it."""
        displacement, booked = self.fields.at_kick[:, :, ELECTRIC], self._work_of_adding
        self._added -= displacement
        super().add_charge(density)
        self._added += displacement
        self._work_of_adding = self._dot(self.fields.felt, self._added)
        return self._work_of_adding - booked

    def force(self, substep: JoinedSubstep, time: float) -> Impulses:
        fields = self.fields
        if self._operators_add_charge:
            self._solve_for_next_kick()
        self._plasma_frequency.measure_inertia()
        self._in_kick[:, :, ELECTRIC] = fields.felt
        self._in_kick[:, :, MAGNETIC] = fields.at_kick[:, :, MAGNETIC] + self._induction(substep) / 2
        return self._forces[substep](time)

    def advance(self, substep: JoinedSubstep, time: float, moments: Moments) -> None:
        fields, clock, (first, second) = self.fields, self.context.clock, substep.updates
        recorded, is_opening = fields.recorded[:, :, ELECTRIC], substep.kick.length == 0
        last_energy, last_displacement = self._energy(recorded), fields.displacement.copy()
        fields.at_kick[:, :, MAGNETIC] += self._induction(substep)
        self.maxwell.advance(substep, time, moments)
        fields.displacement[:] = recorded

        # One short step must not make the same D into a far larger E.
        self._step[()] = max(clock.dt, clock.next_dt)
        if is_opening:
            self._solve(fields.displacement, PRESENT_WEIGHT + PAST_WEIGHT, 0.0)  # as if E had been steady
            self._last_felt[:] = fields.felt
        felt = fields.felt.copy()
        if self._operators_add_charge:
            change_in_a_step = felt - self._last_felt
            self._added.fill(0.0)
            self._work_of_adding = 0.0
        else:
            self._solve_for_next_kick()
            change_in_a_step = fields.felt - felt
        share = first.length / (first.length + second.length)
        np.copyto(recorded, felt + share * change_in_a_step, where=self.fields.is_free)

        if not is_opening:
            work = self._dot(felt * self.fields.is_free, fields.displacement - last_displacement)
            self._book(DAMPED, work - self._energy(recorded) + last_energy)
        elif clock.time == 0:  # the case's own E has become D
            self._book(DAMPED, self._energy(fields.displacement) - self._energy(recorded))
        if self.maxwell.antennas:
            self._book_antennas(substep, felt)

    def _induction(self, substep: JoinedSubstep) -> np.ndarray:
        """What Faraday's law adds to H in a kick."""
        return -substep.kick.length * self._light_frequency * self.fields.felt

    def _solve_for_next_kick(self) -> None:
        self._last_felt[:] = self.fields.felt
        self._solve(self.fields.at_kick[:, :, ELECTRIC], PRESENT_WEIGHT, PAST_WEIGHT)

    def _solve(self, displacement: np.ndarray, weight: float, past_weight: float) -> None:
        """For `fields.felt`, of which the present value is the first guess."""
        felt = self.fields.felt
        np.copyto(felt, displacement, where=~self.fields.is_free)
        has_converged = self.dielectric.solve(
            felt,
            displacement,
            past=past_weight * self._last_felt,
            weight=weight,
            step=float(self._step),
            plasma_phase_squared=self._plasma_phase_squared(),
        )
        if not (has_converged or self.failure):
            self.failure = (
                f"the solve for E had not converged after {self.dielectric.iterations} iterations, in the "
                f"step after t = {self.context.clock.time:g}. The density probably changes by many decades "
                "within a cell: raise space.points, or lower time.step."
            )

    def _plasma_phase_squared(self) -> Profile:
        values = self._plasma_frequency.squared() * float(self._step) ** 2
        squared = self._vacuum.floored(Profile.of(values, self.fields.basis))
        if self._sheaths:
            return self._sheaths.widened(squared, self._plasma_frequency.squared_if_neutral())
        return squared

    def _book(self, entry: Entry, energy: float) -> None:
        """Up to the whole step, at which the budget has been recorded already."""
        self.budget.running[entry] += energy
        self.budget.recorded[entry] += energy

    def _book_antennas(self, substep: JoinedSubstep, felt: np.ndarray) -> None:
        """Their current works against the E of a kick over the update before it and the one after."""
        modes, given = self.fields.basis.modes, self.maxwell.given_current(substep)
        first, second = substep.updates
        passed = self._passed_by_antennas + first.length * modes.to_frames(given[:, 0])
        self._book(ANTENNA_WORK, -self._dot(felt * self.fields.obeys_ampere, passed))
        self._passed_by_antennas[:] = second.length * modes.to_frames(given[:, -1])

    def _energy(self, electric: np.ndarray) -> float:
        return self._dot(electric, electric * self.fields.is_free) / 2
