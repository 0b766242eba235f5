"""The all-to-all between some rows of a few columns and all rows of fewer, for any sharing of the rows."""

import numpy as np

from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.parallel.world import World


class WholeColumns:
    """Every method is collective. Each rank takes its share of the columns, which may be none."""

    def __init__(self, world: World, rows: Rows) -> None:
        self._world = world
        owned = [np.asarray(some, int) for some in world.allgather(rows)]
        self._order, self._rows = np.concatenate(owned), np.array([len(some) for some in owned])

    def collect(self, values: np.ndarray) -> np.ndarray:
        """From (own rows, columns) to (all rows, own columns)."""
        if self._world.size == 1:
            return values
        rank, shares = self._world.rank, self._shares(values.shape[1])
        sent = np.concatenate([part.ravel() for part in np.split(values, shares.cumsum()[:-1], axis=1)])
        received, whole = np.empty((2, len(self._order), shares[rank]))
        self._world.comm.Alltoallv([sent, shares * len(values)], [received, self._rows * shares[rank]])
        whole[self._order] = received
        return whole

    def hand_back(self, whole: np.ndarray, columns: int) -> np.ndarray:
        """The reverse, where all ranks together have this many columns."""
        if self._world.size == 1:
            return whole
        rows, shares = self._rows[self._world.rank], self._shares(columns)
        sent, received = np.ascontiguousarray(whole[self._order]), np.empty(rows * columns)
        self._world.comm.Alltoallv([sent, self._rows * whole.shape[1]], [received, shares * rows])
        parts = np.split(received, rows * shares.cumsum()[:-1])
        return np.hstack([part.reshape(rows, share) for part, share in zip(parts, shares, strict=True)])

    def _shares(self, columns: int) -> np.ndarray:
        each, extra = divmod(columns, self._world.size)
        return each + (np.arange(self._world.size) < extra)
