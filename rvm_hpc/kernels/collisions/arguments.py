"""What the kernels of collisions are given."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.collisions.local_moments import DIVERGENCE, FLOW, INVARIANTS, SPREAD
from rvm_hpc.kernels.runtime.compile import inline

# An aim is the invariants that a row is to end with, then the u and T/m to relax it with, and ν h.
DRIFT, THETA, DURATION, AIM_SIZE = FLOW, 8, 9, 10
LONGEST = 1e15  # ν h: no more can change a result


class CollisionWork(NamedTuple):
    moments: np.ndarray  # (rows, …), as in `local_moments`
    aims: np.ndarray  # (rows, AIM_SIZE)
    missing: np.ndarray  # (rows, INVARIANTS): what the last relaxation had to restore
    rates: np.ndarray  # ν at each row
    scratch: np.ndarray  # (workers, …)


class Half(NamedTuple):
    """One of the two halves of a step's collisions."""

    length: float
    after_kick: bool
    alone: bool  # The species collides with itself. If not, its moments and aims are already there.


@inline
def aim_at_own_equilibrium(moments: np.ndarray, aim: np.ndarray, duration: float) -> None:
    for index in range(INVARIANTS + 3):
        aim[index] = moments[index]
    aim[THETA], aim[DURATION] = moments[SPREAD] / moments[DIVERGENCE], min(duration, LONGEST)


@inline
def mobility(moments: np.ndarray, dims: int) -> float:
    """An estimate of ∂⟨v⟩/∂⟨p⟩, which is 1 for γ = 1. It errs upwards, so that no step overshoots."""
    mean = min(moments[DIVERGENCE] / dims, 1.0)
    return mean * (1.5 - 0.5 * mean)
