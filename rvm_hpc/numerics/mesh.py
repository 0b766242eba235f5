"""Where the nodes of space and of momentum are. Nothing else works that out."""

from math import prod

import numpy as np

from rvm_hpc.case import Case, Species
from rvm_hpc.case.names import SPACE_AXES

Rows = range | np.ndarray  # points of space, by their numbers in C order


class Mesh:
    """The box of space of a case, on its own grid or on one of other `points`.

    Between walls the nodes along x are the centres of cells, and a period is the box and its image.
    """

    def __init__(self, case: Case, points: tuple[int, ...] | None = None) -> None:
        self.shape = tuple(points or case.space.points)
        self.length = tuple(case.space.length)
        self.size = prod(self.shape)
        self.volume = prod(self.length)
        self.spacing = tuple(length / n for length, n in zip(self.length, self.shape, strict=True))
        self.has_walls = case.boundary is not None
        self._planes = case.detector.x if case.detector else ()
        self.period_shape = (self.shape[0] * (1 + self.has_walls), *self.shape[1:])

    def position(self, axis: int, index: np.ndarray) -> np.ndarray:
        """Of the nodes with this index along an axis. A fraction lies between two."""
        return (index + 0.5 * (self.has_walls and axis == 0)) * self.length[axis] / self.shape[axis]

    @property
    def axes(self) -> list[np.ndarray]:
        return [self.position(axis, np.arange(n)) for axis, n in enumerate(self.shape)]

    @property
    def planes(self) -> np.ndarray:
        """The x of the nodes that are nearest to the detector's planes, each once."""
        nodes = self.axes[0]
        return np.unique([nodes[np.abs(nodes - x).argmin()] for x in self._planes])

    def coordinates(self, rows: Rows | None = None) -> dict[str, np.ndarray]:
        """Where the given points are, or all of them."""
        indices = np.unravel_index(np.arange(self.size) if rows is None else np.array(rows, int), self.shape)
        return {SPACE_AXES[axis]: self.position(axis, index) for axis, index in enumerate(indices)}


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
