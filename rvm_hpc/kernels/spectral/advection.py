"""The kernel of spectral streaming.

The two real vectors of a strip, a and b, are transformed together as z = a + ib. Their spectra are then
separated,

    â(k) = (ẑ(k) + ẑ(−k)*)/2        b̂(k) = (ẑ(k) − ẑ(−k)*)/2i

and stored in the entries of +k and −k. They are streamed from one sample to the next, and joined again. All
but the outer stage of the transform is done for one pair of residue classes at a time: see `two_stage`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.sums import KINETIC, TOTALS

from ..layout import share_of_columns
from ..momentum import largest_momentum, node_count, velocity
from ..simd.lanes import Pointer
from ..simd.memory import kept_apart
from ..simd.numbers import LANES, STRIP
from ..simd.operations import (
    advance,
    complex_of,
    conjugate,
    lane_sum,
    load_complex,
    pointer,
    prefetch,
    store_complex,
    times_i,
)
from .fft import MINUS, PLUS, backward, forward
from .moments import MODE_SIZE, MOMENTS_AHEAD, add_moments
from .outer_stage import Room, Strip, into_classes, level_of, out_of_classes
from .phases import Upcoming, Velocities, advance_phases, fill_table, table_size
from .two_stage import CLASS, MODE, NYQUIST, StreamModes, StreamPlan

_FITS_IN_CACHE = 2048  # points of space up to which a strip and the next one fit in cache together


class Columns(NamedTuple):
    """Whole columns of f. This rank's rows are in `own`; other ranks', for one tile, are in `others`."""

    own: np.ndarray  # (tiles, own rows, columns of a tile)
    others: np.ndarray  # (all rows, columns of a tile)
    first_row: int
    first_column: int


class StreamWork(NamedTuple):
    box: np.ndarray  # of momentum
    inverse_c2: float
    lengths: np.ndarray  # the times to stream for, one after another. Each ends with a sample of the moments
    averaged: bool  # whether each also gives a sample of its mean moments, before the one at its end
    scratch: np.ndarray  # from `stream_scratch`
    # (workers, numbers): the totals of `kernels.sums`, then complex moments as (samples, modes, MOMENTS).
    # Sample 0 is at the start, and the modes are in the order of `StreamModes`.
    sums: np.ndarray


def stream_scratch(plan: StreamPlan, most_lengths: int, workers: int) -> np.ndarray:
    """Each worker's `Room`, with a table of phases for each of up to `most_lengths` times."""
    classes, class_size = len(plan.outer.rows), len(plan.inner.rows) + 1
    entries = classes * class_size + classes + plan.spare_entries
    size = entries * STRIP + most_lengths * table_size.py_func(plan.modes.highest)
    return kept_apart(workers, size, stride=class_size * STRIP if classes > 1 else 0)


def bind_stream(columns: Columns, work: StreamWork, plan: StreamPlan) -> Callable[[], None]:
    """The call that streams the `columns` in place, and adds to `work.sums`."""
    return _stream.bind(len(work.scratch), columns, work, plan)


@inline
def _first_equal(lengths: np.ndarray, index: int) -> int:
    """The index of the first length that equals this one. Equal lengths share its table of phases."""
    first = 0
    while first < index and lengths[first] != lengths[index]:
        first += 1
    return first


@inline
def _separate(
    classes: Pointer, modes: StreamModes, pair: int, points: int, v: Velocities, moments: Pointer
) -> None:
    """From ẑ to â and b̂, scaled as amplitudes. Their moments are those of the first sample."""
    scale = 0.5 / points
    for mode in range(modes.pairs[pair, MODE], modes.pairs[pair + 1, MODE]):
        plus, minus = modes.entries[mode, PLUS] * STRIP, modes.entries[mode, MINUS] * STRIP
        z, opposite = load_complex(classes, plus), conjugate(load_complex(classes, minus))
        a, b = (z + opposite) * scale, times_i(opposite - z) * scale
        store_complex(classes, plus, a)
        store_complex(classes, minus, b)
        add_moments(moments, mode, a, b, v.a, v.b)
        prefetch(moments, (mode + MOMENTS_AHEAD) * MODE_SIZE)


@inline
def _join(classes: Pointer, modes: StreamModes, pair: int) -> None:
    """From â and b̂ to ẑ, for all modes but the mean. The Nyquist modes become 0."""
    for mode in range(max(1, modes.pairs[pair, MODE]), modes.pairs[pair + 1, MODE]):
        plus, minus = modes.entries[mode, PLUS] * STRIP, modes.entries[mode, MINUS] * STRIP
        a, ib = load_complex(classes, plus), times_i(load_complex(classes, minus))
        store_complex(classes, plus, a + ib)
        store_complex(classes, minus, conjugate(a - ib))
    for index in range(modes.pairs[pair, NYQUIST], modes.pairs[pair + 1, NYQUIST]):
        store_complex(classes, modes.nyquist_entries[index] * STRIP, complex_of(0.0, 0.0))


