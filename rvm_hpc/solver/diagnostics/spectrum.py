"""The energy spectrum dN/dK of each species, in all of the box or in a region."""

from collections.abc import Iterator
from math import prod

import numpy as np

from rvm_hpc.backend.output import Shells
from rvm_hpc.case import Case
from rvm_hpc.numerics.energy_bins import energy_edges, momentum_at
from rvm_hpc.numerics.mesh import MomentumBox, MomentumGrid
from rvm_hpc.parallel.layout import even_part
from rvm_hpc.solver.advection.canonical import CanonicalAdvection
from rvm_hpc.solver.diagnostics.quantity import Quantity
from rvm_hpc.solver.diagnostics.sums_of_f import rows_of_spectrum, sums_of_f
from rvm_hpc.solver.diagnostics.true_momentum import in_rings
from rvm_hpc.solver.diagnostics.whole_step import WholeStep

_PARTS = 8  # into which a cell is cut when there is only one axis of momentum


def _in_finer_cells(f: np.ndarray, grid: MomentumGrid) -> tuple[np.ndarray, MomentumGrid]:
    """With one axis a shell meets only two cells, and would show their steps. So each is given a slope."""
    places = (np.arange(_PARTS * len(f)) + 0.5) / _PARTS - 0.5
    # The fourth root is nearly as straight in a tail as the logarithm, and can be 0.
    roots = np.interp(places, np.arange(len(f)), np.sqrt(np.sqrt(np.abs(f))))
    shares = roots.reshape(-1, _PARTS) ** 4 + 1e-300
    finer = MomentumGrid(MomentumBox(grid.p_min, grid.p_max, (_PARTS * len(f),)))
    return (f[:, None] * (shares / shares.sum(axis=1, keepdims=True))).ravel(), finer


class _Spectra:
    def __init__(self, now: WholeStep) -> None:
        self._edges = energy_edges(now.case)
        self._radii = momentum_at(self._edges / now.masses[:, None], now.case.physics.inverse_c2)
        if "max" not in now.case.output.spectrum:
            self._radii[:, -1] = np.inf  # a cell's spread may reach a little past the corner of the box
        if "min" not in now.case.output.spectrum:
            self._radii[:, 0] = 0.0
        self._shells = Shells()

    def measure(self, now: WholeStep) -> np.ndarray:
        """Collective. The ranks add up f over space, and then share out its lines."""
        world, counts = now.world, np.zeros_like(self._edges[:, 1:])
        for index, one in enumerate(now.advection.species):
            if isinstance(now.advection, CanonicalAdvection):
                f, grid = in_rings(now.advection, index, now.kept(rows_of_spectrum), now.world)
            else:
                f, grid = sums_of_f(now).by_column[index].copy(), one.grid
            world.sum_in_place(f)
            self._shells.sharpen(f, grid.shape)
            if len(grid.shape) == 1:
                f, grid = _in_finer_cells(f, grid)
            lines = even_part(prod(grid.shape[:-1]), world.size, world.rank)
            self._shells.count(f, grid, lines, self._radii[index], counts[index])
        world.sum_in_place(counts)
        return counts * now.node_volumes[:, None] / np.diff(self._edges)


def quantities(case: Case) -> Iterator[Quantity]:
    if case.output.energy_spectrum:
        yield Quantity(
            "energy_spectrum",
            f"n L^{case.space.dims}/(m u^2)",
            "particles in a unit of kinetic energy, dN/dK, between energy_edges",
            ("field_time", "species", "bin"),
            lambda now: now.kept(_Spectra).measure(now),
            needs_f=True,
        )
