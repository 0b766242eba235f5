"""Spectral advection in space: free streaming, exact in Fourier space, with the moments taken on the way.

A strip of two vectors of columns, `a` and `b`, is transformed as a + ib. The two spectra are parted into
the entries of +k and −k, advanced from one sample of the moments to the next, and joined again.
All but the outer stage of the transform is done for one pair of combs at a time: see `combs`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.momentum import (
    POINTS,
    Velocity,
    largest_momentum,
    velocity,
)
from rvm_hpc.kernels.runtime.compile import LANES, STRIP, inline
from rvm_hpc.kernels.runtime.workers import WorkerKernel
from rvm_hpc.kernels.simd.lanes import Pointer, Vector
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.kernels.simd.operations import (
    absolute,
    advance,
    complex_of,
    conjugate,
    halvings_for,
    if_less,
    lane_sum,
    load_complex,
    pointer,
    prefetch,
    sine_and_versine,
    splat,
    store_complex,
    times_i,
)
from rvm_hpc.kernels.spectral.fft import backward_using, forward_using
from rvm_hpc.kernels.spectral.moments import add_moments
from rvm_hpc.kernels.spectral.two_stage import COMB, DROPPED, MODE, RUN, Combs, Stage, StreamPlan
from rvm_hpc.kernels.sums import KINETIC, MOMENTS, TOTALS

Upcoming = tuple[Pointer, int, int]  # entries to prefetch: the first, how many, and how far apart
Strip = tuple[Pointer, Pointer, int, int, int]  # its start in `own` and `others`; own first row, rows, width
Velocities = tuple[Velocity, Velocity]  # of a and b

_FITS_IN_CACHE = 2048  # points of space, with the next strip besides
_AHEAD = 8  # entries


class Columns(NamedTuple):
    """Whole columns of f. This rank's rows are in `own`; those of others, for one tile, are in `others`."""

    own: np.ndarray  # (tiles, own rows, columns of a tile)
    others: np.ndarray  # (all rows, columns of a tile)
    first_row: int
    first_column: int


class StreamWork(NamedTuple):
    box: np.ndarray
    inverse_c2: float
    lengths: np.ndarray  # of the times between samples
    averaged: bool  # also take the mean moments over each of them, before those at its end
    scratch: np.ndarray  # from `stream_scratch`
    sums: np.ndarray  # (workers, …), as in `kernels.sums`; sample 0 is at the start, modes as in `Combs`


def stream_scratch(plan: StreamPlan, most_lengths: int, workers: int) -> np.ndarray:
    """Room for the combs, the outer stage, the transforms' spare entries and the tables of phases."""
    outer, inner, combs = plan
    entries = outer.points * (inner.points + 2) + combs.spare_entries
    return aligned_zeros((workers, entries * STRIP + most_lengths * _table_size.py_func(combs.reach)))


def bind_stream(columns: Columns, work: StreamWork, plan: StreamPlan) -> Callable[[], None]:
    return _stream.bind(len(work.scratch), columns, work, *plan)


@inline
def _table_size(reach: np.ndarray) -> int:
    return (2 * (reach[0] + reach[1] + reach[2]) + 3) * 2 * STRIP


@inline
def _phases_along(table: Pointer, reach: np.ndarray, axis: int) -> Pointer:
    """Where mode 0 of an axis is in the table of one length."""
    before = (2 * reach[0] + 1) * (axis > 0) + (2 * reach[1] + 1) * (axis > 1)
    return advance(table, (before + reach[axis]) * 2 * STRIP)


@inline
def _first_equal(lengths: np.ndarray, index: int) -> int:
    """Equal lengths share a table."""
    first = 0
    while first < index and lengths[first] != lengths[index]:
        first += 1
    return first


