"""The transforms of canonical momentum, for vectors across x, which between walls are odd about them.

Values are (y or z, `points`), and their modes (y or z, modes) are those of the basis. All is collective.
"""

from abc import ABC, abstractmethod

import numpy as np

from rvm_hpc.numerics.canonical import Series, as_slice
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.context import Context


class TransverseSeries(ABC):
    """This rank works on so many `points`, among which its block is `own`.

    A potential at points is (points, 4): Ay, Az, ∂x Ay and ∂x Az.
    """

    points: int
    own: slice

    def __init__(self, context: Context, basis: Basis) -> None:
        self._context, self._basis = context, basis
        k = basis.modes.k[:, 0]
        self._with_slope = np.array([np.ones(len(k)), 1j * k])[:, None]
        self._to_face_below = np.exp(-0.5j * k * context.mesh.spacing[0])

    @abstractmethod
    def to_modes(self, values: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def to_points(self, modes: np.ndarray) -> np.ndarray:
        """They may have further axes in front."""

    @abstractmethod
    def complete(self, values: np.ndarray) -> None:
        """Given values (`points`, …) that are 0 beyond this rank's block, bring in those of the others."""

    @abstractmethod
    def mean(self, values: np.ndarray) -> float:
        """Over the box."""

    @abstractmethod
    def midrange(self, values: np.ndarray) -> np.ndarray:
        """Halfway between each component's extremes in the box, as (y or z, 1)."""

    @abstractmethod
    def _at_rows_and_faces(self, modes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values at the block's points, at the faces below them, and at the face above the last."""

    def fill(self, at_rows: np.ndarray, modes: np.ndarray) -> None:
        """Give the block its potential."""
        _as_modes_lie(at_rows)[:, : len(modes)] = self.to_points(self._with_slope * modes)[..., self.own]

    def fill_with_faces(self, at_rows: np.ndarray, at_faces: np.ndarray, modes: np.ndarray) -> None:
        """And also the faces below each of its points and above the last."""
        rows, faces = _as_modes_lie(at_rows)[:, : len(modes)], _as_modes_lie(at_faces)[:, : len(modes)]
        rows[:], faces[..., :-1], faces[..., -1] = self._at_rows_and_faces(self._with_slope * modes)
        mesh, block = self._context.mesh, as_slice(self._basis.rows)
        if mesh.has_walls:  # A is 0 there. With no slope, a wall reflects exactly what it receives
            if block.start == 0:
                at_faces[0] = 0.0
            if block.stop == mesh.size:
                at_faces[-1] = 0.0


def _as_modes_lie(potential: np.ndarray) -> np.ndarray:
    """A view of it as (A or its slope, y or z, rows)."""
    return potential.T.reshape(2, 2, -1)


class WholeSeries(TransverseSeries):
    """Every rank works on all points, so its transforms need no other rank."""

    def __init__(self, context: Context, basis: Basis) -> None:
        super().__init__(context, basis)
        self.points, self.own, self._series = context.mesh.size, as_slice(basis.rows), Series(context.mesh)

    def to_modes(self, values: np.ndarray) -> np.ndarray:
        return self._series.to_modes(values)

    def to_points(self, modes: np.ndarray) -> np.ndarray:
        return self._series.to_points(modes)

    def complete(self, values: np.ndarray) -> None:
        if self._context.world.size > 1:
            self._context.stopwatch.lap("fields")
            self._context.world.sum_in_place(values)
            self._context.stopwatch.lap("allreduce")

    def mean(self, values: np.ndarray) -> float:
        return float(values.mean())

    def midrange(self, values: np.ndarray) -> np.ndarray:
        return (values.min(axis=1, keepdims=True) + values.max(axis=1, keepdims=True)) / 2

    def _at_rows_and_faces(self, modes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        faces, own = self.to_points(modes * self._to_face_below), self.own
        return self.to_points(modes)[..., own], faces[..., own], faces[..., own.stop % self.points]


class SharedSeries(TransverseSeries):
    """A rank works on its own block alone."""

    def __init__(self, context: Context, basis: Basis) -> None:
        super().__init__(context, basis)
        self.points, self.own = len(basis.rows), slice(None)
        below = self._to_face_below
        self._to_places = np.array([np.ones_like(below), below, below.conj()])[:, None, None]

    def to_modes(self, values: np.ndarray) -> np.ndarray:
        return self._basis.to_modes(values.T, (-1,) * len(values)).T

    def to_points(self, modes: np.ndarray) -> np.ndarray:
        *components, count = modes.shape
        values = self._basis.to_points(modes.reshape(int(np.prod(components)), count).T)
        return values.T.reshape(*components, self.points)

    def complete(self, values: np.ndarray) -> None:
        pass

    def mean(self, values: np.ndarray) -> float:
        return self._basis.total(float(values.sum())) / self._context.mesh.size

    def midrange(self, values: np.ndarray) -> np.ndarray:
        both_ways = np.array([values, -values]).max(axis=2, keepdims=True, initial=-np.inf)
        highest, less_lowest = self._context.world.largest_of(np.ascontiguousarray(both_ways))
        return (highest - less_lowest) / 2

    def _at_rows_and_faces(self, modes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, below, above = self.to_points(self._to_places * modes)
        return rows, below, above[..., -1:].sum(axis=-1)  # a block may be empty


def series_for(context: Context, basis: Basis) -> TransverseSeries:
    return (SharedSeries if basis.is_shared else WholeSeries)(context, basis)
