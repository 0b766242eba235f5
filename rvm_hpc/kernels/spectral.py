"""Spectral advection in space: free streaming, exact in Fourier space, with the moments taken on the way.

A strip of two vectors of columns, `a` and `b`, is transformed as a + ib. The two spectra are parted into
the entries of +k and −k, advanced from one sample of the moments to the next, and joined again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import prange

from rvm_hpc.kernels.compile import LANES, STRIP, Kernel, inline, part, threaded
from rvm_hpc.kernels.fft import Plan, backward, forward
from rvm_hpc.kernels.lanes import Pointer, Vector
from rvm_hpc.kernels.memory import aligned_zeros
from rvm_hpc.kernels.moments import add_moments
from rvm_hpc.kernels.momentum import (
    POINTS,
    Velocity,
    largest_momentum,
    velocity,
)
from rvm_hpc.kernels.simd import (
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
    store_complex,
    times_i,
)
from rvm_hpc.kernels.sums import KINETIC, MOMENTS, TOTALS

Upcoming = tuple[Pointer, int, int]  # rows of the next strip to prefetch: the first, how many, how far apart


class ModeRuns(NamedTuple):
    numbers: np.ndarray  # (modes, 3), whole
    unit: np.ndarray  # the wavenumber of mode 1 along each axis
    runs: np.ndarray  # where each run of modes starts, and the last ends
    run_axis: int
    reach: np.ndarray  # the highest mode number that a run starts from along each axis, or its step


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
    sums: np.ndarray  # (workers, …), indexed by `kernels.sums`; sample 0 is at the start


def describe_modes(
    numbers: np.ndarray, lengths: tuple[float, ...], runs: np.ndarray, run_axis: int
) -> ModeRuns:
    missing = 3 - len(lengths)
    numbers = np.pad(numbers, ((0, 0), (0, missing)))
    reach = np.abs(numbers).max(axis=0)
    reach[run_axis] = 1
    return ModeRuns(numbers, np.pad(2 * np.pi / np.array(lengths), (0, missing)), runs, run_axis, reach)


def stream_scratch(plan: Plan, modes: ModeRuns, workers: int) -> np.ndarray:
    phase_entries = 3 * 2 * (2 * int(modes.reach.max()) + 1)
    return aligned_zeros((workers, (plan.scratch_entries + phase_entries) * STRIP))


def bind_stream(columns: Columns, work: StreamWork, plan: Plan, modes: ModeRuns) -> Callable[[], None]:
    workers = len(work.scratch)
    kernel, first = (_stream_alone, 0) if workers == 1 else (_stream_on_threads, workers)
    return kernel.bind(first, columns, work, plan, modes)


@part
def _fill_phases(table: Pointer, va: Vector, vb: Vector, angle: float, speed: float, reach: int) -> None:
    """exp(−i n v angle) of both vectors, for n from −reach to reach around `table`."""
    halvings, factor = halvings_for(angle * speed)
    for offset, v in ((0, va), (STRIP, vb)):
        phase = complex_of(1.0, 0.0)
        store_complex(table, offset, phase)
        if reach:
            sine, versine = sine_and_versine(v * (angle * factor), halvings)
            for n in range(1, reach + 1):
                phase = phase * complex_of(1.0 - versine, -sine)
                store_complex(table, offset + n * 2 * STRIP, phase)
                store_complex(table, offset - n * 2 * STRIP, conjugate(phase))


@inline
def _prefetch_row(upcoming: Upcoming, mode: int) -> None:
    first, rows, width = upcoming
    if mode < rows:
        for line in range(0, STRIP, 8):
            prefetch(first, mode * width + line)


@inline
def _sinc(angle: Vector, phase: Vector) -> Vector:
    """sin(angle)/angle, given `phase` = exp(−i angle)."""
    return if_less(absolute(angle), 1e-6, 1.0, -phase.imag / angle)


@part
def _advance_phases(
    z: Pointer,
    plan: Plan,
    modes: ModeRuns,
    va: Velocity,
    vb: Velocity,
    speed: float,
    length: float,
    averaged: bool,
    moments: Pointer,
    upcoming: Upcoming,
) -> None:
    """Stream the parted spectra by `length`. If averaged, go in two halves, for the mean between."""
    time = length / 2 if averaged else length
    centre = max(modes.reach[0], modes.reach[1], modes.reach[2])
    span = (2 * centre + 1) * 2 * STRIP
    tables = advance(z, (plan.scratch_entries + 2 * centre) * STRIP)
    for axis in range(3):
        _fill_phases(
            advance(tables, axis * span),
            va[axis],
            vb[axis],
            modes.unit[axis] * time,
            speed,
            modes.reach[axis],
        )
    along = modes.run_axis
    step_a, step_b = (
        load_complex(tables, along * span + 2 * STRIP),
        load_complex(tables, along * span + 3 * STRIP),
    )
    rise_a, rise_b = va[along] * (modes.unit[along] * time), vb[along] * (modes.unit[along] * time)
    at_end = advance(moments, len(plan.places) * 2 * MOMENTS) if averaged else moments
    for run in range(len(modes.runs) - 1):
        first = modes.runs[run]
        nx, ny, nz = modes.numbers[first, 0], modes.numbers[first, 1], modes.numbers[first, 2]
        x, y, w = nx * 2 * STRIP, span + ny * 2 * STRIP, 2 * span + nz * 2 * STRIP
        phase_a = load_complex(tables, x) * load_complex(tables, y) * load_complex(tables, w)
        phase_b = (
            load_complex(tables, x + STRIP)
            * load_complex(tables, y + STRIP)
            * load_complex(tables, w + STRIP)
        )
        kx, ky, kz = nx * modes.unit[0] * time, ny * modes.unit[1] * time, nz * modes.unit[2] * time
        angle_a, angle_b = va[0] * kx + va[1] * ky + va[2] * kz, vb[0] * kx + vb[1] * ky + vb[2] * kz
        for mode in range(first, modes.runs[run + 1]):
            up, down = plan.places[mode, 0] * STRIP, plan.places[mode, 1] * STRIP
            a, b = load_complex(z, up) * phase_a, load_complex(z, down) * phase_b
            if averaged:
                add_moments(moments, mode, a * _sinc(angle_a, phase_a), b * _sinc(angle_b, phase_b), va, vb)
                a, b, angle_a, angle_b = a * phase_a, b * phase_b, angle_a + rise_a, angle_b + rise_b
            store_complex(z, up, a)
            store_complex(z, down, b)
            add_moments(at_end, mode, a, b, va, vb)
            phase_a, phase_b = phase_a * step_a, phase_b * step_b
            _prefetch_row(upcoming, mode)


@inline
def _row_address(own: Pointer, others: Pointer, row: int, columns: Columns) -> Pointer:
    _, rows, width = columns.own.shape
    mine = 0 <= row - columns.first_row < rows
    return advance(own, (row - columns.first_row) * width) if mine else advance(others, row * width)


@part
def _stream(worker: int, columns: Columns, work: StreamWork, plan: Plan, modes: ModeRuns) -> None:
    tiles, rows, width = columns.own.shape
    box, workers = work.box, len(work.scratch)
    all_columns = int(box[POINTS, 0] * box[POINTS, 1] * box[POINTS, 2])
    strips = -(-min(tiles * width, all_columns - columns.first_column) // STRIP)
    z, moments = pointer(work.scratch[worker]), advance(pointer(work.sums[worker]), TOTALS)
    sample_size = len(plan.places) * 2 * MOMENTS
    speed = max(largest_momentum(box, 0), largest_momentum(box, 1), largest_momentum(box, 2))
    speed /= np.sqrt(1 + speed * speed * work.inverse_c2)

    for strip in range(strips * worker // workers, strips * (worker + 1) // workers):
        tile, offset = divmod(strip * STRIP, width)
        own = advance(pointer(columns.own), tile * rows * width + offset)
        others = advance(pointer(columns.others), offset)
        following = advance(own, STRIP if offset + STRIP < width else rows * width - offset)
        for row in range(plan.points):
            store_complex(z, row * STRIP, load_complex(_row_address(own, others, row, columns), 0))
        forward(plan, z)

        va, energy_a = velocity(columns.first_column + strip * STRIP, box, work.inverse_c2)
        vb, energy_b = velocity(columns.first_column + strip * STRIP + LANES, box, work.inverse_c2)
        total = load_complex(z, 0)
        store_complex(z, plan.points * STRIP, total)
        work.sums[worker, KINETIC] += lane_sum(total.real * energy_a + total.imag * energy_b)
        for mode in range(len(plan.places)):
            up, down = plan.places[mode, 0] * STRIP, plan.places[mode, 1] * STRIP
            plus, minus = load_complex(z, up), conjugate(load_complex(z, down))
            a, b = (plus + minus) * (0.5 / plan.points), times_i(minus - plus) * (0.5 / plan.points)
            store_complex(z, up, a)
            store_complex(z, down, b)
            add_moments(moments, mode, a, b, va, vb)

        for index in range(len(work.lengths)):
            samples = advance(moments, (1 + index * (1 + work.averaged)) * sample_size)
            low, high = rows * index // len(work.lengths), rows * (index + 1) // len(work.lengths)
            upcoming = advance(following, low * width), high - low, width
            _advance_phases(
                z, plan, modes, va, vb, speed, work.lengths[index], work.averaged, samples, upcoming
            )

        for mode in range(1, len(plan.places)):
            up, down = plan.places[mode, 0] * STRIP, plan.places[mode, 1] * STRIP
            a, b = load_complex(z, up), times_i(load_complex(z, down))
            store_complex(z, up, a + b)
            store_complex(z, down, conjugate(a - b))
        for entry in plan.dropped:
            store_complex(z, entry * STRIP, complex_of(0.0, 0.0))
        # Divided, because the rounding of 1/points would change the particle count in one direction.
        store_complex(z, 0, complex_of(total.real / plan.points, total.imag / plan.points))
        backward(plan, z)
        for row in range(plan.points):
            store_complex(_row_address(own, others, row, columns), 0, load_complex(z, row * STRIP))


_stream_alone = Kernel(_stream)


@threaded
def _stream_on_threads(workers: int, columns: Columns, work: StreamWork, plan: Plan, modes: ModeRuns) -> None:
    for worker in prange(workers):
        _stream(np.int64(worker), columns, work, plan, modes)
