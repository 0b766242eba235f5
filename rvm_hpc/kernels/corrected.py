"""The corrected kick: the fields that particles feel, and the current that they will gain from them.

`solver.fields.corrected` has the equations. Arrays over modes are along each mode's frame, as in `fields`,
unless they are said to be Cartesian. Those that exist only across k have just the two directions there.
"""

import math
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.fields import ELECTRIC, MAGNETIC, ImpulseWork, ModeTable, current_along, fill_impulses
from rvm_hpc.kernels.kick.pushes import EARLY_E, LATE_E, TURNING_B, Triple, across, dot, triple
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.numerics.exb import NEGLIGIBLE_HALF_ANGLE, relativistic_stretch, stretch

_stretch = inline(stretch)
_relativistic_stretch = inline(relativistic_stretch)

_KICKS_THAT_OWE = 2


class Memory(NamedTuple):
    """What the method carries from one kick to the next."""

    slope: np.ndarray  # across k: J′ just before the coming kick
    slope_jump: np.ndarray  # across k: S, by how much the last kick changed J′
    owed: np.ndarray  # across k: ∫E dt that the coming kick must deliver, for a B that has vanished at once
    owed_next: np.ndarray  # across k: what the kick after that must deliver
    last_rate: np.ndarray  # across k: ΔJ/h of the last kick
    darwin_kicks: np.ndarray  # (modes,): the kicks since the mode became a Darwin mode


class Correction(NamedTuple):
    length: float  # of the kick
    weights: np.ndarray  # (modes, direction): G
    response: np.ndarray  # 1/ω for a Darwin mode, or 0
    mean_counts: np.ndarray  # each species' Σf, averaged over space
    frequency_squared_per_count: np.ndarray  # what turns that into its ω_p²
    gain: np.ndarray  # (modes, Cartesian axis): the predicted ΔJ


class Fluids(NamedTuple):
    """The species, as the prediction sees them."""

    moments: np.ndarray  # (species, rows, 4): Σf and Σvf just before the kick
    cell_charges: np.ndarray  # which turn those into ρ and J
    charge_to_mass: np.ndarray  # scaled for the species' inertia
    top_speeds: np.ndarray  # on each momentum grid
    inverse_c2: float
    own_shifts: np.ndarray  # (species, rows, 3): half of what their own acceleration adds to p; or empty


@inline
def _gain_along(correction: Correction, modes: ModeTable, mode: int, direction: int) -> complex:
    frame, gain = modes.frames[mode, direction], correction.gain[mode]
    return frame[0] * gain[0] + frame[1] * gain[1] + frame[2] * gain[2]


@Kernel
def iterate(
    felt: np.ndarray,
    fields: np.ndarray,
    modes: ModeTable,
    memory: Memory,
    correction: Correction,
    impulses: ImpulseWork,
    is_first: bool,
) -> None:
    """Improve the `felt` fields by the predicted gain of current, and fill in their impulses.

    The first call of a kick has no prediction yet, and starts from the stored `fields`.
    """
    length, mean_frequency_squared = correction.length, 0.0
    for species in range(len(correction.mean_counts)):
        mean_frequency_squared += (
            correction.mean_counts[species] * correction.frequency_squared_per_count[species]
        )
    for mode in range(len(fields)):
        response = correction.response[mode]
        for d in range(3):
            electric, magnetic, gain = fields[mode, d, ELECTRIC], fields[mode, d, MAGNETIC], 0j
            if not is_first:
                gain = _gain_along(correction, modes, mode, d)
            if d > 0 and response != 0:
                jump = memory.slope_jump[mode, d - 1]
                electric += memory.owed[mode, d - 1] / length - jump * (response * response / 2)
                magnetic += response * (gain / 2 + jump * (length / 12))
            if not is_first:
                weight, so_far = correction.weights[mode, d], felt[mode, d, ELECTRIC]
                residual = electric - gain * (weight / length) - so_far
                electric = so_far + residual * (1 / (1 + weight * mean_frequency_squared))
            felt[mode, d, ELECTRIC], felt[mode, d, MAGNETIC] = electric, magnetic
    fill_impulses(felt, modes, impulses)


@inline
def _plus(a: Triple, factor: float, b: Triple) -> Triple:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inline
def _times(factor: float, a: Triple) -> Triple:
    return factor * a[0], factor * a[1], factor * a[2]


@inline
def _cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def _turned(vector: Triple, axis: Triple, angle: float) -> Triple:
    """As the force v × B turns it, by Rodrigues' formula."""
    sideways, half_sine = _cross(vector, axis), math.sin(angle / 2)
    return _plus(_plus(vector, math.sin(angle), sideways), 2 * half_sine * half_sine, _cross(sideways, axis))


@inline
def _kicked_flux(count: float, flux: Triple, shift: Triple, axis: Triple, angle: float) -> Triple:
    """Without relativity it is linear in Σf and Σvf, so a vacuum needs no care."""
    if angle == 0:
        return _plus(flux, 2 * count, shift)
    shift = _plus(shift, _stretch(angle / 2) - 1, across(shift, axis))
    return _plus(_turned(_plus(flux, count, shift), axis, angle), count, shift)


