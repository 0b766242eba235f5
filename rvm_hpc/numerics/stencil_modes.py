"""The Fourier modes in which the fields are solved beside local advection."""

from collections.abc import Sequence
from math import factorial

import numpy as np

from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.modes import Modes


def held_numbers(mesh: Mesh) -> list[np.ndarray]:
    """The mode numbers along each axis. There is no Nyquist mode, and the last axis has no negative ones."""
    highest = [(n - 1) // 2 for n in mesh.period_shape]
    return [np.arange(-m, m + 1) for m in highest[:-1]] + [np.arange(highest[-1] + 1)]


class StencilModes(Modes):
    """A block of the `held_numbers`, in C order, with k along the stencil's modified wavenumber κ.

    A drift across k would otherwise have a divergence under the stencil, and feed an instability.
    """

    def __init__(self, mesh: Mesh, degree: int, block: Sequence[range | np.ndarray] | None = None) -> None:
        held = held_numbers(mesh)
        along = held if block is None else [whole[part] for whole, part in zip(held, block, strict=True)]
        numbers = np.stack(np.meshgrid(*along, indexing="ij"), axis=-1).reshape(-1, len(held))
        k = 2 * np.pi * numbers / (np.array(mesh.period_shape) * mesh.spacing)
        weights = mesh.volume * np.where(numbers[:, -1] > 0, 2.0, 1.0)
        kappa = modified_wavenumber(k * mesh.spacing, degree) / mesh.spacing
        size, modified_size = (np.linalg.norm(vector, axis=1, keepdims=True) for vector in (k, kappa))
        super().__init__(numbers, kappa / np.where(size > 0, modified_size, 1.0) * size, weights)
        self._true_k = k

    def exact(self) -> Modes:
        return Modes(self.numbers, self._true_k, self.weights)


def modified_wavenumber(angle: np.ndarray, degree: int) -> np.ndarray:
    """κΔx of the centred first difference on `degree` + 2 nodes, for `angle` = kΔx."""
    m, total = (degree + 1) // 2, np.zeros_like(angle)
    for j in range(1, m + 1):
        weight = (-1) ** (j + 1) * factorial(m) ** 2 / (j * factorial(m - j) * factorial(m + j))
        total += 2 * weight * np.sin(j * angle)
    return total
