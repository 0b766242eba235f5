"""How f is stored, and how workers share it.

The array is `f[tile, row, column within the tile]`. Columns count through the nodes of momentum in C order. A
tile is a whole number of strips wide, a strip being `STRIP` columns. The columns after the last node are
spare.
"""

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline

from .simd.lanes import Pointer
from .simd.numbers import STRIP
from .simd.operations import absolute, advance, any_less, load_complex, pointer


@inline
def tile_at(f: np.ndarray, row: int, column: int, end: int) -> tuple[Pointer, int]:
    """The address of a column in a row, and how many columns from there up to `end` lie in the same tile."""
    _, rows, width = f.shape
    tile, offset = divmod(column, width)
    return advance(pointer(f), (tile * rows + row) * width + offset), min(width - offset, end - column)


@inline
def clear_spare_columns(values: Pointer, first: int, count: int, nodes: int) -> None:
    """Of `count` values that start at column `first`, zero those that come after all `nodes` of momentum."""
    for j in range(max(0, nodes - first), count):
        values[j] = 0.0


@inline
def holds_any(start: Pointer, index: int) -> bool:
    """Whether the strip at `start[index]` has anything but zeros. A NaN counts."""
    f = load_complex(start, index)
    return any_less(0.0, absolute(f.real) + absolute(f.imag))


@inline
def share_of(worker: int, workers: int, count: int) -> tuple[int, int]:
    """The first of a worker's items when `count` are shared out, and the one after its last."""
    return count * worker // workers, count * (worker + 1) // workers


@inline
def share_of_columns(worker: int, workers: int, columns: int) -> tuple[int, int]:
    """The first of a worker's columns and the one after its last. Workers take whole strips."""
    first, end = share_of(worker, workers, (columns + STRIP - 1) // STRIP)
    return first * STRIP, end * STRIP
