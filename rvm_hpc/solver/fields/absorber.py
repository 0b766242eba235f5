"""The absorber: it damps the transverse E and B alike, point by point, so that it reflects no light."""

import numpy as np

from rvm_hpc.errors import CaseError
from rvm_hpc.kernels.fields import ELECTRIC, MAGNETIC
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, parities
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.budget import Counts, Entry
from rvm_hpc.solver.context import Context

ABSORBED = Entry("absorbed_energy", "field energy that the absorber has taken", Counts.ENERGY_LOST)


class Absorber:
    """`first_driven` is each mode's first direction in which E is free, as in `kernels.fields`."""

    def __init__(self, context: Context, basis: Basis, first_driven: np.ndarray) -> None:
        case, modes = context.case, basis.modes
        assert case.absorber is not None
        self._context, self._basis, self._formula = context, basis, case.absorber.rate
        self._parities = parities(case, *ELECTRIC_FIELD, *MAGNETIC_FIELD)
        self._rate: np.ndarray | None = None

        free = np.arange(3) >= first_driven[:, None]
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
