"""The layout of `sums`, which the passes over one species add to. Each worker has its own.

`TOTALS` numbers come first, and then whatever the kind of streaming needs, such as the moments of each mode.
All are plain sums over nodes, which the solver multiplies by the volume of a cell.
"""

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.kernel import Kernel

KINETIC = 0  # ΣKf
SQUARES = 1  # Σf²
NEGATIVE = 2  # Σ|f| where f < 0
RESTORED = 3  # what the kick had to add to rows or take from them, to keep each row's Σf
EMPTIED = 4  # Σf, before the kick, of the rows that it carried wholly out of the box
HELD = 5  # Σf of all rows before the kick
PARTICLES = 6  # Σf
TOTALS = 8  # a whole cache line
MOMENTS = 4  # Σf, Σvx f, Σvy f and Σvz f
# With local streaming, the totals are followed by what has left: (by the middle or the end, wall, Σf or ΣKf).
CROSSINGS = (2, 2, 2)


@inline
def crossed_at(shift: int, side: int) -> int:
    """The place in `sums` of a Σf among the `CROSSINGS`. Its ΣKf comes next."""
    return TOTALS + 2 * (2 * shift + side)


@Kernel
def weighted_sum(parts: np.ndarray, first: int, weights: np.ndarray, total: np.ndarray) -> None:
    """In NumPy, `total[:] = weights @ parts[:, first : first + len(total)]`."""
    for i in range(len(total)):
        total[i] = weights[0] * parts[0, first + i]
    for which in range(1, len(weights)):
        for i in range(len(total)):
            total[i] += weights[which] * parts[which, first + i]
