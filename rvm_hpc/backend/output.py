"""The kernels with which diagnostics and snapshots look at f, one tile of columns at a time."""

from collections.abc import Callable
from math import prod

import numpy as np

from rvm_hpc.backend.distribution import Distribution, box_of
from rvm_hpc.kernels.momentum import FIRST_NODE
from rvm_hpc.kernels.output.projection import project
from rvm_hpc.kernels.output.shells import count_in_shells, sharpen
from rvm_hpc.kernels.output.tile_sums import bind_tile_sums, tile_sums
from rvm_hpc.numerics.mesh import MomentumGrid

AddTile = Callable[[np.ndarray, int], None]  # takes a tile (rows, columns) and the number of its first column


class MomentSums:
    """For each row, the first `count` sums of f times 1, vᵢ, pᵢvⱼ for i ≤ j, K and Kvᵢ, with K = p²/(γ + 1).

    Momenta count from `origin`. If there are `chosen_rows`, `by_column` gets the sum of f over those.
    """

    def __init__(
        self,
        species: Distribution,
        origin: np.ndarray,
        count: int,
        chosen_rows: np.ndarray | None,
        threads: int,
    ) -> None:
        box, dims = box_of(species.grid), len(species.grid.shape)
        box[FIRST_NODE, :dims] -= origin
        self._count = count
        self._sums = tile_sums(
            box, species.inverse_c2, dims, (threads, len(species.rows), count), chosen_rows
        )
        self.by_column = self._sums.by_column[: species.grid.size]
        self.add: AddTile = bind_tile_sums(self._sums, species.f.tiles.dtype)

    def clear(self) -> None:
        self._sums.moments.fill(0.0)
        self._sums.by_column.fill(0.0)

    def by_row(self) -> np.ndarray:
        """As (count, rows)."""
        return self._sums.moments[..., : self._count].sum(axis=0).T


class Shells:
    """Counts a function of momentum in shells of |p|."""

    def __init__(self) -> None:
        self._sharpen = sharpen.bind_first(0, np.zeros((1, 1, 1)))
        self._count = count_in_shells.bind_first(
            0, np.zeros(1), np.zeros((3, 3)), 1, (0, 0), np.zeros(1), np.zeros(1)
        )

    def sharpen(self, f: np.ndarray, shape: tuple[int, ...]) -> None:
        """Undo in advance, in place, the broadening that comes from spreading each node over its cell."""
        for axis, points in enumerate(shape):
            self._sharpen(f.reshape(prod(shape[:axis]), points, -1))

    def count(
        self, f: np.ndarray, grid: MomentumGrid, lines: range, radii: np.ndarray, counts: np.ndarray
    ) -> None:
        """Add to `counts` what some `lines` of f, along its last axis, hold between consecutive `radii`."""
        self._count(f, box_of(grid), len(grid.shape), (lines.start, lines.stop), radii, counts)


def bind_projection(
    view: np.ndarray,
    row_targets: np.ndarray,
    line_targets: np.ndarray,
    line_length: int,
    keeps_lines: bool,
    number_type: np.dtype,
) -> AddTile:
    """The call that adds a tile to a view of f. Each line along the last axis goes whole, or as its sum.

    The targets are the view's row for each row of f, or −1, and its first column for each line.
    """
    bound = view, row_targets, line_targets, line_length, keeps_lines
    return project.bind_first(len(bound), *bound, np.zeros((1, 1), number_type), 0)
