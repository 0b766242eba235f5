"""Views of f: its slices, and its sums over some axes, added up tile by tile."""

import numpy as np

from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import (
    advance,
    lane_sum,
    load,
    pointer,
    splat,
    store,
)


@Kernel
def project(
    view: np.ndarray,
    row_targets: np.ndarray,
    line_targets: np.ndarray,
    line_length: int,
    keeps_lines: bool,
    tile: np.ndarray,
    first: int,
) -> None:
    """Add a tile, which starts at column `first` of f, to a `view` (rows, columns).

    A row of f goes to the view's row in `row_targets`, or nowhere if that is −1. Each line along the last
    axis of momentum goes to the view's column in `line_targets`: whole from there on if `keeps_lines`, or
    else as its sum.
    """
    end = min(first + tile.shape[1], len(line_targets) * line_length)
    for row in range(len(row_targets)):
        if row_targets[row] < 0:
            continue
        (line, position), start = divmod(first, line_length), first
        while start < end:
            count = min(line_length - position, end - start)
            source = advance(pointer(tile), row * tile.shape[1] + start - first)
            target = advance(pointer(view), row_targets[row] * view.shape[1] + line_targets[line])
            whole = count - count % LANES
            if keeps_lines:
                for j in range(0, whole, LANES):
                    store(target, position + j, load(target, position + j) + load(source, j))
                for j in range(whole, count):
                    target[position + j] += source[j]
            else:
                vectors = splat(0.0)
                for j in range(0, whole, LANES):
                    vectors += load(source, j)
                total = lane_sum(vectors)
                for j in range(whole, count):
                    total += source[j]
                target[0] += total
            line, position, start = line + 1, 0, start + count
