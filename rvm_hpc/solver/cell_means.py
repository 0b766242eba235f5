"""A given source of particles or of current, on a mesh that may be too coarse for it.

Values at the nodes are the most accurate for a function that the mesh resolves. But they can miss most of a
narrow one, or count it several times over. Its means over the cells then take their place, and keep its
total.
"""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext, suppress
from itertools import product
from typing import Any

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.formulas.factors import split
from rvm_hpc.case.names import SPACE_AXES
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.quadrature import NODES, WEIGHTS
from rvm_hpc.parallel.world import World

# Into how many parts a cell is cut along each axis, by the number of axes that the function depends on.
_FIRST_LOOK = {1: 64, 2: 8, 3: 4}
_FIRST_LOOK_IF_MOVING = {1: 8, 2: 4, 3: 2}  # which is taken again and again
_STEPS_BETWEEN_LOOKS = 16
_LOOKS = np.array([0.053, 0.371, 0.618, 0.943])  # the times in such a stretch, in step with no wave
_MOST_PARTS = 4096  # of a cell, in all
_TOTAL_TOLERANCE = 1e-3
_SQUARE_TOLERANCE = 2e-2  # on the total of its square, which shows narrow parts whose errors happen to cancel
_VALUES_AT_ONCE = 2**16


class CellMeans:
    """Call it like its formula, at nodes. It gives their cells' means once `refine` has found a need.

    `world` is the ranks that share out the nodes `where`, or None if this rank has them all.
    """

    def __init__(
        self, formula: Formula, case: Case, where: Mapping[str, np.ndarray], world: World | None
    ) -> None:
        self._formula, self._mesh, self._where, self._world = formula, Mesh(case), where, world
        self.variables = formula.variables
        self._axes = [name for name in SPACE_AXES if name in formula.variables]
        # Stretches count from t = 0, so that a resumed run decides as the unbroken one did.
        self._stretch_length = _STEPS_BETWEEN_LOOKS * case.time.step
        self._parts, self._stretch = 1, -1

    def __call__(self, **values: Any) -> np.ndarray:
        if self._parts == 1:
            return self._formula(**values)
        total = sum(some.sum(axis=0) for some in self._in_parts(self._parts, values))
        return np.asarray(total / self._parts ** len(self._axes))

    def refine(self, time: float, momenta: Mapping[str, np.ndarray] | None = None) -> None:
        """Find how finely the cells must be cut around this time, judging by these `momenta`. Collective."""
        moves = "t" in self.variables
        stretch = int(max(time, 0.0) / self._stretch_length) if moves else 0
        if not self._axes or stretch == self._stretch:
            return
        self._stretch = stretch
        values: dict[str, Any] = {name: x[:, None, None] for name, x in self._where.items()}
        values |= momenta or {}
        if moves:
            values["t"] = (stretch + _LOOKS[:, None]) * self._stretch_length
        parts = (_FIRST_LOOK_IF_MOVING if moves else _FIRST_LOOK)[len(self._axes)]
        at_nodes, first_look = self._totals(1, values), self._totals(parts, values)
        # A formula that holds only at the nodes, as a table can, is left to them.
        if np.isnan(first_look).any() or _agree(at_nodes, first_look):
            self._parts = 1
            return
        # At a sharp edge two totals can agree by chance, so it takes three in a row.
        self._parts, settled = parts, first_look
        while parts < 4 * self._parts and (2 * parts) ** len(self._axes) <= _MOST_PARTS:
            parts *= 2
            if not _agree(settled, finer := self._totals(parts, values)) and not np.isnan(finer).any():
                self._parts, settled = parts, finer

    def _totals(self, parts: int, values: Mapping[str, Any]) -> np.ndarray:
        """The sums over all cells of the means of the function, its size and its square. NaN if it fails."""
        totals = np.full(3, np.nan)
        with suppress(CaseError):
            sums = [
                (some.sum(), np.abs(some).sum(), np.vdot(some, some))
                for some in self._in_parts(parts, values)
            ]
            totals = np.sum(sums, axis=0) / parts ** len(self._axes)
        if self._world:
            self._world.sum_in_place(totals)
        return totals

    def _in_parts(self, parts: int, values: Mapping[str, Any]) -> Iterator[np.ndarray]:
        """The function at the middle of each part of each cell, a few parts at a time on a first axis."""
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        offsets = np.array(list(product((np.arange(parts) + 0.5) / parts - 0.5, repeat=len(self._axes))))
        count = max(1, _VALUES_AT_ONCE // max(int(np.prod(shape)), 1))
        for first in range(0, len(offsets), count):
            some, moved = offsets[first : first + count], {}
            for name, in_cells in zip(self._axes, some.T, strict=True):
                axis = SPACE_AXES.index(name)
                position = values[name] + in_cells.reshape(-1, *(1,) * len(shape)) * self._mesh.spacing[axis]
                moved[name] = position % self._mesh.length[axis]  # a periodic axis' first cell wraps round
            yield np.broadcast_to(self._formula(**{**values, **moved}), (len(some), *shape))


def _agree(totals: np.ndarray, finer: np.ndarray) -> bool:
    (total, _, square), (finer_total, size, finer_square) = totals, finer
    return bool(
        abs(total - finer_total) <= _TOTAL_TOLERANCE * size
        and abs(square - finer_square) <= _SQUARE_TOLERANCE * finer_square
    )


class Amplitude:
    """A formula of space and time, at this rank's nodes. Its factors without t are worked out only once."""

    def __init__(
        self, formula: Formula, case: Case, where: Mapping[str, np.ndarray], world: World | None
    ) -> None:
        self._of_time, of_space = split(formula, SPACE_AXES)
        self._of_space, self._where, self._world = CellMeans(of_space, case, where, world), where, world
        self._steady: np.ndarray | None = None

    def at(self, times: np.ndarray) -> np.ndarray:
        """As (nodes, times). Collective."""
        return self._in_space(times) * self._of_time(t=times)

    def mean_over(self, time: float, length: float) -> np.ndarray:
        """Over an interval about `time`, so that a short pulse keeps its total too. Collective."""
        in_space = self._in_space(np.array([time]))[:, 0]
        if "t" not in self._of_time.variables:
            return in_space * self._of_time()
        return in_space * (self._of_time(t=time + length * (NODES - 0.5)) @ WEIGHTS)

    def _in_space(self, times: np.ndarray) -> np.ndarray:
        if self._steady is not None:
            return self._steady
        self._of_space.refine(float(times.mean()))
        where = {name: x[:, None] for name, x in self._where.items()}
        moves = "t" in self._of_space.variables
        with self._world.together() if self._world else nullcontext():
            values = self._of_space(**where, t=times if moves else 0.0) * np.ones_like(where["x"])
        if not moves:
            self._steady = values
        return values
