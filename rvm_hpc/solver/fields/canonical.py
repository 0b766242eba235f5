"""The field model for an f in canonical transverse momentum.

Here J⊥ follows A at once, so it belongs to the kick, which takes h J⊥ from E⊥. Between kicks the light modes
of `numerics.corrected` run as in vacuum. A has ∂A/∂t = −E⊥. It is kept apart from B, since an absorber damps
B, and the A of that would change throughout the box.

The updates are given only a *held* current: in a Darwin mode the line through the last two kicks' J⊥, and in
the mean what a fixed return current cancels. Particles feel

    Ā = A + G (J⊥ − held)        Ēx = Ex − G ΔJx/h

with the G of the corrected method. In a light mode that takes out the error of the splitting, and in a Darwin
mode it makes Ā = J⊥/ω². J⊥ depends on Ā, and ΔJx on Ēx. One look at f gives both, and how they respond.

At a whole step the splitting leaves a light mode's A too high by G (J⊥ − held)/2, which is taken out of what
is recorded and what streaming feels. Where the step changes, as at the start, every mode's current is held
for one pass. The kicks on both sides then fit A to their own G, and no light is launched.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rvm_hpc.backend.canonical import DRIVE, FLUX, MOBILITY, RESPONSES
from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.kick import Impulses, bind_pushes
from rvm_hpc.case.rules.canonical import cold_axes
from rvm_hpc.numerics.canonical import initial_potential, require_cold_at_its_node
from rvm_hpc.numerics.corrected import correction_weights
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.solver.advection.base import Advection, Moments
from rvm_hpc.solver.advection.canonical import CanonicalAdvection
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fast_drift import FastDrift
from rvm_hpc.solver.fields.model import FieldModel
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import FieldTerm
from rvm_hpc.solver.substeps import JoinedSubstep

_THIN, _PLACES_TESTED = 1e-3, 13  # where a cold species is tested: above this share of its highest density


class _Plan(NamedTuple):
    """Arrays have a value for each mode."""

    force: Callable[[float], Impulses]
    weights: np.ndarray  # G
    is_held: np.ndarray  # whether its current is
    is_light: np.ndarray  # and obeys Ampère's law
    # What A gains up to the whole step, for a unit of E, of H, of a steady J, and of a change in the held J.
    gains: np.ndarray
    sample_times: np.ndarray  # after the kick


class CanonicalMaxwell(FieldModel):
    """The box has one axis. Vectors across x are (y or z, modes or points)."""

    def __init__(
        self,
        context: Context,
        fields: Fields,
        terms: Sequence[FieldTerm],
        particles: Advection,
        budget: Budget,
    ) -> None:
        super().__init__(context, fields, terms, particles, budget)
        assert isinstance(particles, CanonicalAdvection)
        case, state, species = context.case, context.state, particles.species
        self._particles, self._series, self._block = particles, particles.series, particles.series.own
        self._axes = axes = case.momentum_dims - 1
        self._mean = slice(len(fields.basis.modes.mean))  # that mode is the first of the rank that has it
        self._omega = light_frequencies(case, fields.basis.modes.wavenumber)
        self._inverse_omega = fields.basis.modes.inverse_wavenumber / case.physics.c
        self._electric, self._magnetic = (
            fields.at_kick[:, 1 : 1 + axes, which].T for which in (ELECTRIC, MAGNETIC)
        )
        self._return_current = state.parts.get("fields/initial_mean_current")

        def each_mode(name: str) -> np.ndarray:
            return state.zeros_across_x(f"canonical/{name}", axes, len(self._omega), fields.basis.placement)

        # At the coming kick.
        self._potential, self._held, self._given = map(each_mode, ("potential", "held", "given"))
        self._current = each_mode("current")  # in the last kick
        self._since_kick = state.adopt("canonical/since_kick", np.array(np.inf))  # until the coming one
        self._slope = np.zeros_like(self._current)  # in time
        self._excess = np.zeros((2, *self._current.shape), complex)  # of A and of E, at the coming whole step

        self._responses = np.zeros((self._series.points, RESPONSES))
        self._add_responses = [one.bind_responses(self._responses[self._block]) for one in particles.kernels]
        self._cell_charges = np.array([one.cell_charge for one in species])
        no_correction = np.zeros(len(species)), np.zeros((len(species), len(FastDrift._fields)))
        self._pushes, self._find_pushes = bind_pushes(species, *no_correction)
        self._plans: dict[JoinedSubstep, _Plan] = {}

    def see_initial_f(self, species: Sequence[Distribution]) -> None:
        case, world, places = self.context.case, self.context.world, self.context.mesh.axes[0]
        for one in species:
            if cold_axes(case.scheme, one.description):
                counts = np.zeros(len(places))
                counts[self._particles.rows] = one.f.row_sums()
                world.sum_in_place(counts)
                occupied = places[counts > _THIN * counts.max()]
                for x in occupied[:: 1 + len(occupied) // _PLACES_TESTED]:
                    require_cold_at_its_node(case, one.name, x)
        self._particles.follow(initial_potential(case)[:, self.fields.basis.modes.numbers[:, 0]])

    def plan(self, substep: JoinedSubstep, moments: Moments) -> None:
        self.maxwell.plan(substep, moments)
        kick, (first, second), obeys_ampere = substep.kick, substep.updates, self.fields.obeys_ampere[:, 1]
        is_light = (kick.magnetostatic == 0) & obeys_ampere
        of_electric = first.matrix[substep.entries, MAGNETIC, ELECTRIC] * self._inverse_omega
        of_electric[self._mean] = -first.length
        of_magnetic = (first.matrix[substep.entries, MAGNETIC, MAGNETIC] - 1) * self._inverse_omega
        of_light = (
            np.array([of_electric, of_magnetic, np.full(len(is_light), first.length**2 / 2)]) * is_light
        )
        self._plans[substep] = _Plan(
            force=self.maxwell.bind_force(substep, self.fields.at_kick),
            weights=correction_weights(kick.magnetostatic, kick.length) * obeys_ampere,
            is_held=(kick.magnetostatic > 0) | (first.length != second.length),
            is_light=is_light,
            gains=np.vstack([of_light, kick.magnetostatic**2]),
            sample_times=np.array([0.0, first.length, first.length + second.length])[:, None, None],
        )

    def force(self, substep: JoinedSubstep, time: float) -> Impulses:
        plan, felt, length = self._plans[substep], self._particles.felt, substep.kick.length
        impulses = plan.force(time)
        np.add(impulses.early[:, 0], impulses.late[:, 0], out=felt.impulse)
        felt.length[0] = length
        self._series.fill(felt.in_kick, self._potential)
        self._responses.fill(0.0)
        for add in self._add_responses:
            add()
        self._responses[self._block, DRIVE] += self._responses[self._block, MOBILITY] * felt.impulse / length
        self._series.complete(self._responses)

        # DRIVE is now all of ∂Jx/∂t.
        correction = self._responses[:, DRIVE] * (-length / (12 / length**2 + self._responses[:, MOBILITY]))
        impulses.early[:, 0] += correction[self._block] - (
            0.0 if self.fields.mean_ex_is_free else self._series.mean(correction)
        )
        self._series.fill(felt.in_kick, self._potential + self._felt_change(plan.weights))
        return impulses

    def _felt_change(self, weights: np.ndarray) -> np.ndarray:
        """Ā − A, in two iterations, of which the first is exact in a uniform plasma."""
        series, responses = self._series, self._responses.T
        current, stiffness = responses[FLUX:][: self._axes], responses[MOBILITY + 1 :][: self._axes]
        typical = series.midrange(stiffness)
        gain = weights / (1 + weights * typical)
        change = gain * (series.to_modes(current) - self._held)
        return change - gain * series.to_modes((stiffness - typical) * series.to_points(change))

    def after_kick(self, substep: JoinedSubstep, pushes: np.ndarray) -> np.ndarray:
        plan, particles, axes = self._plans[substep], self._particles, self._axes
        at_points = np.zeros((self._series.points, 2))
        for charge, flux in zip(self._cell_charges, particles.felt_flux, strict=True):
            at_points[self._block] += charge * flux
        self._series.complete(at_points)
        current = self._series.to_modes(at_points.T[:axes])
        np.multiply(current - self._current, 1 / self._since_kick, out=self._slope)
        self._current[:] = current

        held = self._held_at(plan, plan.sample_times[1, 0, 0])
        length, weights = substep.kick.length * plan.is_light, plan.weights * plan.is_light
        self._electric -= length * (current - (self._held + held) / 2)
        refit = weights * (self._held_at(plan, 0.0) - self._held)
        self._potential += refit
        self._magnetic += self._omega * refit
        self._excess[0] = weights / 2 * (current + substep.updates[0].length * self._slope - held)
        self._excess[1] = weights / 2 * self._slope * ~plan.is_held
        of_electric, of_magnetic, of_given, of_held = plan.gains
        flowing = self._given + held
        if self._return_current is not None:
            flowing[:, self._mean] = self._given[:, self._mean]
        gained = of_electric * self._electric + of_magnetic * self._magnetic + of_given * flowing
        before = particles.felt.at_rows[:, :2].copy()
        particles.follow(self._potential + gained + of_held * (held - self._held) - self._excess[0])

        # The true momentum has changed by −ΔA from the last whole step to the next, which is E's impulse.
        impulses, in_kick = self.maxwell.own_impulses, particles.felt.in_kick
        impulses.early[:, 1:] = impulses.late[:, 1:] = (before - particles.felt.at_rows[:, :2]) / 2
        impulses.magnetic[:, 1:] = in_kick[:, :1:-1] * (-substep.kick.length, substep.kick.length)
        self._find_pushes(impulses.values)
        self.context.stopwatch.lap("fields")
        return self._pushes

    def _held_at(self, plan: _Plan, times: np.ndarray | float) -> np.ndarray:
        """The held current at these times after the last kick."""
        held = (self._current + times * self._slope) * plan.is_held
        if self._return_current is not None:
            held[..., self._mean] = self._return_current[1 : 1 + self._axes, None]
        return held

    def advance(self, substep: JoinedSubstep, time: float, moments: Moments) -> None:
        plan, fields, (first, second) = self._plans[substep], self.fields, substep.updates
        across = moments.sources[:, :, 2 : 2 + self._axes].transpose(0, 2, 1)  # (samples, y or z, modes)
        if not substep.kick.length:
            self._begin(across[0])
        measured, magnetic = across[-1].copy(), self._magnetic.copy()
        mean_fields = self._electric[:, self._mean].copy()
        across[:] = self._held_at(plan, plan.sample_times)
        self.maxwell.advance(substep, time, moments)

        # Faraday's law gives ∫E dt, but for the mean. That takes the rule that the updates themselves use.
        self._potential += (self._magnetic - magnetic) * self._inverse_omega
        middle = fields.recorded[self._mean, 1 : 1 + self._axes, ELECTRIC].T
        impulse = (
            first.length * (mean_fields + middle) + second.length * (middle + self._electric[:, self._mean])
        ) / 2
        if self.maxwell.antennas:
            given = self.maxwell.given_current(substep)[:, :, 1 : 1 + self._axes]
            start, joint, end = given[self._mean, [0, -len(second.times), -1]].transpose(1, 2, 0)
            impulse += (first.length**2 * (joint - start) + second.length**2 * (end - joint)) / 12
            self._given[:] = given[:, -1].T
        self._potential[:, self._mean] -= impulse * fields.obeys_ampere[self._mean, 1]

        recorded = fields.recorded[:, 1 : 1 + self._axes].T
        recorded[MAGNETIC] -= self._omega * self._excess[0]
        recorded[ELECTRIC] -= self._excess[1]
        self._held[:] = across[-1]
        self._since_kick[()] = first.length + second.length if substep.kick.length else np.inf
        np.copyto(fields.current[:, 1 : 1 + self._axes].T, measured, where=~plan.is_held)  # for an absorber

    def _begin(self, current: np.ndarray) -> None:
        """Given the first J⊥, which unlike that of f alone allows for the first A."""
        self._potential[:], self._current[:] = self._particles.potential, current
        if self._return_current is not None:
            self._return_current[1 : 1 + self._axes] = [
                self.fields.basis.total(float(part.real.sum())) for part in current[:, self._mean]
            ]
