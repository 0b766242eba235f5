"""Copying some tiles of f, for output to stream and read.

Workers take the strips that they take in streaming, so each finds its own in its cache.
"""

from collections.abc import Callable

import numpy as np

from rvm_hpc.kernels.layout import clear_spare_columns, share_of_columns, tile_at
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import (
    advance,
    load,
    store,
)


def bind_copy(f: np.ndarray, columns: int, copy: np.ndarray, workers: int) -> Callable[[int], None]:
    """The call that fills the tiles of `copy` from those of `f`, which has so many `columns`.

    It takes the number of the first column to copy.
    """
    return _copy.bind_first(3, workers, f, columns, copy, 0)


@WorkerKernel
def _copy(worker: int, workers: int, f: np.ndarray, columns: int, copy: np.ndarray, first: int) -> None:
    tiles, rows, width = copy.shape
    start, end = share_of_columns(worker, workers, min(tiles * width, columns - first))
    while start < end:
        target, count = tile_at(copy, 0, start, end)
        source, count = tile_at(f, 0, first + start, first + start + count)
        for row in range(rows):
            for j in range(0, count, LANES):
                store(target, row * width + j, load(source, row * f.shape[2] + j))
            # Streaming leaves rounding in the spare columns. A checkpoint drops it, so no output may feel it.
            clear_spare_columns(advance(target, row * width), first + start, count, columns)
        start += count
