"""A basis: the modes in which fields are solved, and the transforms between them and points of space."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from rvm_hpc.kernels.compile import STRIP
from rvm_hpc.kernels.fft import make_plan, modes_to_points, points_to_modes
from rvm_hpc.kernels.memory import aligned_zeros
from rvm_hpc.numerics.mesh import Mesh, Rows
from rvm_hpc.numerics.modes import Modes
from rvm_hpc.solver.context import Call


class Basis(ABC):
    """Values are real and (`rows`, n); their amplitudes are complex and (`modes`, n)."""

    def __init__(self, modes: Modes, rows: Rows, shape: tuple[int, ...]) -> None:
        self.modes, self.rows, self.shape = modes, rows, shape
        self._transforms = cache(self._bind_both)

    @abstractmethod
    def bind_forward(self, values: np.ndarray, amplitudes: np.ndarray) -> Call: ...

    @abstractmethod
    def bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray) -> Call: ...

    def total(self, share: float) -> float:
        """From a sum over this rank's modes, the sum over all."""
        return share

    def largest(self, value: float) -> float:
        """From the largest value at `rows`, the largest in the box."""
        return value

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        """A formula that fails at some of `rows` in this block fails on every rank."""
        yield

    def to_modes(self, values: np.ndarray) -> np.ndarray:
        own_values, amplitudes, forward, _ = self._transforms(values.shape[1])
        own_values[...] = values
        forward()
        return amplitudes.copy()

    def to_points(self, amplitudes: np.ndarray) -> np.ndarray:
        values, own_amplitudes, _, inverse = self._transforms(amplitudes.shape[1])
        own_amplitudes[...] = amplitudes
        inverse()
        return values.copy()

    def _bind_both(self, count: int) -> tuple[np.ndarray, np.ndarray, Callable[[], None], Callable[[], None]]:
        values, amplitudes = np.zeros((len(self.rows), count)), np.zeros((len(self.modes), count), complex)
        return (
            values,
            amplitudes,
            self.bind_forward(values, amplitudes),
            self.bind_inverse(amplitudes, values),
        )


class WholeBox(Basis):
    """Every rank has all modes and all points, so nothing here needs another rank."""

    def __init__(self, mesh: Mesh, modes: Modes) -> None:
        super().__init__(modes, range(mesh.size), mesh.shape)
        self.plan = make_plan(mesh.shape, modes.numbers)
        self._scratch = aligned_zeros((self.plan.scratch_entries * STRIP,))
        self._transforms(1)  # compiles them while the ranks still take turns

    def bind_forward(self, values: np.ndarray, amplitudes: np.ndarray) -> Call:
        return points_to_modes.bind(self.plan, values, amplitudes, self._scratch)

    def bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray) -> Call:
        return modes_to_points.bind(self.plan, amplitudes, values, self._scratch)
