"""What the passes over one species add up: a few totals, then moments for each sample and mode.

All are plain sums over nodes; the solver supplies the cell volumes.
"""

import numpy as np

from rvm_hpc.kernels.runtime.kernel import Kernel

# EMPTIED is what the rows held that a kick left empty, and HELD what all rows held.
KINETIC, SQUARES, NEGATIVE, RESTORED, EMPTIED, HELD, PARTICLES = range(7)
TOTALS = 8  # a whole cache line
MOMENTS = 4  # Σf, Σvx f, Σvy f and Σvz f


@Kernel
def weighted_sum(parts: np.ndarray, first: int, weights: np.ndarray, total: np.ndarray) -> None:
    """Fill `total` with the sum of each weight times its part, from number `first` of the part on."""
    for i in range(len(total)):
        total[i] = weights[0] * parts[0, first + i]
    for which in range(1, len(weights)):
        for i in range(len(total)):
            total[i] += weights[which] * parts[which, first + i]
