"""The field model of the corrected method.

Strang splitting gives a plasma the permittivity ε − ω_p²h²/12, for a step h. This model takes that error out
of the kick. It also gives particles the induced E of the modes whose light the step cannot resolve, the
Darwin modes of `numerics.corrected`. The stored fields stay as they are, and particles feel

    Ē = E − G ΔJ/h                     G = h²/12, or 1/ω² across k in a Darwin mode, or 0 for a held mean
    H̄ = H + (ΔJ/2 + S h/12)/ω          in Darwin modes, where Ē also gains −S/2ω²

ΔJ is the current that this very kick will add. S is by how much the last kick changed the slope of J: without
it, Bernstein waves grow. ΔJ depends on Ē, so it is predicted by kicking each species' mean velocity as if it
were one particle, and Ē is found in a few iterations. The prediction must hold the whole turn about B: with J
× B from before the turn, the upper-hybrid wave grows.

Collisions and sources change J on both sides of the kick, and that counts in ΔJ too, or Ohm's law would be
off by G ω_p². What they will do after the kick is taken to be what they did after the last one.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.corrected import CorrectedKernels, Correction, Fluids, Memory
from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.kick import Impulses
from rvm_hpc.numerics.corrected import SLOPES, correction_weights, darwin_response, iterations
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.parity import SOURCES, parities
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.advection.base import Advection, Moments
from rvm_hpc.solver.budget import DAMPED, Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.model import FieldModel
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import FieldTerm
from rvm_hpc.solver.fields.terms.body_forces import body_forces_among
from rvm_hpc.solver.flow import count_and_flux, drift_over_c, in_pieces
from rvm_hpc.solver.operators import operators_of
from rvm_hpc.solver.substeps import JoinedSubstep


class _Plan(NamedTuple):
    begin: Call
    iterate: Call
    note_kick: Callable[[], float]
    # 1/ω of the modes that become Darwin modes at this substep's whole step, or None if there are none.
    new_darwin_response: np.ndarray | None
    new_light: np.ndarray  # the numbers of those that become light modes there


class CorrectedMaxwell(FieldModel):
    notes_current = True

    def __init__(
        self,
        context: Context,
        fields: Fields,
        terms: Sequence[FieldTerm],
        particles: Advection,
        budget: Budget,
    ) -> None:
        super().__init__(context, fields, terms, particles, budget)
        case, basis, state, species = context.case, fields.basis, context.state, particles.species
        modes, rows = len(basis.modes), len(basis.rows)

        def across_k(name: str) -> np.ndarray:
            return state.zeros(f"corrected/{name}", (modes, 2), complex, basis.placement)

        self._memory = Memory(
            slope=across_k("slope"),
            slope_jump=across_k("slope_jump"),
            owed=across_k("owed"),
            owed_next=across_k("owed_next"),
            last_rate=across_k("last_rate"),
            darwin_kicks=state.zeros("corrected/darwin_kicks", (modes,), float, basis.placement),
        )
        felt = particles.spare.take(fields.at_kick.shape, complex)
        self._kernels = CorrectedKernels(
            self.maxwell.kernels, self._memory, fields.at_kick, fields.current, fields.induced, felt
        )
        # The J that operators have added since the last kick's prediction, as (modes, Cartesian axis).
        self._from_operators: np.ndarray | None = None
        if any(operator.changes_current(case) for operator in operators_of(case)):
            self._from_operators = state.zeros(
                "corrected/from_operators", (modes, 3), complex, basis.placement
            )

        # Each species' q/m for the prediction, and its ω_p² for a unit of Σf. `see_initial_f` adds
        # relativity.
        ratios = np.array([one.charge_to_mass for one in species])
        cell_charges = np.array([one.cell_charge for one in species])
        self._charge_to_mass = state.adopt("corrected/charge_to_mass", ratios)
        self._frequency_squared_per_count = state.adopt("corrected/frequencies", ratios * cell_charges)

        moments, self._measure_species = particles.bind_moments_at_kick()
        forces = body_forces_among(terms)
        fluids = Fluids(
            moments=moments,
            cell_charges=cell_charges,
            charge_to_mass=self._charge_to_mass,
            top_speeds=np.array([_top_speed(one) for one in species]),
            inverse_c2=species[0].inverse_c2,
            own_shifts=forces.mean if forces else np.zeros((0, 0, 3)),
        )
        self._forcing_terms = [term for term in terms if type(term).add_force is not FieldTerm.add_force]
        self._given = Impulses.zeros(rows if self._forcing_terms else 0)
        self._has_transverse_fields = case.momentum_dims > 1
        gain, self._gain_modes = particles.spare.take((rows, 3)), particles.spare.take((modes, 3), complex)
        self._predict = self._kernels.bind_prediction(gain, fluids, self.maxwell.impulses, self._given)
        self._gain_to_modes = basis.bind_forward(gain, self._gain_modes, parities(case, *SOURCES[1:]))
        self._plans: dict[JoinedSubstep, _Plan] = {}

    def see_initial_f(self, species: Sequence[Distribution]) -> None:
        for index, one in enumerate(species):
            if one.inverse_c2:
                warm, cold = _mobilities(one, self.context.world)
                self._frequency_squared_per_count[index] = one.charge_to_mass * one.cell_charge * warm
                self._charge_to_mass[index] = one.charge_to_mass * warm / cold

    def plan(self, substep: JoinedSubstep, moments: Moments) -> None:
        self.maxwell.plan(substep, moments)
        case, modes, kick = self.context.case, self.fields.basis.modes, substep.kick
        first, second = substep.updates

        across = correction_weights(kick.magnetostatic, kick.length)
        weights = self.fields.is_free * np.where([True, False, False], kick.length**2 / 12, across[:, None])
        correction = Correction(
            length=float(kick.length),
            weights=weights,
            response=kick.magnetostatic,
            mean_counts=self.particles.whole_step_counts,
            frequency_squared_per_count=self._frequency_squared_per_count,
            gain=self._gain_modes,
        )
        last_slope = SLOPES[-1] @ moments.samplings[1].stage_samples / second.length
        first_slope = (
            SLOPES[0] @ moments.samplings[0].stage_samples / first.length if first.length else 0 * last_slope
        )
        next_response = darwin_response(light_frequencies(case, modes.wavenumber), dt=2 * second.length)
        new_response = np.where(kick.magnetostatic > 0, 0.0, next_response)
        kernels, impulses = self._kernels, self.maxwell.kernels.impulse_work(kick, substep.entries)
        self._plans[substep] = _Plan(
            begin=kernels.bind_iteration(impulses, correction, is_first=True),
            iterate=kernels.bind_iteration(impulses, correction, is_first=False),
            note_kick=kernels.bind_note(correction, moments.sources, first_slope, last_slope),
            new_darwin_response=new_response if new_response.any() else None,
            new_light=np.flatnonzero((kick.magnetostatic > 0) & (next_response == 0)),
        )

    def note_current(self, current: np.ndarray) -> None:
        assert self._from_operators is not None
        self._from_operators += self.fields.basis.to_modes(current, parities(self.context.case, *SOURCES[1:]))

    def force(self, substep: JoinedSubstep, time: float) -> Impulses:
        plan = self._plans[substep]
        if self._forcing_terms:
            self._given.values.fill(0.0)
            for term in self._forcing_terms:
                term.add_force(self._given, substep.kick, time)
        self._measure_species()
        plan.begin()
        self.maxwell.impulses_to_points()
        largest_turn = self.fields.basis.largest(self._predict())
        for done in range(iterations(largest_turn)):
            if done:
                self._predict()
            self._gain_to_modes()
            if self._from_operators is not None:
                self._gain_modes += self._from_operators
            plan.iterate()
            self.maxwell.impulses_to_points()
        if self._from_operators is not None:
            self._from_operators.fill(0.0)
        if self._forcing_terms:
            self.maxwell.impulses.values += self._given.values
        return self.maxwell.own_impulses

    def advance(self, substep: JoinedSubstep, time: float, moments: Moments) -> None:
        plan = self._plans[substep]
        if self._has_transverse_fields:
            # The B that vanished was booked as damped, but the particles have now had some of its energy.
            self.budget.running[DAMPED][0] -= self.fields.basis.total(plan.note_kick())
        self.maxwell.advance(substep, time, moments)
        if plan.new_darwin_response is not None:
            self._owe_impulse(substep, moments, plan.new_darwin_response[:, None])
        if self.context.clock.next_dt < self.context.clock.dt:  # on every rank, whatever modes it holds
            self._store_induced_field(substep, plan.new_light)

    def _store_induced_field(self, substep: JoinedSubstep, new_light: np.ndarray) -> None:
        """A Darwin mode stores only a part of its E. A light mode that began with that part would ring.

        The update after the whole step is linear and loses nothing, so the rest can be sent through it now.
        """
        fields, induced = self.fields, np.zeros_like(self.fields.induced)
        induced[new_light] = fields.induced[new_light]
        fields.at_kick += induced[:, :, None] * substep.updates[1].matrix[substep.entries, None, :2, ELECTRIC]
        gained = fields.basis.modes.integrate_product(induced, fields.recorded[:, :, ELECTRIC] + induced / 2)
        self.budget.running[DAMPED][0] -= fields.basis.total(gained)

    def _owe_impulse(self, substep: JoinedSubstep, moments: Moments, response: np.ndarray) -> None:
        """A B that no current holds goes at once from a Darwin mode, and leaves an impulse of E.

        That is Faraday's law. Without it, a seed that is only a B would vanish without a trace.
        """
        current = moments.sources[moments.samplings[1].start, :, 1:]
        if self.maxwell.antennas:
            current = current + self.maxwell.given_current(substep)[:, len(substep.updates[0].times)]
        held = response * self.fields.basis.modes.to_frames(current)[:, 1:]
        impulse = response * (self.fields.recorded[:, 1:, MAGNETIC] - held)
        # It is due half a step before the first kick. These shares of two kicks keep its sum and its mean
        # time.
        self._memory.owed[:] += 1.5 * impulse
        self._memory.owed_next[:] -= 0.5 * impulse


def _top_speed(species: Distribution) -> float:
    """A speed above any on the species' momentum grid, and below c."""
    p_squared = float(np.sum(np.maximum(np.abs(species.grid.p_min), np.abs(species.grid.p_max)) ** 2))
    return (p_squared / (1 + (1 + 1e-12) * p_squared * species.inverse_c2)) ** 0.5


def _mobilities(species: Distribution, world: World) -> tuple[float, float]:
    """The mean of ∂v/∂p over all particles and axes, and that of a cold fluid with their flow. Collective."""
    dims = len(species.grid.shape)

    def mobility(beta_squared: np.ndarray, inverse_gamma: np.ndarray) -> np.ndarray:
        return (1 - beta_squared / dims) * inverse_gamma

    count, flux = count_and_flux(species)
    drift_squared = drift_over_c(species, count, flux) ** 2
    warm = sum(f.sum(axis=0) @ mobility(1 - inverse**2, inverse) for f, _, inverse in in_pieces(species))
    sums = np.array([count.sum(), warm, count @ mobility(drift_squared, np.sqrt(1 - drift_squared))])
    world.sum_in_place(sums)
    particles, warm, cold = sums
    return (warm / particles, cold / particles) if min(sums) > 0 else (1.0, 1.0)
