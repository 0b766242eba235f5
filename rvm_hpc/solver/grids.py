"""The grids of space and momentum."""

from functools import cached_property
from itertools import product
from math import prod
from typing import Protocol

import numpy as np

from rvm_hpc.case import Species


class _Box(Protocol):
    @property
    def length(self) -> tuple[float, ...]: ...
    @property
    def points(self) -> tuple[int, ...]: ...


class SpaceGrid:
    """A periodic box and its Fourier modes.

    Of each pair ±k only one is kept, and no Nyquist mode. Mode 0 is k = 0. The modes come in `runs`
    that count up along the longest axis, so that a kernel gets their phases by recurrence.
    A value is the sum over all ±k of its modes times exp(ik·x).
    """

    def __init__(self, space: _Box) -> None:
        self.shape = tuple(space.points)
        self.length = tuple(space.length)
        self.size = prod(self.shape)
        self.volume = prod(self.length)
        self.axes = [np.arange(n) * length / n for n, length in zip(self.shape, self.length, strict=True)]
        self.run_axis = int(np.argmax(self.shape))
        runs = [run for run in self._runs() if len(run)]
        self.runs = np.cumsum([0, *map(len, runs)])
        self.numbers = np.concatenate(runs)
        self.k = np.zeros((len(self.numbers), 3))
        self.k[:, : len(self.shape)] = 2 * np.pi * self.numbers / self.length
        self.wavenumber = np.linalg.norm(self.k, axis=1)

    def _runs(self) -> list[np.ndarray]:
        highest = [(n - 1) // 2 for n in self.shape]
        count = highest[self.run_axis] + 1
        highest[self.run_axis] = 0
        origin = (0,) * len(self.shape)
        starts = sorted(product(*(range(-m, m + 1) for m in highest)), key=any)
        step = np.eye(len(self.shape), dtype=np.int64)[self.run_axis]
        return [start + np.arange(start < origin, count)[:, None] * step for start in starts]

    def coordinates(self, rows: range) -> dict[str, np.ndarray]:
        """Where the given flattened points are."""
        indices = np.unravel_index(np.arange(rows.start, rows.stop, rows.step), self.shape)
        return {name: axis[i] for name, axis, i in zip("xyz", self.axes, indices, strict=False)}

    def to_modes(self, values: np.ndarray) -> np.ndarray:
        """The kept modes of one real value at every point, flattened or not."""
        return np.fft.fftn(values.reshape(self.shape))[tuple(self.numbers.T)] / self.size

    def to_points(self, modes: np.ndarray) -> np.ndarray:
        spectrum = np.zeros(self.shape, complex)
        spectrum[tuple(-self.numbers.T)] = modes.conj()
        spectrum[tuple(self.numbers.T)] = modes
        return np.fft.ifftn(spectrum).real * self.size

    def integrate_product(self, a: np.ndarray, b: np.ndarray) -> float:
        """∫ a·b over the box, from their modes. Every mode but the first stands for a pair."""
        return self.volume * float(2 * np.vdot(a, b).real - np.vdot(a[0], b[0]).real)

    def in_frames(self, vector: np.ndarray) -> np.ndarray:
        """The modes (modes, direction) of a real vector (3, points), along each mode's frame."""
        return np.einsum("mda,am->md", self.frames, [self.to_modes(component) for component in vector])

    @cached_property
    def frames(self) -> np.ndarray:
        """For each mode a right-handed frame, as rows: along k, then two directions across it.

        For k in the xy-plane the last is z exactly, so fields that cannot exist there stay 0.
        """
        along = _unit(self.k, otherwise=(1, 0, 0))
        across = _unit(np.cross((0, 0, 1), along), otherwise=(1, 0, 0))
        last = _unit(np.cross(along, across), otherwise=(0, 0, 1))
        return np.stack([along, across, last], axis=1)


def _unit(vectors: np.ndarray, otherwise: tuple[int, int, int]) -> np.ndarray:
    vectors = np.where(vectors.any(axis=1, keepdims=True), vectors, otherwise)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


class MomentumGrid:
    """A species' box of momentum, with nodes at the centres of its cells."""

    def __init__(self, species: Species) -> None:
        self.shape = tuple(species.points)
        self.size = prod(self.shape)
        edges = list(zip(species.p_min, species.p_max, self.shape, strict=True))
        self.spacing = tuple((high - low) / n for low, high, n in edges)
        self.axes = [low + (np.arange(n) + 0.5) * (high - low) / n for low, high, n in edges]
        self.cell_volume = prod(self.spacing)

    def momenta(self, columns: slice) -> np.ndarray:
        """The nodes (dimensions, columns) of the given flattened points."""
        indices = np.unravel_index(np.arange(*columns.indices(self.size)), self.shape)
        return np.array([axis[i] for axis, i in zip(self.axes, indices, strict=True)])
