"""The plane in which a chart turns k, so that one angle gives its direction."""

import numpy as np

from rvm_hpc.theory.plasma.geometry import ALIGNED, frame_along
from rvm_hpc.theory.plasma.uniform import Plasma


class Directions:
    """The directions of k that are worth trying, at angles from 0 to `widest` degrees.

    `name` says how the angle is measured. It is empty, and `widest` is 0, if all directions are alike.
    """

    def __init__(self, plasma: Plasma) -> None:
        dims, field = plasma.case.momentum_dims, plasma.guide_field
        self._has_guide_field = bool(field.any())
        self._plane = np.eye(3)[:2]  # the unit vectors at 0° and at 90°
        if dims == 1 or (dims == 2 and self._has_guide_field):
            self.name, self.widest = "", 0
        elif self._has_guide_field:
            self._plane = frame_along(field)[:2]
            self.name, self.widest = "from B", 90
        else:
            other = _axis_least_like_x(plasma)
            self._plane = np.eye(3)[[0, other]]
            self.name, self.widest = f"from x towards {'xyz'[other]}", 180

    def vector(self, k: float, angle: float) -> np.ndarray:
        """The wavevector of size `k` at this angle, in degrees."""
        parts = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
        return k * np.where(abs(parts) > ALIGNED, parts, 0) @ self._plane

    def angles(self, vectors: np.ndarray) -> np.ndarray:
        """The angle of each wavevector, of shape (count, 3). It is NaN if no direction here is equivalent."""
        if not self.name:
            return np.zeros(len(vectors))
        sizes = np.linalg.norm(vectors, axis=1)
        along, across = self._plane @ vectors.T
        if self._has_guide_field:  # about which the plasma is symmetric
            return np.degrees(np.arccos(np.minimum(abs(along) / sizes, 1)))
        in_plane = np.isclose(np.hypot(along, across), sizes, atol=0)
        return np.where(in_plane, np.degrees(np.arctan2(across, along)) % 180, np.nan)


def _axis_least_like_x(plasma: Plasma) -> int:
    """The axis whose mean p² differs most from that along x: y, unless z differs clearly more."""
    squares = np.sum(
        [one.plasma_frequency**2 * (one.sample**2).mean(axis=1) for one in plasma.species], axis=0
    )
    contrasts = abs(np.log(squares / squares[0]))
    return 2 if len(contrasts) == 3 and contrasts[2] > contrasts[1] + 0.3 else 1
