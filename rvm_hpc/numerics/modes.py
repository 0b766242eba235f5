"""Fourier modes of the box. A value is the sum over all ±k of its modes times exp(ik·x)."""

from functools import cached_property
from itertools import product

import numpy as np

from rvm_hpc.numerics.mesh import Mesh

_TURN = np.array([0, -1j, 1j])


class Modes:
    """Any list of modes, in any order.

    `weights` turn a sum over them into an integral over the box. A mode that also stands for its opposite
    weighs twice as much.
    """

    def __init__(self, numbers: np.ndarray, k: np.ndarray, weights: np.ndarray) -> None:
        self.numbers, self.weights = numbers, weights
        self.k = np.pad(k, ((0, 0), (0, 3 - k.shape[1])))
        self.wavenumber = np.linalg.norm(self.k, axis=1)
        self.is_mean = self.wavenumber == 0
        self.mean = np.flatnonzero(self.is_mean)  # its number. Only one rank has it, if modes are shared
        self.inverse_wavenumber = 1 / np.where(self.is_mean, np.inf, self.wavenumber)

    def __len__(self) -> int:
        return len(self.numbers)

    def exact(self) -> "Modes":
        """These modes with their true k. That differs from `k` where a stencil has modified it."""
        return self

    def integrate_product(self, a: np.ndarray, b: np.ndarray) -> float:
        """These modes' share of ∫ a·b over the box, for two vectors given as (modes, direction)."""
        return float(np.vdot(a, b * self.weights[:, None]).real)

    def to_frames(self, vector: np.ndarray) -> np.ndarray:
        """From (modes, Cartesian axis) to (modes, direction)."""
        return np.einsum("mda,ma->md", self.frames, vector)

    def from_frames(self, vector: np.ndarray) -> np.ndarray:
        """From (modes, direction) to (modes, Cartesian axis)."""
        return np.einsum("mda,md->ma", self.frames, vector)

    def magnetic_from_frames(self, h: np.ndarray) -> np.ndarray:
        """From H (modes, direction) to cB (modes, Cartesian axis)."""
        return self.from_frames(self._turned(h))

    def magnetic_to_frames(self, cb: np.ndarray) -> np.ndarray:
        """From cB (modes, Cartesian axis) to H (modes, direction), which drops any part along k."""
        return self._turned(self.to_frames(cb))

    def _turned(self, vector: np.ndarray) -> np.ndarray:
        """i k̂ × a vector (modes, direction), which takes H to cB and back. The mean stays as it is."""
        turned = vector[:, [0, 2, 1]] * _TURN
        turned[self.mean] = vector[self.mean]
        return turned

    @cached_property
    def frames(self) -> np.ndarray:
        """For each mode three right-handed directions: along k, then two across it.

        For k in the xy-plane the last is z exactly, so fields that cannot exist there stay 0.
        """
        along = _unit(self.k, otherwise=(1, 0, 0))
        across = _unit(np.cross((0, 0, 1), along), otherwise=(1, 0, 0))
        last = _unit(np.cross(along, across), otherwise=(0, 0, 1))
        return np.stack([along, across, last], axis=1)


def _unit(vectors: np.ndarray, otherwise: tuple[int, int, int]) -> np.ndarray:
    """Each vector over its length, with `otherwise` in the place of any that is 0."""
    vectors = np.where(vectors.any(axis=1, keepdims=True), vectors, otherwise)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


class SpectralModes(Modes):
    """One of each pair ±k of a periodic box, and no Nyquist mode. The first is k = 0.

    They come in `runs` that count up along the longest axis, so that spectral advection gets their phases
    by recurrence. Checkpoints hold the fields in this order.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self.run_axis = int(np.argmax(mesh.shape))
        runs = [run for run in self._runs() if len(run)]
        self.runs = np.cumsum([0, *map(len, runs)])
        numbers = np.concatenate(runs)
        super().__init__(
            numbers, 2 * np.pi * numbers / mesh.length, mesh.volume * np.where(numbers.any(axis=1), 2, 1)
        )

    def _runs(self) -> list[np.ndarray]:
        """The mode numbers (modes, axis) of each run."""
        highest = [(n - 1) // 2 for n in self._mesh.shape]
        count = highest[self.run_axis] + 1
        highest[self.run_axis] = 0
        origin = (0,) * len(highest)
        starts = sorted(product(*(range(-m, m + 1) for m in highest)), key=any)
        step = np.eye(len(highest), dtype=np.int64)[self.run_axis]
        # Where the number along the run is 0, only one of each pair of opposite starts is kept.
        return [start + np.arange(1 if start < origin else 0, count)[:, None] * step for start in starts]

    def of(self, values: np.ndarray) -> np.ndarray:
        """The modes of one real value at every point, flattened or not."""
        return np.fft.fftn(values.reshape(self._mesh.shape))[tuple(self.numbers.T)] / self._mesh.size
