"""What is done with the totals after each pass. In NumPy it would take a twentieth of a small step."""

import numpy as np

from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.kernels.sums import EMPTIED, HELD, RESTORED, TOTALS


@Kernel
def review_totals(sums: np.ndarray, restored: np.ndarray, negligible: float) -> tuple[bool, int]:
    """Add what the last kick restored to `restored`, and look for faults in `sums` (species, …).

    Returns whether all totals are finite, and the first species that lost over a `negligible` share of its
    particles in rows that the kick emptied, or −1.
    """
    everything, emptied = 0.0, -1
    for species in range(len(sums)):
        restored[species] += sums[species, RESTORED]
        for total in range(TOTALS):
            everything += sums[species, total]
        if emptied < 0 and sums[species, EMPTIED] > negligible * sums[species, HELD]:
            emptied = species
    return everything * 0 == 0, emptied
