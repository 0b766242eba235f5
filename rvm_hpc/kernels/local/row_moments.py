"""The moments of each row of f at the start, the middle and the end of a pass of local streaming."""

from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.kernels.sums import MOMENTS

from ..simd.lanes import INT64, Real, primitive
from ..simd.numbers import REGISTER, STRIP
from ..simd.operations import add_to, read, split, sum_each

START, MIDDLE, END = range(3)
SAMPLES = 3
_AT_ONCE = 8  # sums that `sum_each` takes


@primitive(types.void)
def add_row_moments(
    builder: ir.IRBuilder, moments: Any, strips: list[Any], va: list[Real], vb: list[Real]
) -> None:
    """Add to a row's `moments` those of a strip, whose two vectors move at `va` and `vb`.

    It equals

        for sample, f in enumerate(strips):
            moments[sample, 0] += f.sum()
            for axis in range(3):
                moments[sample, 1 + axis] += f @ concatenate([va[axis], vb[axis]])
    """
    sums = []
    for strip in strips:
        values = [read(builder, strip, INT64(first), REGISTER) for first in range(0, STRIP, REGISTER)]
        sums.append(reduce(add, values))
        for a, b in zip(va, vb, strict=True):
            sums.append(reduce(add, map(mul, split(a, REGISTER) + split(b, REGISTER), values)))
    for first in range(0, len(sums), _AT_ONCE):
        group = sums[first : first + _AT_ONCE]
        added = sum_each(group + [group[0].like(0)] * (_AT_ONCE - len(group))).pick(range(len(group)))
        add_to(builder, moments, INT64(first), added)


@Kernel
def collect_moments(
    by_worker: np.ndarray,
    charge: float,
    sources: np.ndarray,
    whole_step: np.ndarray,
    before_kick: np.ndarray,
    flux: np.ndarray,
    species: int,
    sample: int,
) -> float:
    """Add up the workers' moments of one species, and clear them. Returns its largest Σf at the END.

    - `by_worker` is (workers, rows, SAMPLES × MOMENTS).
    - `sources` (rows, SAMPLES × MOMENTS) gain `charge` times the moments.
    - `whole_step` (rows, all species, MOMENTS) gets those of the given `sample`.
    - `flux` (rows, all species × 3) gets the mean of Σvf before and after the last kick.
    - `before_kick` (rows, all species, MOMENTS) gives the first of those two, unless it is empty because a
      checkpoint lacked it. It then gets the moments at the END, for the next kick.
    """
    densest = 0.0
    for row in range(len(sources)):
        share_before = 0.5 if before_kick[row, species, 0] != 0 else 0.0
        for index in range(SAMPLES * MOMENTS):
            when, moment = divmod(index, MOMENTS)
            total = 0.0
            for worker in range(len(by_worker)):
                total += by_worker[worker, row, index]
                by_worker[worker, row, index] = 0.0
            sources[row, index] += charge * total
            if when == sample:
                whole_step[row, species, moment] = total
            if when == START and moment > 0:
                before = before_kick[row, species, moment]
                flux[row, 3 * species + moment - 1] = total + share_before * (before - total)
            if when == END:
                before_kick[row, species, moment] = total
                if moment == 0:
                    densest = max(densest, total)
    return densest
