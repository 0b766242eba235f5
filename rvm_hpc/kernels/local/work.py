"""What a pass of local streaming is to do, and the shifts that this means for one strip."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.occupancy import Occupancy
from rvm_hpc.kernels.runtime.compile import part

from ..momentum import Velocity, node_count
from ..simd.numbers import LANES
from ..simd.operations import (
    complex_of,
    if_less,
    lane_numbers,
    pointer,
    store,
    store_complex,
)
from .batch import (
    CELLS,
    FIRST_TAP,
    STRENGTH,
    TAPS,
    Scratch,
)
from .fluxes import find_flux_form
from .shift import Window, find_weights, missing_dissipation


class LocalWork(NamedTuple):
    box: np.ndarray  # of momentum
    inverse_c2: float
    inverse_spacing: np.ndarray  # of space, along three axes; 0 where there is nothing to shift
    lengths: np.ndarray  # the times to the middle and to the end
    ahead: float  # how long the momenta are ahead of the positions, which the ghosts allow for
    # One number ω, which may be set after binding. Over a time h, every column gets at least the dissipation
    # of a shift by ω h/2 cells, or by one cell if that is less.
    frequency: np.ndarray
    scales: np.ndarray  # from `lagrange_scales`
    dissipation: np.ndarray  # from `dissipation_weights`
    positive: bool  # whether to shift by clipped fluxes
    moments: np.ndarray  # (workers, rows, SAMPLES × MOMENTS), or no rows if they are not wanted
    sums: np.ndarray  # (workers, numbers): the totals of `kernels.sums`, and then the `CROSSINGS`
    whole_step: int  # the sample, START or MIDDLE, of which `sums` gets the totals
    occupancy: Occupancy  # only to share out the strips
    spans: np.ndarray  # as in `runs.Search`


@part
def find_shift(
    worker: int, work: LocalWork, scratch: Scratch, column: int, which: int, va: Velocity, vb: Velocity
) -> None:
    """Store the weights and the window along each axis, for the shift `TO_MIDDLE` or `TO_END`."""
    length, cells = work.lengths[which], pointer(scratch.strips[worker, CELLS])
    least = min(work.frequency[0] * abs(length) / 2, 1.0)  # cells
    strength = pointer(scratch.strips[worker, STRENGTH + which])
    for axis in range(3):
        window, weights = Window(0, 1), pointer(scratch.weights[worker, which, axis])
        if work.inverse_spacing[axis] == 0:
            store_complex(weights, 0, complex_of(1.0, 1.0))
        else:
            for half, v in ((0, va[axis]), (LANES, vb[axis])):
                columns, moved = lane_numbers() + (column + half), v * (length * work.inverse_spacing[axis])
                moved = if_less(columns, float(node_count(work.box)), moved, 0.0)  # spare columns stay
                store(cells, half, moved)
                if axis == 0:
                    store(strength, half, missing_dissipation(moved, least))
            window = find_weights(weights, cells, least, work.scales, work.dissipation)
            if work.positive:
                form = pointer(scratch.flux_forms[worker, which, axis])
                window = find_flux_form(form, weights, window, cells, least)
        offsets = scratch.offsets[worker, which, axis]
        offsets[FIRST_TAP], offsets[TAPS] = window
