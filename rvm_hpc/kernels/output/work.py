"""The work of the electric field in a kick: its shift of momentum times the flux of particles, Σvf."""

import math

import numpy as np

from rvm_hpc.kernels.kick.pushes import Push, Triple, dot, read_push
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.numerics.exb import LARGEST_HALF_ANGLE, NO_TURN

_TOTAL, _PARALLEL = range(2)


@Kernel
def mean_flux(sampled: np.ndarray, end: int, before_kick: np.ndarray, flux: np.ndarray) -> None:
    """Fill `flux` (modes, species × axis) with the mean of Σvf before the last kick and after it.

    `sampled` is (species, sample, mode, moment), and its sample 0 is just after that kick. Its sample `end`
    is just before the next one, and is kept in `before_kick`. Where that is still empty, as at the start,
    only the flux after the kick is used.
    """
    for species in range(len(before_kick)):
        weight = 0.5 if before_kick[species, 0, 0] != 0 else 0.0
        for mode in range(len(flux)):
            for axis in range(3):
                before, after = before_kick[species, mode, 1 + axis], sampled[species, 0, mode, 1 + axis]
                flux[mode, 3 * species + axis] = after + weight * (before - after)
            for moment in range(before_kick.shape[2]):
                before_kick[species, mode, moment] = sampled[species, end, mode, moment]


@inline
def _work_of_unequal_shifts(push: Push, flux: Triple, gyration_factor: float) -> float:
    """What the mean flux misses, since the early shift meets the flux before its turn and the late one after.

    It is (late − early)·(flux × axis) tan(half the turn).
    """
    (x, y, z), (nx, ny, nz) = flux, push.axis
    excess = push.late[0] - push.early[0], push.late[1] - push.early[1], push.late[2] - push.early[2]
    product = dot(excess, (y * nz - z * ny, z * nx - x * nz, x * ny - y * nx))
    if product == 0:
        return 0.0
    return product * math.tan(min(gyration_factor * push.angle / 2, LARGEST_HALF_ANGLE))


@Kernel
def add_work(
    work: np.ndarray,
    node_masses: np.ndarray,
    gyration_factors: np.ndarray,
    pushes: np.ndarray,
    flux: np.ndarray,
) -> None:
    """Add to `work` (in all or along B, species) that of a kick's `pushes` on the mean `flux`."""
    for species in range(len(pushes)):
        total = parallel = 0.0
        for row in range(len(flux)):
            push = read_push(pushes[species], row)
            own_flux = flux[row, 3 * species], flux[row, 3 * species + 1], flux[row, 3 * species + 2]
            shift = push.early[0] + push.late[0], push.early[1] + push.late[1], push.early[2] + push.late[2]
            total += dot(shift, own_flux)
            if push.angle > NO_TURN:
                total += _work_of_unequal_shifts(push, own_flux, gyration_factors[species])
                parallel += dot(shift, push.axis) * dot(own_flux, push.axis)
        work[_TOTAL, species] += node_masses[species] * total
        work[_PARALLEL, species] += node_masses[species] * parallel
