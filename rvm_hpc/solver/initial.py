"""The initial f."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.distribution import Distribution

_PIECE = 2**15  # points of f evaluated at a time
_CLEARLY_NEGATIVE = 1e-3  # of the largest f


def fill_distribution(context: Context, species: Distribution) -> float:
    """Evaluate this rank's rows of f, and return the mean 1/γ that the quiet kick needs. Collective."""
    world, inverse_c2, dims = context.world, species.inverse_c2, len(species.grid.shape)
    lowest = highest = 0.0
    sums = np.zeros(2)
    with world.together():
        for rows, columns, values in _pieces(context.mesh, species):
            species.f.write(rows, columns, values)
            lowest, highest = min(lowest, values.min()), max(highest, values.max())
            if inverse_c2:
                excess = (species.grid.momenta(columns) ** 2).sum(axis=0) * inverse_c2  # γ² − 1
                weight = (1 - 2 / dims * excess / (1 + excess)) / (1 + excess)
                sums += (values.sum(axis=0) * weight).sum(), values.sum()
    lowest, highest = min(world.allgather(lowest)), max(world.allgather(highest))
    if lowest < -_CLEARLY_NEGATIVE * highest:
        raise CaseError(
            f"{species.description.f.key} is negative: it falls to {lowest:.3g}, where its largest value "
            f"is {highest:.3g}. Check its sign, and keep any perturbation smaller than what it perturbs."
        )
    world.sum_in_place(sums)
    return float(np.sqrt(max(sums[0] / sums[1], 0))) if sums[1] > 0 else 1.0


def _pieces(mesh: Mesh, species: Distribution) -> Iterator[tuple[slice, slice, np.ndarray]]:
    """Many rows of a few planes of momentum, since a formula's factors in p then serve them all."""
    grid = species.grid
    plane = grid.size // grid.shape[0]
    row_step = max(1, min(_PIECE // plane, len(species.rows)))
    plane_step = max(1, _PIECE // (plane * row_step))
    for row in range(0, len(species.rows), row_step):
        rows = species.rows[row : row + row_step]
        where = {name: x.reshape(-1, *(1,) * len(grid.shape)) for name, x in mesh.coordinates(rows).items()}
        for first in range(0, grid.shape[0], plane_step):
            axes = [grid.axes[0][first : first + plane_step], *grid.axes[1:]]
            momenta = dict(zip(MOMENTUM_AXES, np.ix_(*axes), strict=False))
            values = np.broadcast_to(species.description.f(**where, **momenta), (len(rows), *map(len, axes)))
            columns = slice(first * plane, (first + len(axes[0])) * plane)
            yield slice(row, row + len(rows)), columns, values.reshape(len(rows), -1)
