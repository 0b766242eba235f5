"""One species' f, onto new grids: in space, a few columns at a time, and then row by row in momentum."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.energy_bins import kinetic_energy
from rvm_hpc.numerics.mesh import Mesh, MomentumGrid
from rvm_hpc.numerics.momentum_map import resampled, resamplings_between, with_sums
from rvm_hpc.numerics.regridding import Resampling
from rvm_hpc.parallel.layout import TiledMatrix
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.advection.base import Chunks
from rvm_hpc.solver.takeover.space import SpaceTransfer

_POINTS_AT_ONCE = 2**17  # of f, unless one row is more
_MOST_CUT_OFF = 0.1  # of a species
_ALL = slice(None)


class Regridded(NamedTuple):
    """What regridding did to a species. The changes are shares of the old value."""

    cut_off: float  # the share of particles beyond the new momentum box, which were put back inside it
    kinetic_energy: float
    l2_norm: float


def regrid(
    chunks: Chunks,
    old: Distribution,
    new: Distribution,
    meshes: tuple[Mesh, Mesh],
    space: SpaceTransfer,
    world: World,
    positive: bool,
) -> tuple[np.ndarray, Regridded]:
    """Collective. Fill `new` from the `chunks` of the old f. Also returns the old charge at the old rows.

    With `positive`, no row is left with a negative density. The first kick's limiter does the rest.
    """
    # Where it fits, the new f holds the old columns until its rows are regridded in place.
    fits, size = old.grid.size <= new.grid.size, old.grid.size
    between = new.f if fits else TiledMatrix(np.zeros((1, len(new.rows), size)), size)
    new.f.tiles.fill(0.0)
    # On a lopsided grid an image keeps its px, as it does at a wall that does not reflect.
    mirrored = old.grid.columns_with_px_reversed() if old.grid.is_symmetric_in_px else np.arange(size)
    charge = np.zeros(len(old.rows))
    totals = np.zeros((2, 3))  # before and after: the particles, their energy, and Σf²
    for columns, values in chunks:
        charge += old.cell_charge * values.sum(axis=1)
        totals[0] += _totals(values, _kinetic(old, columns))
        for first in range(0, values.shape[1], space.width):
            moved, images = space.particles(values[:, first : first + space.width], old.name)
            numbers = columns.start + first + np.arange(moved.shape[1])
            _add(between, numbers, moved)
            if images is not None:
                _add(between, mirrored[numbers], images)
    if positive:
        _clip_in_space(between, world)

    resamplings = resamplings_between(old.grid, new.grid)
    step = max(1, _POINTS_AT_ONCE // max(size, new.grid.size))
    cut_off, kinetic = np.zeros(1), _kinetic(new, _ALL)
    for first in range(0, len(new.rows), step):
        rows = slice(first, first + step)
        values, missing = _in_momentum(between.read(rows, slice(size)), old.grid, new.grid, resamplings)
        new.f.write(rows, _ALL, values)
        cut_off += missing
        totals[1] += _totals(values, kinetic)

    world.sum_in_place(totals)
    world.sum_in_place(cut_off)
    totals *= [[one.grid.cell_volume / mesh.size] for one, mesh in zip((old, new), meshes, strict=True)]
    if not totals[0].all():  # there are no particles
        return charge, Regridded(0.0, 0.0, 0.0)
    _, energy_ratio, squares_ratio = totals[1] / totals[0]
    share = float(cut_off[0] / meshes[1].size / abs(totals[0, 0]))
    if share > _MOST_CUT_OFF:
        raise CaseError(
            f"species.{new.name}.p_max: the momentum box leaves out {share:.0%} of the particles. In "
            f"start.run it ran from {list(old.grid.p_min)} to {list(old.grid.p_max)}. Widen it."
        )
    return charge, Regridded(
        cut_off=share, kinetic_energy=float(energy_ratio - 1), l2_norm=float(squares_ratio**0.5 - 1)
    )


def _add(matrix: TiledMatrix, columns: np.ndarray, values: np.ndarray) -> None:
    tile, within = np.divmod(columns, matrix.tiles.shape[2])
    matrix.tiles[tile, :, within] += values.T


def _clip_in_space(matrix: TiledMatrix, world: World) -> None:
    """Collective. Clip at 0, and give each column its sum again, which keeps the momentum and the energy.

    A column whose sum is negative, as ringing in the earlier run may have left it, is emptied.
    """
    tiles = matrix.tiles
    sums = np.stack(
        [tiles.sum(axis=1, dtype=float), np.maximum(tiles, 0, out=tiles).sum(axis=1, dtype=float)]
    )
    world.sum_in_place(sums)
    wanted = np.maximum(sums[0], 0)
    if wanted.any():
        wanted *= sums[0].sum() / wanted.sum()
        tiles *= np.divide(wanted, sums[1], out=np.zeros_like(wanted), where=sums[1] > 0)[:, None]


def _kinetic(species: Distribution, columns: slice) -> np.ndarray:
    return kinetic_energy((species.grid.momenta(columns) ** 2).sum(axis=0), species.inverse_c2)


def _totals(values: np.ndarray, kinetic: np.ndarray) -> list[float]:
    summed = values.sum(axis=0)
    return [summed.sum(), summed @ kinetic, np.einsum("rc,rc->", values, values)]


def _in_momentum(
    rows: np.ndarray, old: MomentumGrid, new: MomentumGrid, resamplings: list[Resampling | None]
) -> tuple[np.ndarray, float]:
    """Like the kick, it puts back in proportion to |f| what leaves the box. Also returns how much did."""
    values, sums = resampled(rows, old, resamplings), rows.sum(axis=1) * (old.cell_volume / new.cell_volume)
    return with_sums(values, sums), float(np.abs(sums - values.sum(axis=1)).sum() * new.cell_volume)