@WorkerKernel
def _stream(worker: int, workers: int, columns: Columns, work: StreamWork, plan: StreamPlan) -> None:
    (tiles, rows, width), box, lengths, modes = columns.own.shape, work.box, work.lengths, plan.modes
    class_count, class_size = len(plan.outer.rows), len(plan.inner.rows) + 1
    points = class_count * len(plan.inner.rows)
    classes = pointer(work.scratch[worker])
    line = advance(classes, class_count * class_size * STRIP)
    spare = advance(line, class_count * STRIP)
    room = Room(classes, line, spare, phases=advance(spare, plan.spare_entries * STRIP))
    moments = advance(pointer(work.sums[worker]), TOTALS)
    sample_size, samples_per_length = len(modes.entries) * MODE_SIZE, 2 if work.averaged else 1
    largest = max(largest_momentum(box, 0), largest_momentum(box, 1), largest_momentum(box, 2))
    fastest = largest / np.sqrt(1 + largest * largest * work.inverse_c2)

    start, end = share_of_columns(worker, workers, min(tiles * width, node_count(box) - columns.first_column))
    for column in range(start, end, STRIP):
        tile, offset = divmod(column, width)
        strip = Strip(
            own=advance(pointer(columns.own), tile * rows * width + offset),
            others=advance(pointer(columns.others), offset),
            first_row=columns.first_row,
            own_rows=rows,
            width=width,
        )
        next_strip = advance(strip.own, STRIP if offset + STRIP < width else rows * width - offset)
        va, energy_a = velocity(columns.first_column + column, box, work.inverse_c2)
        vb, energy_b = velocity(columns.first_column + column + LANES, box, work.inverse_c2)
        v = Velocities(va, vb, has_vz=largest_momentum(box, 2) != 0)
        for index in range(len(lengths)):
            if _first_equal(lengths, index) == index:
                table = advance(room.phases, index * table_size(modes.highest))
                fill_table(table, modes, v, lengths[index] / samples_per_length, fastest)

        level = level_of(strip)
        into_classes(strip, level, plan, room)
        for pair in range(len(modes.pairs) - 1):
            first_class, end_class = modes.pairs[pair, CLASS], modes.pairs[pair + 1, CLASS]
            for which in range(first_class, end_class):
                forward(plan.inner.transform, advance(classes, which * class_size * STRIP), spare)
            above_level = load_complex(classes, 0)  # in the first pair, this is its sum over space
            if pair == 0:
                total = above_level + level * float(points)
                store_complex(classes, 0, total)
                store_complex(classes, modes.entries[0, MINUS] * STRIP, total)
                work.sums[worker, KINETIC] += lane_sum(total.real * energy_a + total.imag * energy_b)
            _separate(classes, modes, pair, points, v, moments)

            # Meanwhile, fetch this pair's share of the next strip or, in a large box, the next pair.
            if points <= _FITS_IN_CACHE:
                low, high = rows * first_class // class_count, rows * end_class // class_count
                coming, entries, gap = advance(next_strip, low * width), high - low, width
            else:
                coming, entries, gap = advance(classes, end_class * class_size * STRIP), 2 * class_size, STRIP
            each = -(-entries // max(1, len(lengths)))
            for index in range(len(lengths)):
                table = advance(room.phases, _first_equal(lengths, index) * table_size(modes.highest))
                sample = advance(moments, (1 + index * samples_per_length) * sample_size)
                upcoming = Upcoming(
                    advance(coming, index * each * gap), min(each, entries - index * each), gap
                )
                if work.averaged:  # each way is compiled by itself, so that it does no more than it must
                    advance_phases(classes, modes, pair, table, v, lengths[index], True, sample, upcoming)
                else:
                    advance_phases(classes, modes, pair, table, v, lengths[index], False, sample, upcoming)

            _join(classes, modes, pair)
            if pair == 0:  # divided, because the rounding of 1/points would change the particle count one way
                store_complex(classes, 0, complex_of(above_level.real / points, above_level.imag / points))
            for which in range(first_class, end_class):
                backward(plan.inner.transform, advance(classes, which * class_size * STRIP), spare)
        out_of_classes(strip, level, plan, room)

    for later in range(1, 1 + len(lengths) * samples_per_length):  # streaming leaves the mean as it is
        for number in range(MODE_SIZE):
            moments[later * sample_size + number] = moments[number]
