"""Adding to each row of f a multiple of one of a few shapes in momentum."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.collisions.lines import Lines, read_f, share_of, write_f
from rvm_hpc.kernels.collisions.local_moments import COUNT, measure
from rvm_hpc.kernels.runtime.compile import LANES
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.operations import load, pointer


class ShapeWork(NamedTuple):
    shapes: np.ndarray  # (shapes, a row as lines of whole vectors)
    which: np.ndarray  # the shape of each row
    amounts: np.ndarray  # for each row
    replaces: bool  # Then an amount is the share of f that gives way to a shape, whose sum is 1.
    moments: np.ndarray  # which are then filled, as they were before


@WorkerKernel
def add_shapes(worker: int, workers: int, lines: Lines, work: ShapeWork) -> None:
    first, end = share_of(worker, workers, len(work.amounts))
    for row in range(first, end):
        kept, amount = 1.0, work.amounts[row]
        if amount == 0:
            continue
        if work.replaces:
            measure(lines, row, work.moments[row])
            kept, amount = 1 - amount, amount * work.moments[row, COUNT]
        shape = pointer(work.shapes[work.which[row]])
        for vector in range(len(lines.places)):
            write_f(
                lines, row, vector, kept * read_f(lines, row, vector) + amount * load(shape, vector * LANES)
            )
