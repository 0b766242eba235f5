"""The warning, during a run, that the step is too long for the light in the box, whatever launched it."""

import numpy as np

from rvm_hpc.case.rules.combined import rounded_down
from rvm_hpc.checks.light import MOST_LOSS, RESOLVED_PHASE, cure_for_damping, energy_kept
from rvm_hpc.kernels.fields import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.schemes import UNRESOLVED_PHASE, light_frequencies
from rvm_hpc.solver.simulation import Simulation

_LEAST_ELECTRIC = 0.25  # of a mode's magnetic energy, for it to be light: a phase speed of half c
_FAINTEST = 1e-3  # of the most energy that the fields have held
_AMPLIFIED = 1e3  # times the energy that the fields first held
_ROUNDING = 1e-24  # of the total energy


class FadingLight:
    """Adds up what the integrator takes from each mode that holds light.

    `damped_energy` cannot tell, since it also counts the rise and fall of a magnetostatic B. Light has as
    much energy in its transverse E as in B, and that B has next to no E.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, case = simulation, simulation.case
        self._fields = simulation.field_solver
        modes, dt = self._fields.basis.modes, case.time.step
        omega = light_frequencies(case, modes.wavenumber)
        # Nothing that the step resolves can launch light that is faster than this.
        self._modes = np.flatnonzero((omega > 0) & (omega * dt <= UNRESOLVED_PHASE))
        self._omega, self._weights = omega[self._modes], modes.weights[self._modes]
        self._loss = -np.log(np.maximum(energy_kept(case.scheme, dt, self._omega), 1e-3))  # in a step
        self._is_coarse = self._omega * dt > RESOLVED_PHASE
        suspect = self._is_coarse.any() or self._loss.max(initial=0.0) * case.time.steps > MOST_LOSS
        self.can_happen = self._fields.basis.total(float(suspect)) > 0
        self._sums = np.zeros((2, len(self._modes)))  # of each mode's two energies, over the steps
        self._steps, self._brightest, self._strongest, self._first = simulation.steps, 0.0, 0.0, 0.0

    def look(self, field_energy: float, total_energy: float, given: float) -> str | None:
        """`given` is the energy that antennas have put in. Collective."""
        simulation, total = self._simulation, self._fields.basis.total
        energies = np.sum(np.abs(self._fields.recorded[self._modes, 1:]) ** 2, axis=1).T * self._weights / 2
        self._sums += energies * (simulation.steps - self._steps)
        self._steps = simulation.steps
        is_light = self._sums[ELECTRIC] > _LEAST_ELECTRIC * self._sums[MAGNETIC]
        losses = is_light * self._sums.sum(axis=0) * self._loss
        lost = total(float(losses.sum()))
        self._brightest = max(self._brightest, total(float(energies.sum(axis=0) @ is_light)))
        self._strongest = max(self._strongest, field_energy)
        self._first = self._first or field_energy
        case, dt, floor = simulation.case, simulation.case.time.step, _ROUNDING * total_energy

        share = lost / (max(self._brightest + lost, given) or 1.0)
        if share > 2 * MOST_LOSS and lost > max(_FAINTEST * self._strongest, floor):
            omega = total(float(losses @ self._omega)) / lost
            return (
                f"the scheme has damped about {share:.0%} of the light in the box, at c k dt = "
                f"{omega * dt:.2g}, which also slows any growth of it. If that light matters, set "
                f"{cure_for_damping(case, np.array([omega]), np.ones(1))}."
            )
        coarse = energies.sum(axis=0) * is_light * self._is_coarse
        if (grown := total(float(coarse.sum()))) > max(field_energy / 2, _AMPLIFIED * self._first, floor):
            omega = total(float(coarse @ self._omega)) / grown
            return (
                f"light has grown at c k dt = {omega * dt:.2g}. Above {RESOLVED_PHASE:g} the step gets its "
                f"exchange with the plasma wrong. Set time.step = {rounded_down(0.4 / omega):g} or less."
            )
        return None
