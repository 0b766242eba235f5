"""Where the nodes of space and of momentum are. Nothing else works that out."""

from collections.abc import Iterator
from math import isclose, prod
from typing import NamedTuple

import numpy as np

from rvm_hpc.case import Case, Species
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.case.schema.output import Region

Rows = range | np.ndarray  # points of space, by their numbers in C order

_COLUMNS_IN_SLAB = 2**14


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
        self._probes = case.output.probes
        self.period_shape = (2 * self.shape[0], *self.shape[1:]) if self.has_walls else self.shape

    def position(self, axis: int, index: np.ndarray) -> np.ndarray:
        """Where the nodes with this index are along an axis. An index with a fraction lies between two."""
        offset = 0.5 if self.has_walls and axis == 0 else 0.0
        return (index + offset) * self.length[axis] / self.shape[axis]

    @property
    def axes(self) -> list[np.ndarray]:
        return [self.position(axis, np.arange(n)) for axis, n in enumerate(self.shape)]

    @property
    def planes(self) -> np.ndarray:
        """The x of the nodes that are nearest to the detector's planes, each once."""
        nodes = self.axes[0]
        return np.unique([nodes[np.abs(nodes - x).argmin()] for x in self._planes])

    @property
    def probes(self) -> np.ndarray:
        """The numbers of the points of space that are nearest to the probes."""
        indices = [[self._nearest(*along) for along in enumerate(point)] for point in self._probes]
        return np.ravel_multi_index(tuple(np.transpose(indices)), self.shape)

    def _nearest(self, axis: int, position: float) -> int:
        """The index of a node. In a periodic box the first also stands for the far end."""
        cells = (position - self.position(axis, np.zeros(()))) / self.spacing[axis]
        index, count = int(np.floor(cells + 0.5)), self.shape[axis]
        return min(max(index, 0), count - 1) if self.has_walls and axis == 0 else index % count

    def inside(self, region: Region) -> list[range]:
        """Along each axis, the nodes from a region's start to just before its end. If none, the nearest."""
        indices = []
        for axis, (name, nodes) in enumerate(zip(SPACE_AXES, self.axes, strict=False)):
            low, high = region.get(name, (-np.inf, np.inf))
            first, end = np.searchsorted(nodes + 1e-9 * self.spacing[axis], (low, high)).tolist()
            if first == end:
                first = int(np.abs(nodes - (low + high) / 2).argmin())
                end = first + 1
            indices.append(range(first, end))
        return indices

    def places(self, rows: Rows, kept: list[range]) -> np.ndarray:
        """Where each of `rows` is among the `kept` nodes of every axis, as (axes, rows). −1 if it is not."""
        places = np.array(np.unravel_index(np.array(rows, int), self.shape))
        for index, nodes in zip(places, kept, strict=True):
            lookup = np.full(max(self.shape), -1)
            lookup[nodes] = range(len(nodes))
            index[:] = lookup[index]
        return np.where((places >= 0).all(axis=0), places, -1)

    def coordinates(self, rows: Rows | None = None) -> dict[str, np.ndarray]:
        """Where the given points are, or all of them."""
        indices = np.unravel_index(np.arange(self.size) if rows is None else np.array(rows, int), self.shape)
        return {SPACE_AXES[axis]: self.position(axis, index) for axis, index in enumerate(indices)}


class MomentumBox(NamedTuple):
    """The keys of a species that set its momentum grid."""

    p_min: tuple[float, ...]
    p_max: tuple[float, ...]
    points: tuple[int, ...]


class MomentumGrid:
    """A box of momentum, with nodes at the centres of its cells."""

    def __init__(self, box: Species | MomentumBox) -> None:
        self.box = MomentumBox(tuple(box.p_min), tuple(box.p_max), tuple(box.points))
        self.p_min, self.p_max, self.shape = self.box
        self.size = prod(self.shape)
        edges = list(zip(self.p_min, self.p_max, self.shape, strict=True))
        self.spacing = tuple((high - low) / n for low, high, n in edges)
        self.axes = [low + (np.arange(n) + 0.5) * (high - low) / n for low, high, n in edges]
        self.cell_volume = prod(self.spacing)

    @property
    def is_symmetric_in_px(self) -> bool:
        return isclose(self.p_min[0], -self.p_max[0], rel_tol=1e-12)

    def columns_with_px_reversed(self) -> np.ndarray:
        """For each column, that of its mirror image about the middle of the box in px."""
        return np.arange(self.size).reshape(self.shape)[::-1].ravel()

    def momenta(self, columns: slice | np.ndarray) -> np.ndarray:
        """The nodes (dimensions, columns) of the given flattened points."""
        numbers = np.arange(*columns.indices(self.size)) if isinstance(columns, slice) else columns
        indices = np.unravel_index(numbers, self.shape)
        return np.array([axis[i] for axis, i in zip(self.axes, indices, strict=True)])

    def slabs(self) -> Iterator[tuple[slice, tuple[np.ndarray, ...]]]:
        """A few px at a time: those columns, and their momenta along each axis, ready to broadcast.

        Work on the whole grid at once would take more memory than a rank's f, where that has few rows.
        """
        plane = self.size // self.shape[0]
        planes = max(_COLUMNS_IN_SLAB // plane, 1)
        for first in range(0, self.shape[0], planes):
            px = self.axes[0][first : first + planes]
            yield slice(first * plane, (first + len(px)) * plane), np.ix_(px, *self.axes[1:])


def case_grids(case: Case) -> dict[str, MomentumGrid]:
    """Each species' momentum grid at the start."""
    return {name: MomentumGrid(species) for name, species in case.species.items()}
