"""What the corrected method does between its kicks, and the weights of the correction in them.

Let ω = c|k|. A mode with ω dt ≤ 2 is a *light* mode, and takes a step of Lobatto IIIA, which loses nothing.
Any other is a *Darwin* mode: it holds no light, and its fields follow from the current, H = J/ω and E =
−J′/ω². `solver.fields.corrected` has the kick.
"""

import numpy as np

from rvm_hpc.numerics.maxwell import ELECTRIC, MAGNETIC, FieldUpdate, coupled_stream
from rvm_hpc.tableaux import LOBATTO

LARGEST_LIGHT_PHASE = 2.0  # c k dt

# From J at the start, middle and end of a unit of time, the slopes of their parabola at those three times.
SLOPES = np.array([[-3.0, 4.0, -1.0], [-1.0, 0.0, 1.0], [1.0, -4.0, 3.0]])


def darwin_response(omega: np.ndarray, dt: float) -> np.ndarray:
    """H for a unit of current: 1/ω for each Darwin mode, and 0 for the others."""
    return np.divide(1, omega, out=np.zeros_like(omega), where=omega * dt > LARGEST_LIGHT_PHASE)


def correction_weights(response: np.ndarray, dt: float) -> np.ndarray:
    """G in Ē = E − G ΔJ/dt, across k, given each mode's `darwin_response`. Along k it is always dt²/12."""
    return np.where(response > 0, response**2, dt**2 / 12)


def iterations(turn: float) -> int:
    """How many iterations find the felt fields, if B turns some species by `turn` radians in the kick.

    One would be exact in a uniform plasma without B. What too few leave acts as a negative resistance, and
    makes waves grow: at ω_p dt = 1.2 and a turn of 1, by 3e-3 a step with two of them and 3e-7 with four.
    """
    return 2 if turn <= 0.2 else 4 if turn <= 1.5 else 8


def corrected_update(omega: np.ndarray, response: np.ndarray, length: float) -> FieldUpdate:
    """Half a step, with J at its start, middle and end."""
    is_darwin = response > 0
    update = coupled_stream(LOBATTO, np.where(is_darwin, 0.0, omega), length)
    darwin = np.zeros_like(update.matrix[is_darwin])
    darwin[:, 2:, 2:] = -(response[is_darwin, None, None] ** 2) * SLOPES / length  # E at each stage
    darwin[:, ELECTRIC] = darwin[:, -1]
    darwin[:, MAGNETIC, -1] = response[is_darwin]
    update.matrix[is_darwin] = darwin
    return update
