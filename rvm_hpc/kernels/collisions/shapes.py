"""Adding to each row of f a multiple of one of a few shapes in momentum."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.collisions.lines import Lines, read_f, write_f
from rvm_hpc.kernels.collisions.local_moments import COUNT, measure
from rvm_hpc.kernels.layout import share_of
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import if_less, lane_sum, load, pointer, splat


class ShapeWork(NamedTuple):
    shapes: np.ndarray  # (shapes, a row as lines of whole vectors)
    which: np.ndarray  # the number of each row's shape
    amounts: np.ndarray  # for each row
    # f becomes f + amount · shape or, if `replaces`, (1 − amount) f + amount · Σf · shape, with Σshape = 1.
    replaces: bool
    moments: np.ndarray  # (rows, LOCAL_MOMENTS): if `replaces`, they are filled with those of the old f
    overlaps: np.ndarray  # output, unless it is empty: for each row, Σ (new f) · min(amount · shape, 0)


@WorkerKernel
def add_shapes(worker: int, workers: int, lines: Lines, work: ShapeWork) -> None:
    first, end = share_of(worker, workers, len(work.amounts))
    for row in range(first, end):
        kept, amount = 1.0, work.amounts[row]
        if len(work.overlaps):
            work.overlaps[row] = 0.0
        if amount == 0:
            continue
        if work.replaces:
            measure(lines, row, work.moments[row])
            kept, amount = 1 - amount, amount * work.moments[row, COUNT]
        shape, overlap = pointer(work.shapes[work.which[row]]), splat(0.0)
        for vector in range(len(lines.places)):
            added = amount * load(shape, vector * LANES)
            f = kept * read_f(lines, row, vector) + added
            write_f(lines, row, vector, f)
            if len(work.overlaps):
                overlap += f * if_less(added, 0.0, added, 0.0)
        if len(work.overlaps):
            work.overlaps[row] = lane_sum(overlap)
