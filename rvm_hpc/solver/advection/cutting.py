"""How local advection cuts a case up: blocks of space, tiles of columns, and how far the halos reach."""

from collections.abc import Iterable, Mapping
from math import ceil, prod

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.mesh import Mesh, MomentumGrid, case_grids
from rvm_hpc.parallel.blocks import Blocks, by_work, with_small_halos
from rvm_hpc.parallel.layout import Layout
from rvm_hpc.solver.advection.workload import work_along
from rvm_hpc.solver.substeps import steady_substeps

_TILE_NUMBERS = 2**17  # of f: enough to compute while one message travels
_ENOUGH_TILES = 12  # for nearly all messages to be hidden
_BUFFER_SHARE = 0.08  # of a rank's f, at most, for the three buffers of halos


class Cutting:
    """It is made for the case's step, and needs no ranks to exist, so that `check` can use it too.

    A reach is how many cells the halos need, as (3 axes, below or above).
    """

    def __init__(self, case: Case, ranks: int, grids: Mapping[str, MomentumGrid] | None = None) -> None:
        self.case, self.mesh, self.ranks = case, Mesh(case), ranks
        self.grids = grids or case_grids(case)
        self.cells_per_length = np.zeros(3)  # 1/Δx, or 0 along an axis with nothing to shift
        for axis, (points, spacing) in enumerate(zip(self.mesh.shape, self.mesh.spacing, strict=True)):
            self.cells_per_length[axis] = 1 / spacing if points > 1 else 0.0
        updates = [substep.updates for substep in steady_substeps(case.scheme, case.time.step)]
        # For each pass of a step, the times to its middle and to its end.
        self.passes = [(first.length, first.length + second.length) for first, second in updates]
        lengths = [length for one in self.passes for length in one]
        self.widest = {name: self.reach(grid, lengths) for name, grid in self.grids.items()}
        self.widest_of_all = np.max(list(self.widest.values()), axis=0)
        # The blocks suit the case's own grids, so that a rank keeps its points when the grids change.
        at_first = np.max([self.reach(grid, lengths) for grid in case_grids(case).values()], axis=0)
        self.blocks = self._cut(self.widths(at_first))
        self.largest_block = self.blocks.largest

    def _cut(self, widths: list[int]) -> Blocks:
        scheme, mesh = self.case.scheme, self.mesh
        keeps_vacuum_empty = scheme.positive or scheme.is_canonical
        if self.ranks == 1 or scheme.blocks == "even" or not keeps_vacuum_empty:
            return with_small_halos(mesh.shape, self.ranks, widths)
        work = [work_along(self.case, mesh, axis) for axis in range(len(mesh.shape))]
        return by_work(work, self.ranks, widths)

    def reach(self, grid: MomentumGrid, lengths: Iterable[float], columns: range | None = None) -> np.ndarray:
        """What shifts over these times need, for some columns or for all.

        Half a stencil is needed on both sides, and the whole cells that are crossed on the upwind side.
        """
        speeds = np.zeros((3, 2))
        speeds[: len(grid.shape)] = _extreme_velocities(grid, self.case.physics.inverse_c2, columns)
        cells = speeds[:, :, None] * np.array(list(lengths)) * self.cells_per_length[:, None, None]
        cells *= 1 + 1e-5  # a kernel may round a whole number of cells upwards
        upwind = np.stack([cells.max(axis=(1, 2)), -cells.min(axis=(1, 2))], axis=1).clip(0, 2**40)
        half_stencil = (self.case.scheme.space_interpolation + 1) // 2
        return (half_stencil + upwind.astype(np.int64)) * (self.cells_per_length[:, None] > 0)

    def widths(self, reach: np.ndarray) -> list[int]:
        """Of both halos together, along each axis of space."""
        return reach.sum(axis=1)[: len(self.mesh.shape)].tolist()

    def tile_width(self, grid: MomentumGrid, threads: int) -> int:
        """On several ranks a tile is also what one message holds, so all must give the same `threads`."""
        columns, rows = grid.size, prod(self.largest_block)
        on_one_rank = Layout(rows, columns, 1, self.case.scheme.number_type)
        strip = on_one_rank.strip
        tiles = max(min(rows * columns // _TILE_NUMBERS, _ENOUGH_TILES), 1)
        if self.ranks == 1:
            # Output copies a tile, so a large f has many. Under three strips they would slow the kick.
            strips = max(ceil(columns / (tiles * strip)) | 1, 3)
            return min(on_one_rank.tile_width, strip * strips)
        halo = self.blocks.halo_points(self.widths(self.widest_of_all))
        for_small_buffers = ceil(3 * halo / rows / _BUFFER_SHARE)
        for_large_messages = 8 * halo * columns // _TILE_NUMBERS
        tiles = max(tiles, min(for_small_buffers, for_large_messages))
        strips = threads * ceil(columns / (tiles * threads * strip))
        if strips % 8 == 0 and threads % 8:  # rows a power of two apart would fight over a few cache sets
            strips += threads
        return strip * strips


def _extreme_velocities(grid: MomentumGrid, inverse_c2: float, columns: range | None) -> np.ndarray:
    """Bounds (axes, lowest or highest) on v, from the smallest box of nodes around the columns."""
    columns = columns or range(grid.size)
    ends = np.array(np.unravel_index([columns[0], columns[-1]], grid.shape))
    # Once the first and last column differ along one axis, those between them cover all of the later axes.
    is_covered = np.concatenate([[False], np.logical_or.accumulate(ends[:-1, 0] != ends[:-1, 1])])
    p = np.array(
        [
            axis[[0, -1] if covered else own]
            for axis, own, covered in zip(grid.axes, ends, is_covered, strict=True)
        ]
    )
    return p / np.sqrt(1 + p**2 * inverse_c2)
