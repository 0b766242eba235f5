"""The update of the fields, mode by mode.

`fields[mode, direction]` is (E, H) along the directions of the mode's frame, the first being k itself.
Kept apart like this, B has no divergence at all, and a transverse field of order 1/c² is not lost in
the rounding of the longitudinal one. `sources[sample, mode]` is ρ, then J along the same directions.
Energies are for unit volume.
"""

from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.compile import Kernel, inline


class DriftWork(NamedTuple):
    matrix: np.ndarray
    weights: np.ndarray
    samples: np.ndarray  # of the stages
    start: int
    end: int


@inline
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@Kernel
def total_sources(
    sums: np.ndarray, skip: int, charges: np.ndarray, frames: np.ndarray, sources: np.ndarray
) -> None:
    """Add up the species' moments, which follow `skip` other numbers in each row of `sums`."""
    samples, modes, _ = sources.shape
    for sample in range(samples):
        for mode in range(modes):
            rho = jx = jy = jz = 0j
            at = skip + (sample * modes + mode) * 4
            for species in range(len(charges)):
                rho += charges[species] * sums[species, at]
                jx += charges[species] * sums[species, at + 1]
                jy += charges[species] * sums[species, at + 2]
                jz += charges[species] * sums[species, at + 3]
            sources[sample, mode, 0] = rho
            for d in range(3):
                sources[sample, mode, 1 + d] = (
                    frames[mode, d, 0] * jx + frames[mode, d, 1] * jy + frames[mode, d, 2] * jz
                )


@Kernel
def drift(
    fields: np.ndarray, sources: np.ndarray, wavenumber: np.ndarray, work: DriftWork, first_mode: int
) -> float:
    """Apply a drift, and return the current's work on the transverse fields less their gain in energy."""
    matrix, stages = work.matrix, len(work.weights)
    lost = 0.0
    for mode in range(first_mode, len(fields)):
        if mode:
            fields[mode, 0, 0] -= (
                1j * (sources[work.end, mode, 0] - sources[work.start, mode, 0]) / wavenumber[mode]
            )
        balance = 0.0
        for d in range(1 if mode else 0, 3):
            electric, magnetic = fields[mode, d, 0], fields[mode, d, 1]
            balance += (_square(electric) + _square(magnetic)) / 2
            for row in range(2 + stages):
                value = matrix[mode, row, 0] * electric + matrix[mode, row, 1] * magnetic
                for stage in range(stages):
                    value += matrix[mode, row, 2 + stage] * sources[work.samples[stage], mode, 1 + d]
                if row < 2:
                    fields[mode, d, row] = value
                    balance -= _square(value) / 2
                else:
                    current = sources[work.samples[row - 2], mode, 1 + d]
                    balance -= work.weights[row - 2] * (value * current.conjugate()).real
        lost += 2 * balance if mode else balance
    return lost


@Kernel
def quieten(
    fields: np.ndarray,
    sources: np.ndarray,
    current: np.ndarray,
    quiet: np.ndarray,
    length: float,
    induced: np.ndarray,
) -> float:
    """Let H follow the kick's change of current where `quiet` is 1/ω, and return the energy lost.

    `induced` becomes the E that this change of B implies.
    """
    lost = 0.0
    for mode in range(1, len(fields)):
        for d in range(1, 3):
            jump = quiet[mode] * (sources[0, mode, 1 + d] - current[mode, d])
            lost += _square(fields[mode, d, 1]) - _square(fields[mode, d, 1] + jump)
            fields[mode, d, 1] += jump
            induced[mode, d] = -jump * (quiet[mode] / length)
    return lost


@Kernel
def cartesian_impulses(
    fields: np.ndarray,
    frames: np.ndarray,
    impulse: np.ndarray,
    lengths: np.ndarray,
    inverse_c: float,
    guide: np.ndarray,
    out: np.ndarray,
) -> None:
    """The modes (modes, 9) of the time integrals of E, B and E, which last `lengths`. cB is i k̂ × H."""
    for mode in range(len(fields)):
        for which in range(3):
            on_e, on_h = impulse[mode, which, 0], impulse[mode, which, 1]
            along = lengths[which] * fields[mode, 0, 0]
            first = on_e * fields[mode, 1, 0] + on_h * fields[mode, 1, 1]
            second = on_e * fields[mode, 2, 0] + on_h * fields[mode, 2, 1]
            if which == 1:
                along, first, second = 0j, -1j * inverse_c * second, 1j * inverse_c * first
            for axis in range(3):
                value = (
                    along * frames[mode, 0, axis]
                    + first * frames[mode, 1, axis]
                    + second * frames[mode, 2, axis]
                )
                out[mode, 3 * which + axis] = value
    for axis in range(3):
        out[0, 3 + axis] = lengths[1] * guide[axis]
