"""A function of space and momentum, held as the few distinct shapes that it takes in momentum."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from rvm_hpc.backend.collisions import LocalMoments
from rvm_hpc.case import Formula
from rvm_hpc.case.formulas.readings import readings_among
from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.numerics.energy_bins import kinetic_energy
from rvm_hpc.solver.cell_means import CellMeans
from rvm_hpc.solver.operators.base import Points
from rvm_hpc.solver.operators.narrow import totals_over_sums

_POINTS_AT_ONCE = 2**15
_ALIKE = 1e-13  # of their peak: two shapes that differ by less are one
_TOO_FAINT = 1e-200  # a sum of f that cannot be divided by


class Shapes:
    """At each row the function is `heights[row]` times a shape.

    `counts[row]` and `energies[row]` are the sums over momentum of the shape, and of the shape times K =
    p²/(γ + 1). A shape's largest value is 1, and `add` adds `amounts[row]` times it to f.

    If the shapes are to replace f, it is their sum that is 1. An amount is then the share of f that gives way
    to the shape, at the same density, and `replaced` gets the moments that f had before.

    One that `may_narrow` is scaled, wherever the nodes would miss its integral over momentum.
    """

    def __init__(
        self,
        points: Points,
        name: str,
        formula: Formula | CellMeans,
        replaces: bool,
        may_narrow: bool = False,
    ) -> None:
        self._may_narrow = may_narrow
        self._points, self._formula, self._kernels = points, formula, points.kernels(name)
        self._grid, rows = points.species[name].grid, len(points.coordinates["x"])
        self.heights, self.counts, self.energies, self.squares, self.amounts = np.zeros((5, rows))
        # After `add`, Σf times the negative part of what was added. It is above 0 only where f is negative.
        self.overlaps = np.zeros(rows)
        self.fluxes = np.zeros((rows, 3))  # Σ v times the shape
        self.has_flux = False  # whether any of those is more than rounding
        self.replaced = LocalMoments(rows, len(self._grid.shape)) if replaces else None
        self.which = np.zeros(rows, np.int64)  # the number of each row's shape, among those `stored`
        self._bind(self._kernels.room_for_shapes(1))  # compiled now, while the ranks still take turns

    def evaluate(
        self, time: float, rows: np.ndarray, readings: Mapping[str, np.ndarray] | None = None
    ) -> None:
        """At the given rows. The function is taken to be 0 at the others."""
        self.heights[:] = self.counts[:] = self.energies[:] = 0.0
        read = {
            name: np.broadcast_to((readings or {})[name], self.heights.shape)
            for name in readings_among(self._formula.variables)
        }
        line, same_everywhere = self._grid.shape[-1], self._formula.variables.isdisjoint([*SPACE_AXES, *read])
        p_squared = np.ravel(sum(p**2 for p in np.ix_(*self._grid.axes)))
        kinetic = kinetic_energy(p_squared, self._points.case.physics.inverse_c2)
        velocity = self._grid.momenta(slice(None)) / (1 + kinetic * self._points.case.physics.inverse_c2)
        # Shapes are looked up by their product with this irregular vector, and then compared in full.
        probe, by_product = np.sin(np.arange(self._grid.size)), dict[float, int]()
        shapes, found = self._kernels.room_for_shapes(1), 0
        for row, values in self._values(time, rows[:1] if same_everywhere else rows, read):
            height = values.sum() if self.replaced else values[np.abs(values).argmax()]
            if height == 0 or (self.replaced and abs(height) < _TOO_FAINT):
                continue
            shape = (values / height).reshape(-1, line)
            key = round(float(shape.ravel() @ probe), 10)
            if key not in by_product or not _are_alike(shapes[by_product[key], :, :line], shape):
                if found == len(shapes):  # grown in place, since there may be as many shapes as rows
                    shapes.resize((min(found + found // 4 + 1, len(rows)), *shapes.shape[1:]), refcheck=False)
                shapes[found, :, :line], by_product[key] = shape, found
                found += 1
            where = rows if same_everywhere else row
            self.which[where], self.heights[where] = by_product[key], height
            self.counts[where], self.energies[where] = shape.sum(), shape.ravel() @ kinetic
            self.fluxes[where, : len(velocity)] = velocity @ shape.ravel()
            self.squares[where] = np.vdot(shape, shape)
        rounding = _ALIKE * np.abs(velocity).max() * np.abs(self.counts)
        self.has_flux = bool((np.abs(self.fluxes) > rounding[:, None]).any())
        self._bind(shapes)

    def _bind(self, shapes: np.ndarray) -> None:
        self.stored = shapes
        self.add = self._kernels.bind_add_shapes(
            shapes, self.which, self.amounts, self.replaced, self.overlaps
        )

    def _values(
        self, time: float, rows: np.ndarray, read: Mapping[str, np.ndarray]
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Each of the rows, with the function's values at all its columns."""
        grid, count = self._grid, max(1, _POINTS_AT_ONCE // self._grid.size)
        momenta = dict(zip(MOMENTUM_AXES, np.ix_(*grid.axes), strict=False))
        for first in range(0, len(rows), count):
            some, as_column = rows[first : first + count], (-1, *(1,) * len(grid.shape))
            at_rows = {name: x[some] for name, x in {**self._points.coordinates, **read}.items()}
            where = {name: x.reshape(as_column) for name, x in at_rows.items()}
            values = np.broadcast_to(self._formula(**where, **momenta, t=time), (len(some), *grid.shape))
            values = values.reshape(len(some), -1)
            if self._may_narrow:
                values = (
                    values * totals_over_sums(partial(self._formula, t=time), at_rows, values, grid)[:, None]
                )
            yield from zip(some, values, strict=True)


def _are_alike(one: np.ndarray, other: np.ndarray) -> bool:
    return bool(np.abs(one - other).max() <= _ALIKE * np.abs(other).max())
