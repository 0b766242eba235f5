"""Gathering whole columns of a matrix whose rows are shared out among the ranks in any way."""

import numpy as np

from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.parallel.layout import even_part
from rvm_hpc.parallel.world import World


class WholeColumns:
    """An all-to-all that gives each rank all rows of its share of the columns, which may be none.

    `rows` are the numbers of this rank's rows. Every method is collective.
    """

    def __init__(self, world: World, rows: Rows) -> None:
        self._world = world
        rows_by_rank = [np.asarray(its_rows, int) for its_rows in world.allgather(rows)]
        self._rows_in_rank_order = np.concatenate(rows_by_rank)
        self._row_counts = np.array([len(its_rows) for its_rows in rows_by_rank])

    def collect(self, values: np.ndarray) -> np.ndarray:
        """From (own rows, all columns) to (all rows, own columns)."""
        if self._world.size == 1:
            return values
        own_rows, columns = values.shape
        column_counts = self._column_counts(columns)
        own_columns = column_counts[self._world.rank]
        for_each_rank = np.split(values, column_counts.cumsum()[:-1], axis=1)
        sent = np.concatenate([part.ravel() for part in for_each_rank])
        received, whole = np.empty((2, len(self._rows_in_rank_order), own_columns))
        self._world.comm.Alltoallv(
            [sent, column_counts * own_rows], [received, self._row_counts * own_columns]
        )
        whole[self._rows_in_rank_order] = received
        return whole

    def hand_back(self, whole: np.ndarray, columns: int) -> np.ndarray:
        """From (all rows, own columns) to (own rows, all columns). `columns` counts those of all ranks."""
        if self._world.size == 1:
            return whole
        own_rows, own_columns = self._row_counts[self._world.rank], whole.shape[1]
        column_counts = self._column_counts(columns)
        sent = np.ascontiguousarray(whole[self._rows_in_rank_order])
        received = np.empty(own_rows * columns)
        self._world.comm.Alltoallv(
            [sent, self._row_counts * own_columns], [received, column_counts * own_rows]
        )
        from_each_rank = np.split(received, own_rows * column_counts.cumsum()[:-1])
        return np.hstack(
            [part.reshape(own_rows, count) for part, count in zip(from_each_rank, column_counts, strict=True)]
        )

    def _column_counts(self, columns: int) -> np.ndarray:
        ranks = self._world.size
        return np.array([len(even_part(columns, ranks, rank)) for rank in range(ranks)])
