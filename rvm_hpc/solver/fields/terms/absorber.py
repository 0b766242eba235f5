"""The absorber: it damps the transverse E and B alike, point by point, so that it reflects no light."""

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, parities
from rvm_hpc.numerics.schemes import Kick
from rvm_hpc.solver.advection.base import Moments
from rvm_hpc.solver.budget import Budget, Counts, Entry
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import FieldTerm

ABSORBED = Entry("absorbed_energy", "field energy that the absorber has taken", Counts.ENERGY_LOST)


class Absorber(FieldTerm):
    entries = (ABSORBED,)

    def __init__(self, context: Context, fields: Fields, budget: Budget) -> None:
        super().__init__(context, fields, budget)
        case, basis, modes = context.case, fields.basis, fields.basis.modes
        assert case.absorber is not None
        self._context, self._basis, self._formula = context, basis, case.absorber.rate
        self._parities = parities(case, *ELECTRIC_FIELD, *MAGNETIC_FIELD)
        self._rate: np.ndarray | None = None

        free = fields.obeys_ampere.copy()
        if (
            len(axes := self._formula.variables) == 1
        ):  # across layers, a uniform E is electrostatic and no light
            free[modes.is_mean, "xyz".index(min(axes))] = False
        # Each mode's (E, cB) along the Cartesian axes, as a combination of its (direction, E or H).
        to_axes = np.zeros((len(modes), 2, 3, 3, 2), complex)
        to_axes[:, 0, :, :, ELECTRIC] = (modes.frames * free[:, :, None]).transpose(0, 2, 1)
        to_axes[:, 1, :, :, MAGNETIC] = modes.magnetic_frames.transpose(0, 2, 1)
        self._to_axes = to_axes.reshape(-1, 6, 6)
        self._from_axes = np.ascontiguousarray(self._to_axes.conj().transpose(0, 2, 1))

    @staticmethod
    def applies_to(case: Case) -> bool:
        return case.absorber is not None

    def start(self, first_kick: float) -> None:
        self.rate()

    def before_kick(self, kick: Kick, time: float) -> None:
        self.budget.running[ABSORBED] += self.absorb(self.fields.at_kick, kick.early)

    def after_kick(self, kick: Kick, time: float, moments: Moments) -> None:
        if kick.late:
            self.budget.running[ABSORBED] += self.absorb(self.fields.at_kick, kick.late)

    def absorb(self, fields: np.ndarray, length: float) -> float:
        """Damp `fields` over a time of `length`, and return the energy that they lose."""
        basis, flat = self._basis, fields.reshape(-1, 6)
        values = basis.to_points(np.einsum("mab,mb->ma", self._to_axes, flat), self._parities)
        removed = basis.to_modes(values * -np.expm1(-length * self.rate()), self._parities)
        removed = np.einsum("mab,mb->ma", self._from_axes, removed)
        lost = basis.modes.integrate_product(flat - removed / 2, removed)
        flat -= removed
        return basis.total(lost)

    def rate(self) -> np.ndarray:
        """σ, as (rows, 1). Collective the first time."""
        if self._rate is None:
            with self._basis.evaluating():
                where = self._context.mesh.coordinates(self._basis.rows)
                self._rate = np.broadcast_to(self._formula(**where), len(self._basis.rows))[:, None]
                if (lowest := self._rate.min(initial=0.0)) < 0:
                    raise CaseError(
                        f"absorber.rate is negative, down to {lowest:.3g}, and would amplify light."
                    )
        return self._rate
