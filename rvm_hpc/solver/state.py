"""Everything but f that a simulation carries from one step to the next.

Between steps f is ahead: it has been streamed on to the next kick, and the fields with it. The
`row_` arrays describe the whole step that it passed on the way. All of it is the same on every rank.
"""

from dataclasses import dataclass, fields

import numpy as np

from rvm_hpc.kernels.sums import MOMENTS, TOTALS

DAMPED, EXTERNAL_WORK = range(2)


@dataclass(frozen=True)
class State:
    """Kernels are bound to these arrays, so they are only ever changed in place."""

    steps: np.ndarray  # ()
    fields: np.ndarray  # (modes, direction, E or H), as in `kernels.fields`
    current: np.ndarray  # (modes, direction)
    budget: np.ndarray  # damped energy and external work so far
    restored: np.ndarray  # (species,), summed over nodes

    guide_field: np.ndarray  # (3,)
    background: np.ndarray  # (modes,): the fixed charge
    drift_gain: np.ndarray  # (species,): the mean 1/γ of the quiet kick's turn, or 0 for a plain kick
    first_energy: np.ndarray  # ()

    row_fields: np.ndarray
    row_induced: np.ndarray  # (modes, direction): the part of E that is only reported
    row_moments: np.ndarray  # (species, modes, MOMENTS), summed over nodes
    row_totals: np.ndarray  # (species, TOTALS), summed over nodes
    row_budget: np.ndarray

    @classmethod
    def zeros(cls, modes: int, species: int) -> "State":
        return cls(
            steps=np.zeros((), np.int64),
            fields=np.zeros((modes, 3, 2), complex),
            current=np.zeros((modes, 3), complex),
            budget=np.zeros(2),
            restored=np.zeros(species),
            guide_field=np.zeros(3),
            background=np.zeros(modes, complex),
            drift_gain=np.zeros(species),
            first_energy=np.zeros(()),
            row_fields=np.zeros((modes, 3, 2), complex),
            row_induced=np.zeros((modes, 3), complex),
            row_moments=np.zeros((species, modes, MOMENTS), complex),
            row_totals=np.zeros((species, TOTALS)),
            row_budget=np.zeros(2),
        )

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
