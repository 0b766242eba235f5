"""Maxwell's equations, mode by mode.

`fields[mode, direction]` is (E, H) along the directions of the mode's frame, the first being k itself.
Kept apart like this, B has no divergence at all, and a transverse field of order 1/c² is not lost in
the rounding of the longitudinal one. The mean mode has no H, and holds there the
uniform cB that an absorber has added to the guide field. `sources[sample, mode]` is ρ, Jx, Jy and Jz.
"""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.runtime.kernel import Kernel

ELECTRIC, MAGNETIC = range(2)


class ModeTable(NamedTuple):
    frames: np.ndarray
    weights: np.ndarray  # of each mode in an integral over the box
    inverse_wavenumber: np.ndarray  # 0 for the mean
    first_driven: np.ndarray  # direction that the current drives. Those before it follow ρ, or stay


class FieldArrays(NamedTuple):
    fields: np.ndarray
    current: np.ndarray  # (modes, direction), as the last advection left it
    recorded: np.ndarray  # the fields at the last whole step
    induced: np.ndarray  # (modes, direction): the part of E there that is only reported
    stage_currents: np.ndarray  # room for a number for each stage


class UpdateWork(NamedTuple):
    """A `numerics.maxwell.FieldUpdate`, and where among the samples its sources are."""

    matrix: np.ndarray
    weights: np.ndarray
    stage_samples: np.ndarray  # (stages, samples): J at each stage, as a combination of the samples
    start: int
    end: int
    antenna: np.ndarray  # (modes, stages, axis): a given current, or no modes if there is none


@inline
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inline
def _current(sources: np.ndarray, sample: int, mode: int, frames: np.ndarray, direction: int) -> complex:
    return (
        frames[mode, direction, 0] * sources[sample, mode, 1]
        + frames[mode, direction, 1] * sources[sample, mode, 2]
        + frames[mode, direction, 2] * sources[sample, mode, 3]
    )


@inline
def _antenna(update: UpdateWork, stage: int, mode: int, frames: np.ndarray, direction: int) -> complex:
    total = 0j
    for axis in range(3 if len(update.antenna) else 0):
        total += frames[mode, direction, axis] * update.antenna[mode, stage, axis]
    return total


@part
def _gauss_ampere_faraday(
    arrays: FieldArrays, sources: np.ndarray, modes: ModeTable, update: UpdateWork
) -> tuple[float, float]:
    """Apply an update. Returns the work on the transverse fields less their gain, and the antenna's part."""
    fields, currents, matrix, stages = (
        arrays.fields,
        arrays.stage_currents,
        update.matrix,
        len(update.weights),
    )
    lost = given = 0.0
    for mode in range(len(fields)):
        added_charge = sources[update.end, mode, 0] - sources[update.start, mode, 0]
        fields[mode, 0, ELECTRIC] -= 1j * added_charge * modes.inverse_wavenumber[mode]
        balance = 0.0
        for d in range(modes.first_driven[mode], 3):
            for stage in range(stages):
                currents[stage] = _antenna(update, stage, mode, modes.frames, d)
                for sample in range(update.stage_samples.shape[1]):
                    share = update.stage_samples[stage, sample]
                    if share != 0:
                        currents[stage] += share * _current(sources, sample, mode, modes.frames, d)
            electric, magnetic = fields[mode, d, ELECTRIC], fields[mode, d, MAGNETIC]
            balance += (_square(electric) + _square(magnetic)) / 2
            for out in range(2 + stages):
                value = matrix[mode, out, 0] * electric + matrix[mode, out, 1] * magnetic
                for stage in range(stages):
                    value += matrix[mode, out, 2 + stage] * currents[stage]
                if out < 2:
                    fields[mode, d, out] = value
                    balance -= _square(value) / 2
                else:
                    balance -= update.weights[out - 2] * (value * currents[out - 2].conjugate()).real
                    if len(update.antenna):
                        driving = _antenna(update, out - 2, mode, modes.frames, d).conjugate()
                        given -= modes.weights[mode] * update.weights[out - 2] * (value * driving).real
        lost += modes.weights[mode] * balance
    return lost, given


@inline
def _follow_current(
    arrays: FieldArrays, sources: np.ndarray, modes: ModeTable, response: np.ndarray, length: float
) -> float:
    """The quiet kick: H jumps to the magnetostatic field of the new current. Returns the energy lost.

    `induced` becomes the E that Faraday's law gives for this change of B.
    """
    fields, lost = arrays.fields, 0.0
    for mode in range(len(fields)):
        if response[mode] != 0:
            for d in range(1, 3):
                jump = response[mode] * (
                    _current(sources, 0, mode, modes.frames, d) - arrays.current[mode, d]
                )
                before = fields[mode, d, MAGNETIC]
                fields[mode, d, MAGNETIC] = before + jump
                lost += modes.weights[mode] * (_square(before) - _square(before + jump)) / 2
                arrays.induced[mode, d] = -jump * (response[mode] / length)
    return lost


@Kernel
def advance_fields(
    arrays: FieldArrays,
    sources: np.ndarray,
    modes: ModeTable,
    response: np.ndarray,
    kick_length: float,
    first: UpdateWork,
    second: UpdateWork,
) -> tuple[tuple[float, float], tuple[float, float]]:
    """From one kick to the next, recording the fields between. Returns what each update does."""
    lost_in_kick = _follow_current(arrays, sources, modes, response, kick_length)
    lost, given = _gauss_ampere_faraday(arrays, sources, modes, first)
    for mode in range(len(arrays.fields)):
        for d in range(3):
            arrays.recorded[mode, d, ELECTRIC] = arrays.fields[mode, d, ELECTRIC]
            arrays.recorded[mode, d, MAGNETIC] = arrays.fields[mode, d, MAGNETIC]
            arrays.current[mode, d] = _current(sources, second.end, mode, modes.frames, d)
    return (lost_in_kick + lost, given), _gauss_ampere_faraday(arrays, sources, modes, second)


@Kernel
def cartesian_impulses(
    fields: np.ndarray,
    frames: np.ndarray,
    inverse_wavenumber: np.ndarray,
    impulse: np.ndarray,
    lengths: tuple[float, float, float],
    inverse_c: float,
    guide: np.ndarray,
    out: np.ndarray,
) -> None:
    """The modes (modes, 3, axis) of the time integrals of E, B and E, which last `lengths`."""
    for mode in range(len(fields)):
        for which in range(3):
            on_e, on_h = impulse[mode, which, 0], impulse[mode, which, 1]
            along = lengths[which] * fields[mode, 0, ELECTRIC]
            first = on_e * fields[mode, 1, ELECTRIC] + on_h * fields[mode, 1, MAGNETIC]
            second = on_e * fields[mode, 2, ELECTRIC] + on_h * fields[mode, 2, MAGNETIC]
            if which == 1:  # cB = i k̂ × H
                along, first, second = 0j, -1j * inverse_c * second, 1j * inverse_c * first
            for axis in range(3):
                out[mode, which, axis] = (
                    along * frames[mode, 0, axis]
                    + first * frames[mode, 1, axis]
                    + second * frames[mode, 2, axis]
                )
        if inverse_wavenumber[mode] == 0:
            for axis in range(3):
                out[mode, 1, axis] = lengths[1] * (guide[axis] + inverse_c * fields[mode, axis, MAGNETIC])
