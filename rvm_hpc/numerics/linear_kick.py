"""The corrected kick, linearised about a uniform plasma, for the discrete theory.

`solver.fields.corrected` has the equations. The ΔJ that it predicts has two parts: what the felt fields add,
and what the guide field does by turning the current that is already there. So in one mode, particles feel

    felt @ (stored fields + of_jump @ S + of_turn @ the ΔJ of that turn)

Currents are along the three directions of the mode's frame, of which the first is along k.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rvm_hpc.numerics.corrected import SLOPES, correction_weights, iterations
from rvm_hpc.numerics.maxwell import ELECTRIC, FieldUpdate
from rvm_hpc.numerics.schemes import Kick


class LinearKick(NamedTuple):
    felt: np.ndarray  # (modes, field, field)
    of_jump: np.ndarray  # (modes, field, direction)
    of_turn: np.ndarray  # (modes, field, direction)


def linear_kick(
    kick: Kick,
    fields: Sequence[tuple[int, int]],
    gain: np.ndarray,
    mean_frequency_squared: float,
    gyrofrequencies: Sequence[float],
) -> LinearKick:
    """Each of the `fields` is a direction, and ELECTRIC or MAGNETIC.

    `gain` (modes, direction, field) is the ΔJ for a unit of each felt field. The iterations take ω_p² to be
    `mean_frequency_squared`, and their number follows the species' `gyrofrequencies`.
    """
    direction, kind = np.transpose(fields)
    is_electric, own_direction = (kind == ELECTRIC)[:, None], np.eye(3)[direction]
    response = np.outer(kick.magnetostatic, direction > 0)[..., None]
    weights = correction_weights(response, kick.length)
    of_gain = np.where(is_electric, -weights / kick.length, response / 2) * own_direction
    of_jump = np.where(is_electric, -(response**2) / 2, response * kick.length / 12) * own_direction
    relaxation = 1 / (1 + is_electric * weights * mean_frequency_squared)

    # Iterate on a unit of each field and of each ΔJ of the turn at once, as the columns of a matrix.
    stored, turn = np.split(np.eye(len(fields) + 3), [len(fields)])
    felt = stored
    for _ in range(iterations(np.abs(gyrofrequencies).max() * kick.length)):
        felt = felt + relaxation * (stored + of_gain @ (gain @ felt + turn) - felt)
    of_fields, of_turn = np.split(felt, [len(fields)], axis=2)
    return LinearKick(of_fields, of_jump, np.linalg.solve(of_fields, of_turn))


def slope_after_kick(update: FieldUpdate) -> list[tuple[float, float]]:
    """Times since a kick, and the weight of J at each in J′ just after it. `update` follows that kick."""
    return list(zip(update.times, SLOPES[0] / update.length, strict=True))


def slope_before_kick(update: FieldUpdate) -> list[tuple[float, float]]:
    """Likewise for J′ just before the kick that ends `update`. These times are negative."""
    return list(zip(np.subtract(update.times, update.length), SLOPES[-1] / update.length, strict=True))
