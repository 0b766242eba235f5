"""Gauss's law to second order where there is charge at a conducting wall.

That charge's image is opposite, so ρ jumps at the wall. On a grid the jump is aliased, and the series of its
field ripples in proportion to Δx. The field of a ρ that is a line in x is known exactly, though. So the modes
of the line through ρ's values at the two walls are replaced by those that give its exact field at the nodes.
What is left has no jump, and stays a series.
"""

import numpy as np

from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.stencil_modes import held_numbers

# From the three end cells to the wall. It is exact for a line, and blind to the dropped Nyquist mode.
_TO_WALL = np.array([1.0, 0.5, -0.5])


class WallCharge:
    """The arrays that it takes are (modes, …), with all modes along x, and that axis the slowest."""

    def __init__(self, mesh: Mesh) -> None:
        numbers, points = held_numbers(mesh)[0], mesh.shape[0]
        angles, x = np.pi * numbers / points, (np.arange(points) + 0.5) / points

        def modes(values: np.ndarray, parity: int) -> np.ndarray:
            return np.fft.fft(np.hstack([values, parity * values[:, ::-1]]), norm="forward")[:, numbers].T

        # The lines that are 1 at one wall and 0 at the other, and their fields in a box of unit length.
        lines, fields = np.array([1 - x, x]), np.array([x - x**2 / 2, x**2 / 2])
        self._change = 1j * np.pi * numbers[:, None] * modes(fields, 1) - modes(lines, -1)  # (modes, wall)
        if points <= len(_TO_WALL):
            self._change[...] = 0

        # A mode and its opposite make a sine, so the positive ones tell the values at the end cells.
        cells = np.arange(len(_TO_WALL))
        sines = np.sin((np.array([cells, points - 1 - cells])[:, :, None] + 0.5) * angles)
        self._at_walls = (_TO_WALL @ sines) * 2j * np.exp(-0.5j * angles) * (numbers > 0)  # (wall, modes)
        self._undoing = -self._change @ np.linalg.inv(np.eye(2) + self._at_walls @ self._change)

    def correct(self, amplitudes: np.ndarray, is_charge: np.ndarray | float = 1.0) -> None:
        """In place, from ρ's plain modes to those for Gauss's law. `is_charge` is along the last axis."""
        self._add(self._change, amplitudes, is_charge)

    def undo(self, amplitudes: np.ndarray, is_charge: np.ndarray | float = 1.0) -> None:
        self._add(self._undoing, amplitudes, is_charge)

    def for_corrected(self, weights: np.ndarray) -> np.ndarray:
        """The weights that give of corrected modes the sum which these `weights` give of the plain ones."""
        lines = weights.reshape(len(self._change), weights.size // len(self._change))
        return weights + (self._at_walls.T @ (self._undoing.T @ lines)).ravel()

    def _add(self, change: np.ndarray, amplitudes: np.ndarray, is_charge: np.ndarray | float) -> None:
        added = change @ (self._at_walls @ amplitudes.reshape(len(change), amplitudes.size // len(change)))
        amplitudes += added.reshape(amplitudes.shape) * is_charge
