"""How local advection cuts a case up: blocks of space, tiles of columns, and how far the halos reach."""

from math import ceil, prod

import numpy as np

from rvm_hpc.case import Case, Species
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.schemes import substeps
from rvm_hpc.parallel.blocks import with_small_halos
from rvm_hpc.parallel.layout import WIDEST_STRIP, Layout

_CHUNK = 2**17  # numbers of f to compute while one message travels
_CHUNKS = 12  # enough for nearly all messages to be hidden
_BUFFERS = 0.08  # of a rank's f, at most, for the three buffers of halos


class Cutting:
    """It needs no ranks to exist, so that `check` can use it too."""

    def __init__(self, case: Case, ranks: int) -> None:
        self.case, self.mesh, self.ranks = case, Mesh(case), ranks
        self.inverse_spacing = np.zeros(3)
        self.inverse_spacing[: case.space.dims] = np.greater(self.mesh.shape, 1) / np.array(self.mesh.spacing)
        scheme = substeps(case.scheme, case.time.step, np.zeros(1))
        following = [*scheme[1:], scheme[0]]
        self.passes = [
            (this.after.length, this.after.length + then.before.length)
            for this, then in zip(scheme, following, strict=True)
        ]
        lengths = [length for one in self.passes for length in one]
        self.widest = {name: self.reach(one, lengths) for name, one in case.species.items()}
        self.widest_of_all = np.max(list(self.widest.values()), axis=0)
        self._widths = self.widest_of_all.sum(axis=1)[: case.space.dims]
        self.blocks = with_small_halos(self.mesh.shape, ranks, self._widths.tolist())
        self.largest_block = tuple(map(len, self.blocks.of(0)))

    def reach(self, species: Species, lengths: list[float], columns: range | None = None) -> np.ndarray:
        """The halos (3, below or above) that shifts over these times need, for some columns or for all.

        Half a stencil is needed on both sides, and the whole cells that are crossed on the upwind side.
        """
        speeds = np.zeros((3, 2))
        speeds[: len(species.points)] = _extreme_velocities(species, self.case.physics.inverse_c2, columns)
        cells = speeds[:, :, None] * np.array(lengths) * self.inverse_spacing[:, None, None] * (1 + 1e-9)
        upwind = np.stack([cells.max(axis=(1, 2)), -cells.min(axis=(1, 2))], axis=1).clip(0, 2**40)
        half_stencil = (self.case.scheme.space_interpolation + 1) // 2
        return (half_stencil + upwind.astype(np.int64)) * (self.inverse_spacing[:, None] > 0)

    def tile_width(self, species: Species, workers: int) -> int:
        """On several ranks a tile is also what one message holds."""
        columns, rows = prod(species.points), prod(self.largest_block)
        if self.ranks == 1:
            # Output copies a tile, so a large f has many. Under three strips they would slow the kick.
            tiles = max(min(rows * columns // _CHUNK, _CHUNKS), 1)
            strips = max(ceil(columns / (tiles * WIDEST_STRIP)) | 1, 3)
            return min(Layout(rows, columns, 1).tile_width, WIDEST_STRIP * strips)
        halo = self.blocks.halo_points(self._widths.tolist())
        small_buffers = min(ceil(3 * halo / rows / _BUFFERS), 8 * halo * columns // _CHUNK)
        tiles = max(min(rows * columns // _CHUNK, _CHUNKS), small_buffers, 1)
        strips = workers * ceil(columns / (tiles * workers * WIDEST_STRIP))
        # Rows a power of two apart would fight over the same few cache sets.
        return WIDEST_STRIP * (strips + workers * (strips % 8 == 0 and workers % 8 > 0))


def _extreme_velocities(species: Species, inverse_c2: float, columns: range | None) -> np.ndarray:
    """Bounds (axes, lowest or highest) on v, from the smallest box of nodes around the columns."""
    shape = np.array(species.points)
    columns = columns or range(prod(species.points))
    ends = np.array(np.unravel_index([columns[0], columns[-1]], species.points))
    wraps = np.concatenate([[False], np.logical_or.accumulate(ends[:-1, 0] != ends[:-1, 1])])
    ends[wraps] = np.stack([0 * shape, shape - 1], axis=1)[wraps]
    low, high = np.array(species.p_min)[:, None], np.array(species.p_max)[:, None]
    p = low + (ends + 0.5) * (high - low) / shape[:, None]
    return p / np.sqrt(1 + p**2 * inverse_c2)
