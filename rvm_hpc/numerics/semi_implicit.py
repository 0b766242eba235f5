"""The constants of the semi-implicit method, and what it does between its kicks.

With a step h, kicks at whole n, and L = h² (ω_p²(x) + c² ∇×∇×),

    Dⁿ = Eⁿ + L (Eⁿ/2 + Eⁿ⁻¹/8)
    B^(n+½) = B^(n−½) − h ∇×Eⁿ                  the kick feels Eⁿ, and the mean of these two
    Dⁿ⁺¹ = Dⁿ + h c² ∇×B^(n+½) − ∫J dt          with the part along k from Gauss's law

`solver.fields.semi_implicit` has the first two lines.
"""

import numpy as np

from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC, FieldUpdate

# Of Eⁿ and Eⁿ⁻¹ in the polarisation. Stability needs their difference to be over 1/4, and the second damps.
PRESENT_WEIGHT, PAST_WEIGHT = 1 / 2, 1 / 8

# ω h, in the floor of local streaming. With more, the floor would overshoot and amplify the shortest waves.
LARGEST_FLOOR_PHASE = 1.4


def ampere_update(omega: np.ndarray, length: float) -> FieldUpdate:
    """D follows Ampère's law, with the mean current, while H stands still.

    The matrix gives no E for the current to work against, since that E is not D.
    """
    matrix = np.zeros((len(omega), 3, 3))
    matrix[:, ELECTRIC, ELECTRIC] = matrix[:, MAGNETIC, MAGNETIC] = 1.0
    matrix[:, ELECTRIC, MAGNETIC], matrix[:, ELECTRIC, 2] = omega * length, -length
    return FieldUpdate(length, times=(length / 2,), averaged=True, matrix=matrix, weights=(length,))
