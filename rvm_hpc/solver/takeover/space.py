"""From one simulation's points of space to another's, a few columns at a time."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rvm_hpc.numerics.regridding import CellMap, Resampling, along, by_fourier_series, by_sines_or_cosines
from rvm_hpc.parallel.columns import WholeColumns
from rvm_hpc.solver.stepper import Stepper

_PIECE = 2**18  # values that a rank resamples at once, unless one column is more

Resamplings = Sequence[Resampling | None]  # for each axis


class SpaceTransfer:
    """Values go from (the old rows of this rank, columns) to (its new rows, columns). All is collective.

    Between its nodes, a function is taken to be what the earlier run took it to be. The fields are series. So
    is f under spectral streaming, but under local streaming it is interpolated locally, so that a vacuum
    stays empty.
    """

    def __init__(self, old: Stepper, new: Stepper) -> None:
        case, world = old.context.case, new.context.world
        self._old, self._new = old.context.mesh, new.context.mesh
        self._source, self._target = (WholeColumns(world, one.advection.rows) for one in (old, new))
        self.width = world.size * max(1, _PIECE // max(self._old.size, self._new.size))
        """The most columns to move at once."""
        self._counts = list(zip(self._old.shape, self._new.shape, strict=True))
        self._series = [None if n == m else partial(by_fourier_series, m) for n, m in self._counts]
        self._of_f: list[Resampling | None] = list(self._series)
        if old.advection.is_local:
            self._of_f = [None if n == m else _periodic(n, m) for n, m in self._counts]
        # For each species: the map along x within each column, and any map to the column of opposite px.
        self._along_x = {
            name: _between_walls(*self._counts[0], ends) if ends and self._of_f[0] else (self._of_f[0], None)
            for name, ends in zip(case.species, map(case.ends_of, case.species), strict=True)
        }

    def particles(self, values: np.ndarray, species: str) -> tuple[np.ndarray, np.ndarray | None]:
        """Columns of f, and what their images in a reflecting wall add to the columns of opposite px."""
        within, of_images = self._along_x[species]
        images = self._move(values, [of_images, *self._of_f[1:]]) if of_images else None
        return self._move(values, [within, *self._of_f[1:]]), images

    def density(self, values: np.ndarray) -> np.ndarray:
        """Move a density in the way that the f which it is the sum of is moved."""
        moved, images = self.particles(values[:, None], next(iter(self._along_x)))  # the same for any species
        return moved[:, 0] if images is None else moved[:, 0] + images[:, 0]

    def field(self, values: np.ndarray, parities: tuple[int, ...]) -> np.ndarray:
        components = []
        for component, parity in zip(values.T, parities, strict=True):
            series: list[Resampling | None] = list(self._series)
            if self._new.has_walls and series[0]:
                series[0] = partial(by_sines_or_cosines, self._new.shape[0], parity)
            components.append(self._move(component[:, None], series))
        return np.hstack(components)

    def _move(self, values: np.ndarray, resamplings: Resamplings) -> np.ndarray:
        whole = self._source.collect(values)
        own = whole.shape[1]
        whole = whole.reshape(*self._old.shape, own)
        for axis, resampling in enumerate(resamplings if own else ()):
            whole = along(axis, resampling, whole)
        return self._target.hand_back(whole.reshape(self._new.size, own), values.shape[1])


def _periodic(old: int, new: int) -> Resampling:
    cells = CellMap(-old / new / 2, old / new, new)
    return cells.reading(cells.nodes % old, old)


def _between_walls(old: int, new: int, ends: tuple[str, ...]) -> tuple[Resampling, Resampling | None]:
    """f is mirrored in x at each wall, so that none leaves the box. A reflecting one mirrors px too.

    Returns the map within each column, and any map from a column to that of the opposite px.
    """
    cells = CellMap(-0.5, old / new, new)
    in_period = cells.nodes % (2 * old)
    nodes = np.minimum(in_period, 2 * old - 1 - in_period)
    is_image = (in_period >= old) & np.where(cells.nodes < 0, *(end == "reflecting" for end in ends))
    of_images = cells.reading(nodes, old, is_image) if is_image.any() else None
    return cells.reading(nodes, old, ~is_image), of_images
