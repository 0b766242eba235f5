"""Maxwell's equations, mode by mode.

`fields[mode, direction]` is (E, H) along the three directions of the mode's frame, of which the first is
along k. H = i k̂ × cB, as in `numerics.maxwell`. Stored like this, B has no divergence at all, and a
transverse field of order 1/c² is not lost in the rounding of the longitudinal one. The mean mode has no H. In
its place it holds any uniform cB beside the guide field.

`sources[sample, mode]` is ρ, Jx, Jy and Jz, at each of the times that the streaming has sampled.
"""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.runtime.kernel import Kernel

ELECTRIC, MAGNETIC = range(2)
_TURN = 1  # the magnetic one of a kick's three impulses


class ModeTable(NamedTuple):
    frames: np.ndarray  # (modes, direction, Cartesian axis)
    weights: np.ndarray  # of each mode in an integral over the box
    inverse_wavenumber: np.ndarray  # 0 for the mean
    obeys_ampere: np.ndarray  # (modes, direction). Elsewhere E follows from Gauss's law, or stays as it is


class FieldArrays(NamedTuple):
    at_kick: np.ndarray  # the fields, which are advanced in place
    current: np.ndarray  # (modes, direction): J just before the kick
    recorded: np.ndarray  # the fields at the whole step
    induced: np.ndarray  # (modes, direction): the part of E at the whole step that is only reported
    stage_currents: np.ndarray  # scratch: one number for each stage


class Update(NamedTuple):
    """A `numerics.maxwell.FieldUpdate`, and where among the samples its sources are."""

    matrix: np.ndarray
    entries: np.ndarray  # of each mode in `matrix`
    weights: np.ndarray
    stage_samples: np.ndarray  # (stages, samples): J at each stage, as a combination of the samples
    start: int  # the sample at the start of the update
    end: int
    given_current: np.ndarray  # (modes, stages, axis): that of antennas. It has no modes if there are none


class ImpulseWork(NamedTuple):
    impulse: np.ndarray  # the matrix of `numerics.schemes.Kick` for the transverse fields
    entries: np.ndarray  # of each mode in `impulse`
    lengths: tuple[float, float, float]  # of the shift, the turn and the shift
    inverse_c: float
    guide_field: np.ndarray
    out: np.ndarray  # (modes, those three, Cartesian axis)


class QuietKick(NamedTuple):
    magnetostatic: np.ndarray  # H for a unit of current, in the modes that follow it at once
    length: float
    is_felt: bool  # whether particles have felt the induced E, and so have paid for the change of H


@inline
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inline
def current_along(sources: np.ndarray, sample: int, mode: int, frames: np.ndarray, direction: int) -> complex:
    """The particles' current along one direction of a mode's frame."""
    return (
        frames[mode, direction, 0] * sources[sample, mode, 1]
        + frames[mode, direction, 1] * sources[sample, mode, 2]
        + frames[mode, direction, 2] * sources[sample, mode, 3]
    )


@inline
def _given_current(update: Update, stage: int, mode: int, frames: np.ndarray, direction: int) -> complex:
    total = 0j
    if len(update.given_current):
        for axis in range(3):
            total += frames[mode, direction, axis] * update.given_current[mode, stage, axis]
    return total


@part
def _apply(arrays: FieldArrays, sources: np.ndarray, modes: ModeTable, update: Update) -> tuple[float, float]:
    """Gauss's, Ampère's and Faraday's laws over one update.

    Returns the energy damped, which is the work of all currents on the transverse fields less what those
    fields have gained, and then the work of the given current alone.
    """
    fields, currents = arrays.at_kick, arrays.stage_currents
    matrix, stages = update.matrix, len(update.weights)
    damped = given = 0.0
    for mode in range(len(fields)):
        added_charge = sources[update.end, mode, 0] - sources[update.start, mode, 0]
        fields[mode, 0, ELECTRIC] -= 1j * added_charge * modes.inverse_wavenumber[mode]
        entry, balance = update.entries[mode], 0.0
        for d in range(3):
            if not modes.obeys_ampere[mode, d]:
                continue
            for stage in range(stages):
                currents[stage] = _given_current(update, stage, mode, modes.frames, d)
                for sample in range(update.stage_samples.shape[1]):
                    share = update.stage_samples[stage, sample]
                    if share != 0:
                        currents[stage] += share * current_along(sources, sample, mode, modes.frames, d)
            electric, magnetic = fields[mode, d, ELECTRIC], fields[mode, d, MAGNETIC]
            balance += (_square(electric) + _square(magnetic)) / 2
            # The matrix gives the new E and H, and then the E that each stage's current works against.
            for out in range(2 + stages):
                value = matrix[entry, out, 0] * electric + matrix[entry, out, 1] * magnetic
                for stage in range(stages):
                    value += matrix[entry, out, 2 + stage] * currents[stage]
                if out < 2:
                    fields[mode, d, out] = value
                    balance -= _square(value) / 2
                else:
                    stage = out - 2
                    balance -= update.weights[stage] * (value * currents[stage].conjugate()).real
                    if len(update.given_current):
                        driving = _given_current(update, stage, mode, modes.frames, d).conjugate()
                        given -= modes.weights[mode] * update.weights[stage] * (value * driving).real
        damped += modes.weights[mode] * balance
    return damped, given


