"""The energy that the field integrator takes from light.

`damped_energy` cannot tell that, since it also counts the rise and fall of a magnetostatic B. The two differ
in their transverse E: light has as much energy in it as in B, and a magnetostatic B next to none.
"""

import numpy as np

from rvm_hpc.numerics.corrected import LARGEST_LIGHT_PHASE
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.schemes import UNRESOLVED_PHASE, light_frequencies, substeps
from rvm_hpc.solver.diagnostics.whole_step import WholeStep

LOST = 2  # beside ELECTRIC and MAGNETIC, in a mode's tally

_LEAST_KEPT = 1e-3  # of a mode's energy in one step, so that its logarithm is finite
_SEED = 2e-3  # of the total energy
_FAINTEST = 1e-2  # of the most energy that the fields have held. Fainter light does not matter


def is_light(electric: np.ndarray, magnetic: np.ndarray) -> np.ndarray:
    """From the transverse energies of modes: whether their phase speed is over half that of light."""
    return electric > magnetic / 4


class LightLoss:
    """Its methods are collective."""

    def __init__(self, now: WholeStep) -> None:
        self._now, self._omega = now, light_frequencies(now.case, now.basis.modes.wavenumber)
        method = now.case.scheme.method
        self._can_hold_light = now.case.can_have_light
        self._can_hold_light &= method != "semi-implicit"  # which is asked for in order to be rid of it
        # Nothing that the step resolves can launch light beyond this c k dt.
        self._largest_phase = LARGEST_LIGHT_PHASE if method == "corrected" else UNRESOLVED_PHASE
        self._damps = self._can_hold_light and method != "corrected"
        self._rates: dict[float, np.ndarray] = {}

    def _energies(self) -> np.ndarray:
        """The transverse energies now, as (modes, ELECTRIC or MAGNETIC)."""
        now = self._now
        return np.sum(np.abs(now.fields.recorded[:, 1:]) ** 2, axis=1) * now.basis.modes.weights[:, None] / 2

    def _loss_a_step(self) -> np.ndarray:
        """The e-foldings of the energy of each mode's light, in vacuum."""
        dt = self._now.clock.dt
        if dt not in self._rates:
            kept = np.ones(len(self._omega))
            for substep in substeps(self._now.case.scheme, dt, self._omega):
                for update in (substep.before, substep.after):
                    kept *= np.abs(np.linalg.det(update.matrix[:, :2, :2]))  # its eigenvalues are λ and λ*
            self._rates[dt] = -np.log(np.clip(kept, _LEAST_KEPT, 1))
        return self._rates[dt]

    def removed_at_start(self, field_energy: float, total_energy: float) -> float:
        """The share of the fields' energy that is light too fast for the step, and will go at once.

        A B that no current holds is light too, unless it is so faint that it can only be a seed.
        """
        if not self._can_hold_light:
            return 0.0
        now, energies = self._now, self._energies()
        electric, magnetic = energies[:, ELECTRIC], energies[:, MAGNETIC]
        current_squared = np.sum(np.abs(now.fields.current[:, 1:]) ** 2, axis=1) * now.basis.modes.weights / 2
        is_free = (4 * current_squared < magnetic * self._omega**2) & (magnetic > _SEED * total_energy)
        is_beyond = self._omega * now.clock.dt > self._largest_phase
        light = (electric + magnetic) * is_beyond * (is_light(electric, magnetic) | is_free)
        if self._now.basis.total(float(light.sum())) == 0:
            return 0.0
        return self._now.basis.total(float(light @ -np.expm1(-self._loss_a_step()))) / field_energy

    def damped(
        self, tally: np.ndarray, most_light: np.ndarray, steps: int, most_field_energy: float
    ) -> float:
        """The share of all light that has been damped, after adding these steps to each mode's `tally`."""
        if not self._damps:
            return 0.0
        now = self._now
        energies = self._energies() * (self._omega * now.clock.dt <= self._largest_phase)[:, None]
        tally[:, :LOST] += energies * steps
        tally[:, LOST] += energies.sum(axis=1) * steps * self._loss_a_step()
        holds_light = is_light(tally[:, ELECTRIC], tally[:, MAGNETIC])
        light, lost = (
            now.basis.total(float(one @ holds_light)) for one in (energies.sum(axis=1), tally[:, LOST])
        )
        most_light[()] = max(most_light, light)
        return lost / max(most_light + lost, _FAINTEST * most_field_energy)
