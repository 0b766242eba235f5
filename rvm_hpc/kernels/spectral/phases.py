"""Multiplying a strip's modes by their phases exp(−i k·v h), and summing the moments that result.

No sine is taken for a mode. A *table* holds, for one time h, the phase of each mode number n along each axis,
from −highest to highest. A run of modes starts from a product of those, and goes on by one multiplication a
mode.
"""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline

from ..momentum import Velocity
from ..simd.lanes import Pointer, Vector
from ..simd.numbers import EPSILON, IS_SINGLE, STRIP
from ..simd.operations import (
    absolute,
    advance,
    complex_of,
    conjugate,
    halvings_for,
    if_less,
    load_complex,
    prefetch,
    sine_and_versine,
    splat,
    store_complex,
)
from .fft import MINUS, PLUS
from .moments import MODE_SIZE, MOMENTS_AHEAD, add_moments
from .outer_stage import prefetch_entry
from .two_stage import FIRST_MODE, RUN, StreamModes

_A, _B, _PHASE_SIZE = 0, STRIP, 2 * STRIP  # for each mode number, a table has the phases of a and then of b
_SMALL_ANGLE = (120 * EPSILON) ** 0.25  # below which sin(angle)/angle is 1 − angle²/6 to rounding


class Velocities(NamedTuple):
    """Those of the two vectors of a strip."""

    a: Velocity
    b: Velocity
    has_vz: bool


class Upcoming(NamedTuple):
    """Entries that will be needed soon. One is prefetched with each mode that is streamed."""

    first: Pointer
    entries: int
    gap: int  # numbers from one to the next


@inline
def table_size(highest: np.ndarray) -> int:
    return (2 * (highest[0] + highest[1] + highest[2]) + 3) * _PHASE_SIZE


@inline
def _phases_of(table: Pointer, highest: np.ndarray, axis: int, number: int) -> Pointer:
    """Where a table has the phases of a mode number along an axis."""
    on_earlier_axes = (2 * highest[0] + 1) * (axis > 0) + (2 * highest[1] + 1) * (axis > 1)
    return advance(table, (on_earlier_axes + highest[axis] + number) * _PHASE_SIZE)


@inline
def _product(phase: Vector, other: Vector) -> Vector:
    """In single precision it is brought back to a modulus of 1, or modes would grow at every step."""
    z = phase * other
    return z * (1.5 - 0.5 * z.real * z.real - 0.5 * z.imag * z.imag) if IS_SINGLE else z


@inline
def fill_table(table: Pointer, modes: StreamModes, v: Velocities, time: float, fastest: float) -> None:
    """The phases after this `time`. No component of any velocity exceeds `fastest`."""
    for axis in range(3):
        if modes.highest[axis] == 0:
            continue
        centre, angle_per_speed = _phases_of(table, modes.highest, axis, 0), modes.fundamental[axis] * time
        halvings, factor = halvings_for(angle_per_speed * fastest)
        for offset, speed in ((_A, v.a[axis]), (_B, v.b[axis])):
            phase = complex_of(1.0, 0.0)
            store_complex(centre, offset, phase)
            sine, versine = sine_and_versine(speed * (angle_per_speed * factor), halvings)
            for number in range(1, modes.highest[axis] + 1):
                phase = _product(phase, complex_of(1.0 - versine, -sine))
                store_complex(centre, offset + number * _PHASE_SIZE, phase)
                store_complex(centre, offset - number * _PHASE_SIZE, conjugate(phase))


@inline
def _sinc(angle: Vector, phase: Vector) -> Vector:
    """sin(angle)/angle, given `phase` = exp(−i angle)."""
    return if_less(absolute(angle), _SMALL_ANGLE, 1.0 - angle * angle * (1 / 6), -phase.imag / angle)


@inline
def advance_phases(
    classes: Pointer,
    modes: StreamModes,
    pair: int,
    table: Pointer,
    v: Velocities,
    length: float,
    averaged: bool,
    moments: Pointer,
    upcoming: Upcoming,
) -> None:
    """Stream a pair of classes for a time `length`, and add to the `moments` of a sample at its end.

    Each mode has the spectrum of a in the entry of +k, and that of b in the entry of −k.

    If `averaged`, a sample with the mean moments over that time comes before the one at its end. The `table`
    is then for half the time, since the mean of f̂ is its value halfway times sinc(k·v length/2).
    """
    along, highest, half = modes.run_axis, modes.highest, length / 2
    steps = _phases_of(table, highest, along, highest[along])
    step_a, step_b = load_complex(steps, _A), load_complex(steps, _B)
    at_end = advance(moments, len(modes.entries) * MODE_SIZE) if averaged else moments
    coming, still_to_fetch = upcoming.first, upcoming.entries
    for run in range(modes.pairs[pair, RUN], modes.pairs[pair + 1, RUN]):
        numbers = modes.runs[run]  # of its first mode
        first = _phases_of(table, highest, along, numbers[along])
        phase_a, phase_b = load_complex(first, _A), load_complex(first, _B)
        for axis in range(3):
            if axis != along and numbers[axis]:
                first = _phases_of(table, highest, axis, numbers[axis])
                phase_a, phase_b = phase_a * load_complex(first, _A), phase_b * load_complex(first, _B)
        angle_a = angle_b = rise_a = rise_b = splat(0.0)  # k·v length/2, and its rise from mode to mode
        if averaged:
            x = numbers[0] * modes.fundamental[0] * half
            y = numbers[1] * modes.fundamental[1] * half
            z = numbers[2] * modes.fundamental[2] * half
            angle_a, angle_b = v.a[0] * x + v.a[1] * y + v.a[2] * z, v.b[0] * x + v.b[1] * y + v.b[2] * z
            rise = highest[along] * modes.fundamental[along] * half
            rise_a, rise_b = v.a[along] * rise, v.b[along] * rise

        for mode in range(modes.runs[run, FIRST_MODE], modes.runs[run + 1, FIRST_MODE]):
            plus, minus = modes.entries[mode, PLUS] * STRIP, modes.entries[mode, MINUS] * STRIP
            a, b = load_complex(classes, plus) * phase_a, load_complex(classes, minus) * phase_b
            if averaged:
                add_moments(moments, mode, a * _sinc(angle_a, phase_a), b * _sinc(angle_b, phase_b), v.a, v.b)
                a, b = a * phase_a, b * phase_b
                angle_a, angle_b = angle_a + rise_a, angle_b + rise_b
            store_complex(classes, plus, a)
            store_complex(classes, minus, b)
            if averaged or v.has_vz:
                add_moments(at_end, mode, a, b, v.a, v.b)
            else:
                add_moments(at_end, mode, a, b, v.a[:2], v.b[:2])
            prefetch(at_end, (mode + MOMENTS_AHEAD) * MODE_SIZE)
            phase_a, phase_b = _product(phase_a, step_a), _product(phase_b, step_b)
            if still_to_fetch > 0:
                prefetch_entry(coming)
                coming, still_to_fetch = advance(coming, upcoming.gap), still_to_fetch - 1