@inline
def _fill_phases(table: Pointer, va: Vector, vb: Vector, angle: float, speed: float, reach: int) -> None:
    """exp(−i n v angle) of both vectors, for n from −reach to reach around `table`."""
    halvings, factor = halvings_for(angle * speed)
    for offset, v in ((0, va), (STRIP, vb)):
        phase = complex_of(1.0, 0.0)
        store_complex(table, offset, phase)
        sine, versine = sine_and_versine(v * (angle * factor), halvings)
        for n in range(1, reach + 1):
            phase = phase * complex_of(1.0 - versine, -sine)
            store_complex(table, offset + n * 2 * STRIP, phase)
            store_complex(table, offset - n * 2 * STRIP, conjugate(phase))


@inline
def _prefetch_entry(entry: Pointer) -> None:
    for line in range(0, STRIP, 8):
        prefetch(entry, line)


@inline
def _sinc(angle: Vector, phase: Vector) -> Vector:
    """sin(angle)/angle, given `phase` = exp(−i angle)."""
    return if_less(absolute(angle), 1e-6, 1.0, -phase.imag / angle)


@inline
def _advance_phases(
    z: Pointer,
    combs: Combs,
    pair: int,
    table: Pointer,
    v: Velocities,
    moving: tuple[tuple[Vector, ...], tuple[Vector, ...]],
    length: float,
    averaged: bool,
    moments: Pointer,
    upcoming: Upcoming,
) -> None:
    """Stream a pair's parted spectra by `length`. If averaged, go in two halves, for the mean between.

    `moving` is `v` without a last component that is known to be 0.
    """
    (va, vb), along, reach, unit, time = v, combs.run_axis, combs.reach, combs.unit, length / 2
    steps = advance(_phases_along(table, reach, along), reach[along] * 2 * STRIP)
    step_a, step_b = load_complex(steps, 0), load_complex(steps, STRIP)
    at_end = advance(moments, len(combs.places) * 2 * MOMENTS) if averaged else moments
    coming, left, gap = upcoming
    for run in range(combs.pairs[pair, RUN], combs.pairs[pair + 1, RUN]):
        start, modes = combs.runs[run], range(combs.runs[run, 3], combs.runs[run + 1, 3])
        first = advance(_phases_along(table, reach, along), start[along] * 2 * STRIP)
        phase_a, phase_b = load_complex(first, 0), load_complex(first, STRIP)
        for axis in range(3):
            if axis != along and start[axis]:
                first = advance(_phases_along(table, reach, axis), start[axis] * 2 * STRIP)
                phase_a, phase_b = phase_a * load_complex(first, 0), phase_b * load_complex(first, STRIP)
        angle_a = angle_b = rise_a = rise_b = splat(0.0)
        if averaged:
            kx, ky, kz = start[0] * unit[0] * time, start[1] * unit[1] * time, start[2] * unit[2] * time
            angle_a, angle_b = va[0] * kx + va[1] * ky + va[2] * kz, vb[0] * kx + vb[1] * ky + vb[2] * kz
            rise = reach[along] * unit[along] * time
            rise_a, rise_b = va[along] * rise, vb[along] * rise
        for mode in modes:
            up, down = combs.places[mode, 0] * STRIP, combs.places[mode, 1] * STRIP
            a, b = load_complex(z, up) * phase_a, load_complex(z, down) * phase_b
            if averaged:
                add_moments(moments, mode, a * _sinc(angle_a, phase_a), b * _sinc(angle_b, phase_b), va, vb)
                a, b, angle_a, angle_b = a * phase_a, b * phase_b, angle_a + rise_a, angle_b + rise_b
            store_complex(z, up, a)
            store_complex(z, down, b)
            add_moments(at_end, mode, a, b, moving[0], moving[1])
            prefetch(at_end, (mode + 4 * _AHEAD) * 2 * MOMENTS)
            phase_a, phase_b = phase_a * step_a, phase_b * step_b
            if left > 0:
                _prefetch_entry(coming)
                coming, left = advance(coming, gap), left - 1