@inline
def _quiet_kick(
    arrays: FieldArrays, sources: np.ndarray, modes: ModeTable, kick: QuietKick, update: Update
) -> tuple[float, float]:
    """H jumps by the magnetostatic field of the current that the kick has added.

    Unless particles have felt it, `induced` becomes the E that Faraday's law gives for this change of B.
    Returns the energy damped, and the work of the given current, which `update` has at its first stage.
    """
    fields, damped, given = arrays.at_kick, 0.0, 0.0
    for mode in range(len(fields)):
        response = kick.magnetostatic[mode]
        if response != 0:
            for d in range(1, 3):
                added_current = current_along(sources, 0, mode, modes.frames, d) - arrays.current[mode, d]
                before, jump = fields[mode, d, MAGNETIC], response * added_current
                fields[mode, d, MAGNETIC] = before + jump
                if kick.is_felt:
                    driving = _given_current(update, 0, mode, modes.frames, d).conjugate()
                    given += modes.weights[mode] * response * (jump * driving).real
                else:
                    arrays.induced[mode, d] = -jump * (response / kick.length)
                    damped += modes.weights[mode] * (_square(before) - _square(before + jump)) / 2
        elif kick.length != 0:  # a step that has been shortened may resolve this mode now
            arrays.induced[mode, 1] = arrays.induced[mode, 2] = 0.0
    return damped, given


@Kernel
def advance_fields(
    arrays: FieldArrays,
    sources: np.ndarray,
    modes: ModeTable,
    kick: QuietKick,
    first: Update,
    second: Update,
) -> tuple[tuple[float, float], tuple[float, float]]:
    """From one kick to the next, recording the fields between the two updates.

    Returns, for each update, the energy damped and the work of the given current.
    """
    damped_in_kick, given_in_kick = _quiet_kick(arrays, sources, modes, kick, first)
    damped, given = _apply(arrays, sources, modes, first)
    for mode in range(len(arrays.at_kick)):
        for d in range(3):
            arrays.recorded[mode, d, ELECTRIC] = arrays.at_kick[mode, d, ELECTRIC]
            arrays.recorded[mode, d, MAGNETIC] = arrays.at_kick[mode, d, MAGNETIC]
            arrays.current[mode, d] = current_along(sources, second.end, mode, modes.frames, d)
    return (damped_in_kick + damped, given_in_kick + given), _apply(arrays, sources, modes, second)


@part
def fill_impulses(fields: np.ndarray, modes: ModeTable, work: ImpulseWork) -> None:
    """The time integrals of E, B and E over a kick's shift, turn and shift, from steady `fields`."""
    impulse, entries, lengths, inverse_c, guide_field, out = work
    frames = modes.frames
    for mode in range(len(fields)):
        for which in range(3):
            of_e, of_h = impulse[entries[mode], which, ELECTRIC], impulse[entries[mode], which, MAGNETIC]
            along = lengths[which] * fields[mode, 0, ELECTRIC]
            first = of_e * fields[mode, 1, ELECTRIC] + of_h * fields[mode, 1, MAGNETIC]
            second = of_e * fields[mode, 2, ELECTRIC] + of_h * fields[mode, 2, MAGNETIC]
            if which == _TURN:  # cB = i k̂ × H
                along, first, second = 0j, -1j * inverse_c * second, 1j * inverse_c * first
            for axis in range(3):
                out[mode, which, axis] = (
                    along * frames[mode, 0, axis]
                    + first * frames[mode, 1, axis]
                    + second * frames[mode, 2, axis]
                )
        if modes.inverse_wavenumber[mode] == 0:
            for axis in range(3):
                uniform = guide_field[axis] + inverse_c * fields[mode, axis, MAGNETIC]
                out[mode, _TURN, axis] = lengths[_TURN] * uniform


@Kernel
def cartesian_impulses(fields: np.ndarray, modes: ModeTable, work: ImpulseWork) -> None:
    fill_impulses(fields, modes, work)
