"""From the impulses of E and B to what a kick does to each species at each point: its push.

Pushes are found once, before the kick, with the correction of the E×B drift in them. They are kept as
`pushes[species, row]`, in the order of the fields of `Push`.
"""

import math
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.kernel import Kernel
from rvm_hpc.numerics.exb import NEGLIGIBLE_HALF_ANGLE, relativistic_stretch, stretch

Triple = tuple[float, float, float]

PUSH_SIZE = 10
_EARLY, _AXIS, _ANGLE, _LATE = 0, 3, 6, 7  # where each field of a push starts
EARLY_E, TURNING_B, LATE_E = 0, 3, 6  # where each vector starts in a row of the impulses
# What describes a species that drifts at a relativistic speed. See `solver.fast_drift`.
_INVERSE_GAMMA_SQUARED, _DRIFT_SQUARED, _THERMAL_TERM = range(3)

_stretch = inline(stretch)
_relativistic_stretch = inline(relativistic_stretch)


class Push(NamedTuple):
    """p is shifted by `early`, turned about the unit vector `axis` by `angle`/γ, and shifted by `late`."""

    early: Triple
    axis: Triple
    angle: float
    late: Triple


@inline
def triple(values: np.ndarray, row: int, first: int, factor: float = 1.0) -> Triple:
    return factor * values[row, first], factor * values[row, first + 1], factor * values[row, first + 2]


@inline
def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def read_push(pushes: np.ndarray, row: int) -> Push:
    """From one species' `pushes`."""
    return Push(
        early=triple(pushes, row, _EARLY),
        axis=triple(pushes, row, _AXIS),
        angle=pushes[row, _ANGLE],
        late=triple(pushes, row, _LATE),
    )


@inline
def across(shift: Triple, axis: Triple) -> Triple:
    along = dot(shift, axis)
    return shift[0] - along * axis[0], shift[1] - along * axis[1], shift[2] - along * axis[2]


@inline
def _fast_stretch(shift_across: Triple, angle: float, drift: np.ndarray, inverse_c2: float) -> float:
    """For the speed of the E×B drift at this point, or that of the species if it is slower."""
    half_angle = math.sqrt(drift[_INVERSE_GAMMA_SQUARED]) * angle / 2
    if not half_angle > NEGLIGIBLE_HALF_ANGLE:
        return 1.0
    exb_squared = inverse_c2 * dot(shift_across, shift_across) / (angle / 2) ** 2
    beta_squared = min(exb_squared, drift[_DRIFT_SQUARED]) + drift[_THERMAL_TERM]
    return _relativistic_stretch(half_angle, max(beta_squared, 0.0))


@Kernel
def find_pushes(
    pushes: np.ndarray,
    charge_to_mass: np.ndarray,
    gyration_factors: np.ndarray,
    fast_drifts: np.ndarray,
    inverse_c2: float,
    impulses: np.ndarray,
) -> None:
    """Fill `pushes`. A species with neither a gyration factor nor a fast drift gets no correction."""
    for species in range(len(pushes)):
        ratio, out = charge_to_mass[species], pushes[species]
        for row in range(len(impulses)):
            early, late = triple(impulses, row, EARLY_E, ratio), triple(impulses, row, LATE_E, ratio)
            turn = triple(impulses, row, TURNING_B, ratio)
            angle = math.sqrt(dot(turn, turn))
            axis = (turn[0] / angle, turn[1] / angle, turn[2] / angle) if angle > 0 else (0.0, 0.0, 1.0)
            early_across, late_across = across(early, axis), across(late, axis)
            if fast_drifts[species, _INVERSE_GAMMA_SQUARED]:
                extra = _fast_stretch(early_across, angle, fast_drifts[species], inverse_c2) - 1
            else:
                extra = _stretch(gyration_factors[species] * angle / 2) - 1
            out[row, _ANGLE] = angle
            for i in range(3):
                out[row, _EARLY + i] = early[i] + extra * early_across[i]
                out[row, _AXIS + i] = axis[i]
                out[row, _LATE + i] = late[i] + extra * late_across[i]
