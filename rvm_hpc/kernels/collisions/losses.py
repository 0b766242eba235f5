"""Removing f at a given rate: f becomes f exp(−νh), with ν one of a few shapes in momentum, scaled."""

import math
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.collisions.lines import Lines, read_f, write_f
from rvm_hpc.kernels.collisions.vectors import power_of_two
from rvm_hpc.kernels.layout import share_of
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.numbers import LANES
from rvm_hpc.kernels.simd.operations import lane_sum, load, pointer, splat

_LOG2_E = math.log2(math.e)


class LossWork(NamedTuple):
    shapes: np.ndarray  # (shapes, a row as lines of whole vectors), or none if ν does not depend on momentum
    which: np.ndarray  # the number of each row's shape
    amounts: np.ndarray  # for each row: νh over its shape
    weights: np.ndarray  # K, and then v along each axis that exists, laid out as the shapes are
    removed: np.ndarray  # output (rows, 5): the sums of 1, K, vx, vy and vz times what was removed
    acts: bool  # If not, f stays as it is, and the sums are of νh f.


@WorkerKernel
def remove(worker: int, workers: int, lines: Lines, work: LossWork) -> None:
    first, end = share_of(worker, workers, len(work.amounts))
    weights, size, has_shapes = pointer(work.weights), work.weights.shape[1], len(work.shapes) > 0
    for row in range(first, end):
        amount = work.amounts[row]
        count = energy = x = y = z = splat(0.0)
        share = splat(-math.expm1(-amount) if work.acts else amount)
        for vector in range(len(lines.places) if amount else 0):
            place = vector * LANES
            if has_shapes:
                share = amount * load(pointer(work.shapes), work.which[row] * size + place)
                if work.acts:
                    share = 1.0 - power_of_two(share * -_LOG2_E)
            f = read_f(lines, row, vector)
            removed = f * share
            if work.acts:
                write_f(lines, row, vector, f - removed)
            count += removed
            energy += removed * load(weights, place)
            x += removed * load(weights, size + place)
            if lines.dims > 1:
                y += removed * load(weights, 2 * size + place)
            if lines.dims > 2:
                z += removed * load(weights, 3 * size + place)
        for index, total in enumerate((count, energy, x, y, z)):
            work.removed[row, index] = lane_sum(total)
