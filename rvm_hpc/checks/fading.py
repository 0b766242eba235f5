"""The warning, during a run, that the step is too long for the light in the box, whatever launched it."""

import numpy as np

from rvm_hpc.case.rules.combined import rounded_down
from rvm_hpc.checks.light import MOST_LOSS, RESOLVED_PHASE, cure_for_damping, energy_kept
from rvm_hpc.numerics.corrected import LARGEST_LIGHT_PHASE
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.schemes import UNRESOLVED_PHASE, light_frequencies
from rvm_hpc.solver.solver import Solver

_LEAST_ELECTRIC = 0.25  # of a mode's magnetic energy, for it to be light: a phase speed of half c
_LEAST_KEPT = 1e-3  # of a mode's energy in one step, so that its logarithm is finite
_MOST_DAMPED = 2 * MOST_LOSS  # of the light's energy
_FAINTEST = 1e-3  # of the most energy that the fields have held. A smaller loss does not matter
_AMPLIFIED = 1e3  # times the energy that the fields first held
_ROUNDING = 1e-24  # of the total energy
_ADVISED_PHASE = 0.4  # c k dt


class FadingLight:
    """Adds up the energy that the field integrator takes from each mode that holds light.

    `damped_energy` cannot tell that, since it also counts the rise and fall of a magnetostatic B. The two
    differ in their transverse E: light has as much energy in it as in B, and a magnetostatic B next to none.

    The corrected method takes nothing from a mode that it keeps. Every method removes at once the light that
    is far beyond its step, which only the initial state can hold.
    """

    def __init__(self, solver: Solver) -> None:
        self._case, self._clock, self._fields = solver.case, solver.clock, solver.stepper.fields
        self._omega = light_frequencies(self._case, self._fields.basis.modes.wavenumber)
        # For each of this rank's modes, summed over the steps so far.
        self._summed_energies = np.zeros((2, len(self._omega)))  # ELECTRIC and MAGNETIC
        self._lost = np.zeros(len(self._omega))
        self._steps_counted = self._clock.steps
        self._most_light_energy = self._most_field_energy = self._first_field_energy = 0.0
        self._prepare_for(self._clock.dt)

    def _prepare_for(self, dt: float) -> None:
        """Find what a step of this length does to light. Collective."""
        self._dt, phase, self._is_first_look = dt, self._omega * dt, True
        # Nothing that the step resolves can launch light of a higher frequency than these.
        is_corrected = self._case.scheme.method == "corrected"
        largest_phase = LARGEST_LIGHT_PHASE if is_corrected else UNRESOLVED_PHASE
        self._watched = np.flatnonzero((phase > 0) & (phase <= largest_phase))
        self._beyond = np.flatnonzero(np.isfinite(phase) & (phase > largest_phase))
        kept = energy_kept(self._case.scheme, dt, self._omega[self._watched])
        self._loss_a_step = -np.log(np.maximum(kept, _LEAST_KEPT))
        self._is_poorly_resolved = phase[self._watched] > RESOLVED_PHASE
        greatest_loss = self._loss_a_step.max(initial=0.0) * (self._clock.steps + self._clock.steps_left)
        at_risk = self._is_poorly_resolved.any() or greatest_loss > MOST_LOSS
        self._is_any_at_risk = self._total(at_risk) > 0

    def look(self, field_energy: float, total_energy: float, antenna_work: float) -> str | None:
        """The warning, if it is now due, given these entries of the present record. Collective."""
        if self._clock.dt != self._dt:
            self._prepare_for(self._clock.dt)
        steps, self._steps_counted = self._clock.steps - self._steps_counted, self._clock.steps
        rounding = _ROUNDING * total_energy
        is_first_look, self._is_first_look = self._is_first_look, False
        if is_first_look and (warning := self._removal_warning(field_energy, rounding)):
            return warning
        if not self._is_any_at_risk:
            return None

        watched, energies = self._watched, self._energies(self._watched)
        self._summed_energies[:, watched] += energies * steps
        self._lost[watched] += energies.sum(axis=0) * steps * self._loss_a_step
        summed = self._summed_energies
        is_light = summed[ELECTRIC] > _LEAST_ELECTRIC * summed[MAGNETIC]
        light = energies.sum(axis=0) * is_light[watched]

        self._most_light_energy = max(self._most_light_energy, self._total(light))
        self._most_field_energy = max(self._most_field_energy, field_energy)
        self._first_field_energy = self._first_field_energy or field_energy
        if warning := self._damping_warning(self._lost * is_light, antenna_work, rounding):
            return warning
        return self._growth_warning(light * self._is_poorly_resolved, field_energy, rounding)

    def _energies(self, modes: np.ndarray) -> np.ndarray:
        """The transverse energies of these modes now, as (ELECTRIC or MAGNETIC, modes)."""
        weights = self._fields.basis.modes.weights[modes]
        return np.sum(np.abs(self._fields.recorded[modes, 1:]) ** 2, axis=1).T * weights / 2

    def _removal_warning(self, field_energy: float, rounding: float) -> str | None:
        """For light that the checks before a run do not see: between walls, or from `start.run`.

        It must be a good part of all the fields, since at one instant a faint induced E can look like light.
        """
        energies, least = self._energies(self._beyond), max(_MOST_DAMPED * field_energy, rounding)
        light = energies.sum(axis=0) * (energies[ELECTRIC] > _LEAST_ELECTRIC * energies[MAGNETIC])
        if self._total(light) <= least:
            return None
        omega = self._omega[self._beyond]
        losses = light * (1 - energy_kept(self._case.scheme, self._dt, omega) ** self._clock.steps_left)
        if (lost := self._total(losses)) <= least:
            return None
        mean = self._total(losses * omega) / lost
        return (
            f"the scheme is about to remove light that has {lost / field_energy:.0%} of the fields' energy, "
            f"at c k dt = {mean * self._dt:.2g}. If that light matters, set "
            f"{cure_for_damping(self._case, np.array([mean]), shares=np.ones(1))}."
        )

    def _damping_warning(self, losses: np.ndarray, antenna_work: float, rounding: float) -> str | None:
        lost = self._total(losses)
        launched = max(self._most_light_energy + lost, antenna_work)
        matters = lost > max(_FAINTEST * self._most_field_energy, rounding)
        if not (matters and lost > _MOST_DAMPED * launched):
            return None
        omega = self._total(losses * self._omega) / lost
        cure = cure_for_damping(self._case, np.array([omega]), shares=np.ones(1))
        return (
            f"the scheme has damped about {lost / launched:.0%} of the light in the box, at c k dt = "
            f"{omega * self._dt:.2g}, which also slows any growth of it. If that light matters, set {cure}."
        )

    def _growth_warning(
        self, poorly_resolved: np.ndarray, field_energy: float, rounding: float
    ) -> str | None:
        """`poorly_resolved` is the energy of such light in each of the watched modes."""
        energy = self._total(poorly_resolved)
        has_taken_over = energy > max(field_energy / 2, _AMPLIFIED * self._first_field_energy, rounding)
        if not has_taken_over:
            return None
        omega = self._total(poorly_resolved * self._omega[self._watched]) / energy
        return (
            f"light has grown at c k dt = {omega * self._dt:.2g}. Above {RESOLVED_PHASE:g}, the scheme gets "
            "the exchange of energy between light and the plasma wrong by 5% or more. Set time.step = "
            f"{rounded_down(_ADVISED_PHASE / omega):g} or less."
        )

    def _total(self, values: np.ndarray | bool | np.bool_) -> float:
        """The sum over the modes of all ranks. Collective."""
        return self._fields.basis.total(float(np.sum(values)))
