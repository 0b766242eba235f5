"""What an f in single precision needs beside its kernels: limits on its size, and two laws kept.

Rounding gains or loses up to 3e-8 of the particles in a pass, and in a steady plasma it errs the same way
each time. No pass can put that back, since so small a change to f is itself rounded away. So it is put back
once it has added up to a change that f can hold.

E follows the change of ρ within each pass of streaming, and would miss what rounding does between them.
"""

from math import prod

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.schema.scheme import USE_DOUBLE
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.maxwell import ELECTRIC
from rvm_hpc.solver.advection.base import Advection, Moments
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.stored import Fields

_LEAST_MENDED = 2.0**-22  # of a species: two to four units in the last place of each value
_MOST_MENDED = 2 * _LEAST_MENDED  # in a step. A faster loss is not from rounding, and must not be hidden
_MOST_NODES = 4_000_000  # of momentum. Kernels find a node's indices from its number, in single precision
_LOWEST_PEAK, _HIGHEST_PEAK = 1e-15, 1e15  # of f, so that sums of f² neither underflow nor overflow


class Conservation:
    """Keeps the particles and Gauss's law against rounding."""

    def __init__(self, context: Context, advection: Advection, fields: Fields, budget: Budget) -> None:
        self._advection, self._fields, self._budget = advection, fields, budget
        self._per_count = context.mesh.volume * np.array([one.grid.cell_volume for one in advection.species])
        self._first = context.state.zeros("budget/first_particles", len(advection.species))

    def start(self) -> None:
        self._first[:] = self._present() - self._budget.gained_particles()

    def keep_particles(self) -> None:
        """Before a step, scale each species to its first number plus what the budget says it has gained."""
        wanted = self._first + self._budget.gained_particles()
        for one, present, target in zip(self._advection.species, self._present(), wanted, strict=True):
            if abs(target - present) > _LEAST_MENDED * present > 0:
                one.f.tiles *= np.float32(1 + np.clip(target / present - 1, -_MOST_MENDED, _MOST_MENDED))

    def keep_gauss_law(self, moments: Moments) -> None:
        """After a pass, find E along k from the ρ that it began with. The background takes up the mean."""
        fields, modes = self._fields, self._fields.basis.modes
        np.copyto(fields.background, -self._advection.whole_step_charge(), where=modes.is_mean)
        from_charge = -1j * (moments.sources[0, :, 0] + fields.background) * modes.inverse_wavenumber
        np.copyto(fields.at_kick[:, 0, ELECTRIC], from_charge, where=~modes.is_mean)

    def _present(self) -> np.ndarray:
        return self._advection.whole_step_counts * self._per_count


def refuse_too_many_nodes(case: Case) -> None:
    for name, species in case.species.items():
        if case.scheme.is_single and prod(species.points) > _MOST_NODES:
            raise CaseError(
                f"species.{name}.points: in single precision a momentum grid can have at most "
                f"{_MOST_NODES:,} points. Use fewer, or {USE_DOUBLE}."
            )


def refuse_extreme_peak(case: Case, key: str, peak: float) -> None:
    if case.scheme.is_single and peak and not _LOWEST_PEAK <= peak <= _HIGHEST_PEAK:
        raise CaseError(
            f"{key} peaks at {peak:.3g}, and single precision needs a peak from {_LOWEST_PEAK:g} to "
            f"{_HIGHEST_PEAK:g}. Choose units in which it is nearer 1, or {USE_DOUBLE}."
        )