@inline
def _kicked_velocity(
    velocity: Triple, shift: Triple, axis: Triple, angle: float, inverse_c2: float
) -> Triple:
    beta_squared = dot(velocity, velocity) * inverse_c2
    inverse_gamma = math.sqrt(1 - beta_squared)
    half_angle = angle * inverse_gamma / 2
    if half_angle > NEGLIGIBLE_HALF_ANGLE:
        shift = _plus(shift, _relativistic_stretch(half_angle, beta_squared) - 1, across(shift, axis))
    p = _plus(shift, 1 / inverse_gamma, velocity)
    if angle != 0:
        p = _turned(p, axis, angle / math.sqrt(1 + dot(p, p) * inverse_c2))
    p = _plus(p, 1.0, shift)
    return _times(1 / math.sqrt(1 + dot(p, p) * inverse_c2), p)


@Kernel
def predict_gain(gain: np.ndarray, fluids: Fluids, impulses: np.ndarray, given: np.ndarray) -> float:
    """Fill `gain` (rows, axis) with the ΔJ of a kick that treats each species' mean velocity as one particle.

    The kick has these `impulses`, plus the `given` ones if that array has any rows. It is symmetric, so both
    its shifts are their mean. Returns the largest angle by which it turns any species at rest.
    """
    largest_turn = 0.0
    for row in range(len(gain)):
        electric = _times(0.5, _plus(triple(impulses, row, EARLY_E), 1.0, triple(impulses, row, LATE_E)))
        magnetic = triple(impulses, row, TURNING_B)
        if len(given):
            electric = _plus(
                electric, 0.5, _plus(triple(given, row, EARLY_E), 1.0, triple(given, row, LATE_E))
            )
            magnetic = _plus(magnetic, 1.0, triple(given, row, TURNING_B))
        strength, total = math.sqrt(dot(magnetic, magnetic)), (0.0, 0.0, 0.0)
        for species in range(len(fluids.moments)):
            moments, ratio = fluids.moments[species], fluids.charge_to_mass[species]
            count, flux = moments[row, 0], triple(moments, row, 1)
            shift, angle = _times(ratio, electric), abs(ratio) * strength
            if len(fluids.own_shifts):
                shift = _plus(shift, 1.0, triple(fluids.own_shifts[species], row, 0))
            largest_turn = max(largest_turn, angle)
            axis = _times(ratio / angle, magnetic) if angle > 0 else (0.0, 0.0, 1.0)
            if fluids.inverse_c2 == 0:
                change = _plus(_kicked_flux(count, flux, shift, axis, angle), -1.0, flux)
                total = _plus(total, fluids.cell_charges[species], change)
            elif count > 0:
                # Near a vacuum f is only the error of interpolation, and its mean velocity is arbitrary.
                velocity = _times(
                    1 / max(count, math.sqrt(dot(flux, flux)) / fluids.top_speeds[species]), flux
                )
                kicked = _kicked_velocity(velocity, shift, axis, angle, fluids.inverse_c2)
                total = _plus(total, fluids.cell_charges[species] * count, _plus(kicked, -1.0, velocity))
        gain[row, 0], gain[row, 1], gain[row, 2] = total
    return largest_turn


@Kernel
def note_kick(
    memory: Memory,
    modes: ModeTable,
    correction: Correction,
    current_before: np.ndarray,
    induced: np.ndarray,
    sources: np.ndarray,
    first_slope: np.ndarray,
    last_slope: np.ndarray,
) -> float:
    """Update `memory` from the pass after a kick. Returns the work of the owed impulse in that kick.

    `first_slope` and `last_slope` give J′ at the two ends of the pass, as combinations of its samples.
    `induced` gets the E that kicks induce in Darwin modes, extrapolated from the last two to the whole step.
    """
    work = 0.0
    for mode in range(len(current_before)):
        if correction.length != 0:
            memory.darwin_kicks[mode] = (
                memory.darwin_kicks[mode] + 1 if correction.response[mode] != 0 else 0.0
            )
        # A kick that delivers an owed impulse says nothing of the trend.
        has_trend = memory.darwin_kicks[mode] >= _KICKS_THAT_OWE + 2
        for side in range(2):
            first = last = 0j
            for sample in range(len(first_slope)):
                current = current_along(sources, sample, mode, modes.frames, 1 + side)
                first, last = first + first_slope[sample] * current, last + last_slope[sample] * current
            memory.slope_jump[mode, side] = first - memory.slope[mode, side]
            memory.slope[mode, side] = last
            if correction.length == 0:  # the opening, which has no kick
                continue

            before, after = (
                current_before[mode, 1 + side],
                current_along(sources, 0, mode, modes.frames, 1 + side),
            )
            rate, last_rate = (after - before) * (1 / correction.length), memory.last_rate[mode, side]
            at_whole_step = 1.5 * rate - 0.5 * last_rate if has_trend else rate
            induced[mode, 1 + side] = -at_whole_step * correction.response[mode] ** 2
            owed = memory.owed[mode, side]
            work += modes.weights[mode] * (owed * (before + after).conjugate()).real / 2
            memory.last_rate[mode, side] = rate
            memory.owed[mode, side], memory.owed_next[mode, side] = memory.owed_next[mode, side], 0j
    return work
