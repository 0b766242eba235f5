"""Sorts a pass's samples for the fields. On a small grid NumPy would take longer."""

import numpy as np

from rvm_hpc.kernels.runtime.kernel import Kernel

from .row_moments import MIDDLE


@Kernel
def sort_samples(
    sources: np.ndarray,
    charge: np.ndarray,
    crossed_so_far: np.ndarray,
    crossed: np.ndarray,
    whole_step: int,
) -> None:
    """`charge` gets the ρ of `sources` (samples, modes, moments) at the sample `whole_step`.

    From what has left through the walls by the middle and by the end of the pass, `crossed` gets what has
    left in each of the two updates.
    """
    for mode in range(len(charge)):
        charge[mode] = sources[whole_step, mode, 0]
    for kind in range(crossed.shape[1]):
        for wall in range(crossed.shape[2]):
            for species in range(crossed.shape[3]):
                # Unless the whole step is in the middle, the first update is empty.
                first = crossed_so_far[0, kind, wall, species] if whole_step == MIDDLE else 0.0
                crossed[0, kind, wall, species] = first
                crossed[1, kind, wall, species] = crossed_so_far[1, kind, wall, species] - first
