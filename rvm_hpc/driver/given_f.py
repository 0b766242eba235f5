"""An f that a script hands in."""

from typing import Any

import numpy as np

from rvm_hpc.errors import CaseError
from rvm_hpc.solver.single_precision import refuse_extreme_peak
from rvm_hpc.solver.solver import Solver

_CLEARLY_NEGATIVE = 1e-3  # of the largest f


def as_own_rows(f: Any, name: str, solver: Solver) -> np.ndarray:
    """Collective. As (this rank's rows, columns), or else `CaseError` on every rank."""
    grid, rows = solver.species[name].grid, solver.rows
    whole, own = (*solver.space.shape, *grid.shape), (len(rows), *grid.shape)
    wanted = f"an array of the shape {whole}" + (f", or {own} for this rank" if solver.world.size > 1 else "")
    with solver.world.together():
        try:
            values = np.asarray(f)
        except ValueError:  # a ragged list
            values = np.asarray(None)
        if values.dtype.kind not in "fiu":
            raise CaseError(f"set_distribution: f does not hold real numbers. Give {wanted}.")
        if values.shape not in (whole, own):
            raise CaseError(f"set_distribution: f has the shape {values.shape}. For {name}, give {wanted}.")
        values = values.reshape(-1, grid.size)
        values = values if len(values) == len(rows) else values[np.asarray(rows, int)]
        if not np.isfinite(values).all():
            raise CaseError("set_distribution: f holds a NaN or an infinity. Give finite numbers.")
    extremes = np.array([-float(values.min(initial=0)), values.max(initial=0)], float)
    depth, height = solver.world.largest_of(extremes)
    # Without the limiter a run's own f rings below zero, and must be let back in.
    if depth > height * (_CLEARLY_NEGATIVE if solver.case.scheme.positive else 1):
        raise CaseError(
            f"set_distribution: f is negative: it falls to {-depth:.3g}, where its largest value is "
            f"{height:.3g}. Check its sign, and keep any perturbation smaller than what it perturbs."
        )
    refuse_extreme_peak(solver.case, "set_distribution: f", float(height))
    return values