@inline
def _stream_pair(
    z: Pointer,
    combs: Combs,
    pair: int,
    tables: Pointer,
    v: Velocities,
    work: StreamWork,
    moments: Pointer,
    upcoming: Upcoming,
) -> None:
    """Part the spectra, take them from sample to sample, and join them."""
    start, end, scale = combs.pairs[pair], combs.pairs[pair + 1], 0.5 / combs.points
    for mode in range(start[MODE], end[MODE]):
        up, down = combs.places[mode, 0] * STRIP, combs.places[mode, 1] * STRIP
        plus, minus = load_complex(z, up), conjugate(load_complex(z, down))
        a, b = (plus + minus) * scale, times_i(minus - plus) * scale
        store_complex(z, up, a)
        store_complex(z, down, b)
        add_moments(moments, mode, a, b, v[0], v[1])
        prefetch(moments, (mode + 4 * _AHEAD) * 2 * MOMENTS)

    (coming, count, gap), lengths = upcoming, work.lengths
    each = -(-count // max(1, len(lengths)))
    for index in range(len(lengths)):
        samples = advance(moments, (1 + index * (1 + work.averaged)) * len(combs.places) * 2 * MOMENTS)
        table = advance(tables, _first_equal(lengths, index) * _table_size(combs.reach))
        share = advance(coming, index * each * gap), min(each, count - index * each), gap
        if work.averaged:  # each way is compiled by itself, so that it does no more than it must
            _advance_phases(z, combs, pair, table, v, v, lengths[index], True, samples, share)
        elif not largest_momentum(work.box, 2):
            _advance_phases(
                z, combs, pair, table, v, (v[0][:2], v[1][:2]), lengths[index], False, samples, share
            )
        else:
            _advance_phases(z, combs, pair, table, v, v, lengths[index], False, samples, share)

    for mode in range(max(1, start[MODE]), end[MODE]):
        up, down = combs.places[mode, 0] * STRIP, combs.places[mode, 1] * STRIP
        a, b = load_complex(z, up), times_i(load_complex(z, down))
        store_complex(z, up, a + b)
        store_complex(z, down, conjugate(a - b))
    for index in range(start[DROPPED], end[DROPPED]):
        store_complex(z, combs.dropped[index] * STRIP, complex_of(0.0, 0.0))


@inline
def _row_of(strip: Strip, row: int) -> Pointer:
    own, others, first_row, rows, width = strip
    return (
        advance(own, (row - first_row) * width)
        if 0 <= row - first_row < rows
        else advance(others, row * width)
    )


@inline
def _into_combs(strip: Strip, plan: StreamPlan, z: Pointer, line: Pointer, spare: Pointer) -> None:
    """From f, through the outer stage in `line`."""
    outer, inner, combs = plan
    homes, size = combs.homes, inner.points + 1
    if outer.points == 1:
        for row in range(inner.points):
            store_complex(z, row * STRIP, load_complex(_row_of(strip, row), 0))
        return
    for i in range(inner.points):
        first, following = inner.rows[i], inner.rows[min(i + 1, inner.points - 1)]
        for p in range(outer.points):
            store_complex(line, p * STRIP, load_complex(_row_of(strip, first + outer.rows[p]), 0))
            _prefetch_entry(advance(z, (homes[p] * size + i) * STRIP))
        forward_using(outer, line, spare)
        for p in range(outer.points):
            value = load_complex(line, p * STRIP)
            store_complex(
                z,
                (homes[p] * size + i) * STRIP,
                value * combs.between[i, p] if len(combs.between) else value,
            )
            _prefetch_entry(_row_of(strip, following + outer.rows[p]))


@inline
def _out_of_combs(strip: Strip, plan: StreamPlan, z: Pointer, line: Pointer, spare: Pointer) -> None:
    outer, inner, combs = plan
    homes, size = combs.homes, inner.points + 1
    if outer.points == 1:
        for row in range(inner.points):
            store_complex(_row_of(strip, row), 0, load_complex(z, row * STRIP))
        return
    for i in range(inner.points):
        first = inner.rows[i]
        for p in range(outer.points):
            value = load_complex(z, (homes[p] * size + i) * STRIP)
            store_complex(
                line, p * STRIP, value * combs.between[i, p].conjugate() if len(combs.between) else value
            )
            _prefetch_entry(_row_of(strip, first + outer.rows[p]))
        backward_using(outer, line, spare)
        for p in range(outer.points):
            store_complex(_row_of(strip, first + outer.rows[p]), 0, load_complex(line, p * STRIP))
            _prefetch_entry(advance(z, (homes[p] * size + i + 1) * STRIP))


@WorkerKernel
def _stream(
    worker: int, workers: int, columns: Columns, work: StreamWork, outer: Stage, inner: Stage, combs: Combs
) -> None:
    (tiles, rows, width), box = columns.own.shape, work.box
    all_columns = int(box[POINTS, 0] * box[POINTS, 1] * box[POINTS, 2])
    strips = -(-min(tiles * width, all_columns - columns.first_column) // STRIP)
    count, size, points = outer.points, inner.points + 1, combs.points
    z, moments = pointer(work.scratch[worker]), advance(pointer(work.sums[worker]), TOTALS)
    line, spare = advance(z, count * size * STRIP), advance(z, count * (size + 1) * STRIP)
    tables = advance(spare, combs.spare_entries * STRIP)
    speed = max(largest_momentum(box, 0), largest_momentum(box, 1), largest_momentum(box, 2))
    speed /= np.sqrt(1 + speed * speed * work.inverse_c2)

    for index in range(strips * worker // workers, strips * (worker + 1) // workers):
        tile, offset = divmod(index * STRIP, width)
        own = advance(pointer(columns.own), tile * rows * width + offset)
        strip = own, advance(pointer(columns.others), offset), columns.first_row, rows, width
        following = advance(own, STRIP if offset + STRIP < width else rows * width - offset)
        va, energy_a = velocity(columns.first_column + index * STRIP, box, work.inverse_c2)
        vb, energy_b = velocity(columns.first_column + index * STRIP + LANES, box, work.inverse_c2)
        for which in range(len(work.lengths)):
            if _first_equal(work.lengths, which) == which:
                table, time = (
                    advance(tables, which * _table_size(combs.reach)),
                    work.lengths[which] / (1 + work.averaged),
                )
                for axis in range(3):
                    if combs.reach[axis]:
                        phases = _phases_along(table, combs.reach, axis)
                        _fill_phases(
                            phases, va[axis], vb[axis], combs.unit[axis] * time, speed, combs.reach[axis]
                        )

        _into_combs(strip, (outer, inner, combs), z, line, spare)
        for pair in range(len(combs.pairs) - 1):
            first, end = combs.pairs[pair, COMB], combs.pairs[pair + 1, COMB]
            for comb in range(first, end):
                forward_using(inner, advance(z, comb * size * STRIP), spare)
            total = load_complex(z, 0)
            if pair == 0:
                store_complex(z, (size - 1) * STRIP, total)
                work.sums[worker, KINETIC] += lane_sum(total.real * energy_a + total.imag * energy_b)
            upcoming = advance(z, end * size * STRIP), 2 * size, STRIP
            if points <= _FITS_IN_CACHE:
                low, high = rows * first // count, rows * end // count
                upcoming = advance(following, low * width), high - low, width
            _stream_pair(z, combs, pair, tables, (va, vb), work, moments, upcoming)
            if pair == 0:  # divided, because the rounding of 1/points would change the particle count one way
                store_complex(z, 0, complex_of(total.real / points, total.imag / points))
            for comb in range(first, end):
                backward_using(inner, advance(z, comb * size * STRIP), spare)
        _out_of_combs(strip, (outer, inner, combs), z, line, spare)
    for sample in range(1, 1 + len(work.lengths) * (1 + work.averaged)):  # streaming leaves mode 0 as it is
        for number in range(2 * MOMENTS):
            moments[sample * len(combs.places) * 2 * MOMENTS + number] = moments[number]
