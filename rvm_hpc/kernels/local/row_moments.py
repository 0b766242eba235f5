"""The moments of each row of f at the start, the middle and the end of a pass of local advection."""

from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from rvm_hpc.kernels.runtime.compile import REGISTER, STRIP
from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.kernels.simd.lanes import Real, primitive
from rvm_hpc.kernels.simd.operations import read, split, sum_each, write
from rvm_hpc.kernels.sums import MOMENTS

START, MIDDLE, END = range(3)
SAMPLES = 3


@primitive(types.void)
def add_row_moments(
    builder: ir.IRBuilder, moments: Any, strips: list[Any], va: list[Real], vb: list[Real]
) -> None:
    """Add to a row's moments those of a strip at each sample, whose halves move at `va` and `vb`."""
    int64, sums = ir.IntType(64), []
    for strip in strips:
        values = [read(builder, strip, int64(first), REGISTER) for first in range(0, STRIP, REGISTER)]
        sums.append(reduce(add, values))
        for a, b in zip(va, vb, strict=True):
            sums.append(reduce(add, map(mul, split(a, REGISTER) + split(b, REGISTER), values)))
    for first in range(0, len(sums), 8):
        group = sums[first : first + 8]
        added = sum_each(group + [group[0].like(0)] * (8 - len(group))).pick(range(len(group)))
        write(builder, moments, int64(first), read(builder, moments, int64(first), len(group)) + added)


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
    """Move one species' moments into the `sources` of all, and keep those of one sample.

    `flux` gets the mean of Σvf before and after the last kick, as from `work.mean_flux`.
    Returns its largest Σf at the end.
    """
    densest = 0.0
    for row in range(len(sources)):
        share = 0.5 if before_kick[row, species, 0] != 0 else 0.0
        for index in range(SAMPLES * MOMENTS):
            total = 0.0
            for worker in range(len(by_worker)):
                total += by_worker[worker, row, index]
                by_worker[worker, row, index] = 0.0
            sources[row, index] += charge * total
            if index // MOMENTS == sample:
                whole_step[row, species, index % MOMENTS] = total
            if 0 < index < MOMENTS:
                flux[row, 3 * species + index - 1] = total + share * (
                    before_kick[row, species, index] - total
                )
            if index // MOMENTS == END:
                before_kick[row, species, index % MOMENTS] = total
            if index == END * MOMENTS:
                densest = max(densest, total)
    return densest
