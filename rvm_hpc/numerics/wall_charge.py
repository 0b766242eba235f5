"""Gauss's law to second order where there is charge at a conducting wall.

That charge's image is opposite, so ρ jumps at the wall. On a grid the jump is aliased, and the series of its
field ripples in proportion to Δx. The field of a ρ that is a line in x is known exactly, though. So the modes
of the line through ρ's values at the two walls are replaced by those that give its exact field at the nodes.
What is left has no jump, and stays a series.
"""

from collections.abc import Callable

import numpy as np

from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.stencil_modes import held_numbers

# From the three end cells to the wall. It is exact for a line, and blind to the dropped Nyquist mode.
_TO_WALL = np.array([1.0, 0.5, -0.5])


class WallCharge:
    """Along x, the modes of ρ gain `change @ at_walls` times themselves. `undoing` reverses `change`.

    That axis is the slowest. If a rank has only its `own` modes along it, `add_up` makes a sum over those
    into one over all, and the methods are collective.
    """

    def __init__(
        self,
        mesh: Mesh,
        own: np.ndarray | None = None,
        add_up: Callable[[np.ndarray], np.ndarray] = np.asarray,
    ) -> None:
        self._add_up = add_up
        numbers, points = held_numbers(mesh)[0], mesh.shape[0]
        angles, x = np.pi * numbers / points, (np.arange(points) + 0.5) / points

        def modes(values: np.ndarray, parity: int) -> np.ndarray:
            return np.fft.fft(np.hstack([values, parity * values[:, ::-1]]), norm="forward")[:, numbers].T

        # The lines that are 1 at one wall and 0 at the other, and their fields in a box of unit length.
        lines, fields = np.array([1 - x, x]), np.array([x - x**2 / 2, x**2 / 2])
        self.change = 1j * np.pi * numbers[:, None] * modes(fields, 1) - modes(lines, -1)  # (modes, wall)
        if points <= len(_TO_WALL):
            self.change[...] = 0

        # A mode and its opposite make a sine, so the positive ones tell the values at the end cells.
        cells = np.arange(len(_TO_WALL))
        sines = np.sin((np.array([cells, points - 1 - cells])[:, :, None] + 0.5) * angles)
        self.at_walls = (_TO_WALL @ sines) * 2j * np.exp(-0.5j * angles) * (numbers > 0)  # (wall, modes)
        self.undoing = -self.change @ np.linalg.inv(np.eye(2) + self.at_walls @ self.change)
        if own is not None:
            self.change, self.undoing, self.at_walls = (
                self.change[own],
                self.undoing[own],
                self.at_walls[:, own],
            )

    def corrected(self, charge: np.ndarray) -> np.ndarray:
        """From the plain modes of ρ to those for Gauss's law."""
        return charge + (self.change @ self._add_up(self.at_walls @ self._lines(charge))).ravel()

    def for_corrected(self, weights: np.ndarray) -> np.ndarray:
        """The weights that give of corrected modes the sum which these `weights` give of the plain ones."""
        return weights + (self.at_walls.T @ self._add_up(self.undoing.T @ self._lines(weights))).ravel()

    def _lines(self, modes: np.ndarray) -> np.ndarray:
        return modes.reshape(len(self.change), len(modes) // len(self.change) if len(self.change) else 1)
