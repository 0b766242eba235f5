"""The work of the electric field in a kick: its shift of momentum times the flux of particles, Σvf."""

import math

import numpy as np

from rvm_hpc.kernels.kick.feet import Impulses, Push, row_push
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.kernel import Kernel

WHOLE, PARALLEL = range(2)
NO_TURN = 1e-12  # radians in a kick. The direction of a weaker B is only rounding


@Kernel
def mean_flux(sampled: np.ndarray, end: int, before: np.ndarray, flux: np.ndarray) -> None:
    """The modes (modes, species × axis) of the mean of Σvf before a kick and after it, in sample 0.

    `before` then takes the moments at the `end`, for the next kick. It is empty if a checkpoint lacked it.
    """
    for species in range(len(before)):
        share = 0.5 if before[species, 0, 0] != 0 else 0.0
        for mode in range(len(flux)):
            for axis in range(3):
                after = sampled[species, 0, mode, 1 + axis]
                flux[mode, 3 * species + axis] = after + share * (before[species, mode, 1 + axis] - after)
            for moment in range(before.shape[2]):
                before[species, mode, moment] = sampled[species, end, mode, moment]


@inline
def _lopsided_work(push: Push, x: float, y: float, z: float, inverse_gamma: float) -> float:
    """What unequal shifts do besides, since the first meets the flux before its turn and the second after."""
    (ax, ay, az), (bx, by, bz), (nx, ny, nz) = push.early, push.late, push.axis
    turned = (bx - ax) * (y * nz - z * ny) + (by - ay) * (z * nx - x * nz) + (bz - az) * (x * ny - y * nx)
    return turned * math.tan(min(inverse_gamma * push.angle / 2, 1.0)) if turned else 0.0


@Kernel
def add_work(
    impulses: Impulses,
    flux: np.ndarray,
    charge_to_mass: np.ndarray,
    for_stretch: np.ndarray,
    mean_inverse_gamma: np.ndarray,
    node_mass: np.ndarray,
    work: np.ndarray,
) -> None:
    """Add to `work` (WHOLE or PARALLEL, species) that of the shifts as the kick made them.

    `for_stretch` is the mean of 1/γ that the kick was given, which may be 0.
    """
    for species in range(len(node_mass)):
        whole = parallel = 0.0
        for row in range(len(flux)):
            push = row_push(impulses, row, charge_to_mass[species], for_stretch[species])
            x, y, z = flux[row, 3 * species], flux[row, 3 * species + 1], flux[row, 3 * species + 2]
            (ax, ay, az), (bx, by, bz), (nx, ny, nz) = push.early, push.late, push.axis
            sx, sy, sz = ax + bx, ay + by, az + bz
            whole += sx * x + sy * y + sz * z
            if push.angle > NO_TURN:
                whole += _lopsided_work(push, x, y, z, mean_inverse_gamma[species])
                parallel += (sx * nx + sy * ny + sz * nz) * (x * nx + y * ny + z * nz)
        work[WHOLE, species] += node_mass[species] * whole
        work[PARALLEL, species] += node_mass[species] * parallel
