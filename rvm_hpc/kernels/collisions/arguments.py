"""What the kernels of collisions are given."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.collisions.local_moments import DIVERGENCE, FLOW, INVARIANTS, SPREAD
from rvm_hpc.kernels.runtime.compile import inline

# A row's target starts with the invariants that it is to end with, laid out as in `local_moments`. Then come:
DRIFT = FLOW  # the u to relax it with, along three axes
THETA = 8  # the θ to relax it with
DURATION = 9  # ν h, or 0 if the row is to be left alone
TARGET_SIZE = 10

LONGEST = 1e15  # ν h: no more can change a result


class CollisionWork(NamedTuple):
    moments: np.ndarray  # (rows, LOCAL_MOMENTS)
    targets: np.ndarray  # (rows, TARGET_SIZE)
    missing: np.ndarray  # (rows, INVARIANTS): what the last relaxation had to restore
    rates: np.ndarray  # ν at each row
    scratch: np.ndarray  # (workers, the operator's `scratch_size`)


class Half(NamedTuple):
    """One of the two halves of a step's collisions."""

    length: float  # of time, h
    after_kick: bool
    alone: bool  # The species collides with itself. If not, `exchange` has already filled its targets.


@inline
def target_own_equilibrium(moments: np.ndarray, target: np.ndarray, duration: float) -> None:
    """Fill the target of a row that keeps its invariants, and relaxes with its own u and θ."""
    for index in range(INVARIANTS):
        target[index] = moments[index]
    for axis in range(3):
        target[DRIFT + axis] = moments[FLOW + axis]
    target[THETA], target[DURATION] = moments[SPREAD] / moments[DIVERGENCE], min(duration, LONGEST)


@inline
def mobility(moments: np.ndarray, dims: int) -> float:
    """An estimate of μ = ∂⟨v⟩/∂⟨p⟩, which is 1 for γ = 1. It errs upwards, so that no step overshoots."""
    mean = min(moments[DIVERGENCE] / dims, 1.0)
    return mean * (1.5 - 0.5 * mean)
