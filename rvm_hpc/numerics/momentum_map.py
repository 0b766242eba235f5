"""From one momentum grid to another, keeping the density, momentum and energy at each point of space."""

import numpy as np

from rvm_hpc.numerics.energy_bins import kinetic_energy
from rvm_hpc.numerics.mesh import MomentumGrid
from rvm_hpc.numerics.regridding import CellMap, Resampling, along


def resampled(rows: np.ndarray, old: MomentumGrid, resamplings: list[Resampling | None]) -> np.ndarray:
    """Rows of f, with each axis of momentum resampled in turn."""
    values = rows.reshape(-1, *old.shape)
    for axis, resampling in enumerate(resamplings, 1):
        values = along(axis, resampling, values)
    return values.reshape(len(rows), -1)


def resamplings_between(old: MomentumGrid, new: MomentumGrid) -> list[Resampling | None]:
    """For each axis, or None where the two grids are the same. f is 0 beyond its box."""
    axes = zip(zip(*old.box, strict=True), zip(*new.box, strict=True), strict=True)
    return [None if was == now else between_cells(was, now) for was, now in axes]


def between_cells(old: tuple[float, float, int], new: tuple[float, float, int]) -> Resampling:
    """From one axis to another, each given by its two faces and its number of cells."""
    (old_low, old_high, count), (low, high, points) = old, new
    cell = (old_high - old_low) / count
    cells = CellMap(edge=(low - old_low) / cell - 0.5, width=(high - low) / points / cell, points=points)
    return cells.reading(cells.nodes, count, wanted=(cells.nodes >= 0) & (cells.nodes < count))


def with_sums(values: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """The rows with these `sums`. As in the kick, what a row lacks is put back in proportion to |f|."""
    size = np.abs(values).sum(axis=1, keepdims=True)
    shares = np.divide(np.abs(values), size, out=np.full_like(values, 1 / values.shape[1]), where=size > 0)
    return values + shares * (sums - values.sum(axis=1))[:, None]


class MomentumMap:
    """Takes rows of f. A box that moves or grows by whole cells only copies them.

    What interpolation, a face that is drawn in or the clip at 0 has changed is put back as |f|(a + b·p + cK).
    """

    def __init__(self, old: MomentumGrid, new: MomentumGrid, inverse_c2: float, stays_positive: bool) -> None:
        self._old, self._stays_positive = old, stays_positive
        self._is_same, self._resamplings = old.box == new.box, resamplings_between(old, new)
        if not self._is_same:
            middle = np.add(new.p_min, new.p_max) / 2
            of_old, of_new = (_invariants(grid, middle, inverse_c2) for grid in (old, new))
            scales = np.abs(of_new).max(axis=0) + 1e-300
            self._of_old, self._of_new = (
                of_old / scales * (old.cell_volume / new.cell_volume),
                of_new / scales,
            )

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        if self._is_same:
            return rows
        values, wanted = resampled(rows, self._old, self._resamplings), rows @ self._of_old
        if self._stays_positive:
            values = np.maximum(values, 0.0)
        of_new, weights = self._of_new, np.abs(values)
        size = weights.sum(axis=1, keepdims=True) + 1e-290  # which makes a vacuum safe
        products = np.stack([(weights / size * one) @ of_new for one in of_new.T], axis=1)
        lacking = (wanted - values @ of_new) / size
        factors = np.linalg.solve(products + 1e-14 * np.eye(len(of_new.T)), lacking.clip(-1, 1)[..., None])
        # The bounds keep the sign of f. They act only far out in a tail, or in a row that is next to empty.
        values += weights * np.clip(factors[..., 0] @ of_new.T, -1.0, 1.0)
        return with_sums(values, wanted[:, 0])


def _invariants(grid: MomentumGrid, middle: np.ndarray, inverse_c2: float) -> np.ndarray:
    """1, p and K as (nodes, invariants). To keep them apart in a fast beam, they count from the `middle`."""
    p = grid.momenta(slice(None)).T
    velocity = middle / np.sqrt(1 + middle @ middle * inverse_c2)
    kinetic = kinetic_energy(np.sum(p**2, axis=1), inverse_c2) - kinetic_energy(middle @ middle, inverse_c2)
    return np.column_stack([np.ones(len(p)), p - middle, kinetic - (p - middle) @ velocity])
