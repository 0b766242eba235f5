"""What a reflecting wall loses on a grid of px that is not symmetric.

The part of an image that lies beyond the grid counts as having left through the wall, and a run stops before
it can matter.
"""

import numpy as np

from rvm_hpc.errors import RunError
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.terms.conductors import CROSSED_PARTICLES, SIDES

_MOST_LOST = 1e-4  # of a species


class ReflectionLosses:
    """Watches the species whose reflection is not exact."""

    def __init__(self, context: Context, budget: Budget) -> None:
        self._context, self._budget = context, budget
        self._watched = [
            (side, index, name)
            for index, (name, grid) in enumerate(context.grids.items())
            for side, end in enumerate(context.case.ends_of(name))
            if end == "reflecting" and not grid.is_symmetric_in_px
        ]

    def stop_if_large(self, counts: np.ndarray) -> None:
        """`counts` are each species' Σf, averaged over space."""
        for side, index, name in self._watched:
            grid, gone = self._context.grids[name], [self._budget.running[one] for one in CROSSED_PARTICLES]
            inside = counts[index] * grid.cell_volume * self._context.mesh.volume
            if abs(gone[side][index]) > _MOST_LOST * (abs(inside) + abs(gone[1 - side][index])):
                widest = max(-grid.p_min[0], grid.p_max[0])
                raise RunError(
                    f"by t = {self._context.clock.time:g} the {SIDES[side]} wall has failed to reflect over "
                    f"{_MOST_LOST:g} of species {name!r}. Its grid of px, from {grid.p_min[0]:g} to "
                    f"{grid.p_max[0]:g}, does not hold their reversed momenta. Let species.{name}.p_min and "
                    f"p_max run from {-widest:g} to {widest:g} along px."
                )
