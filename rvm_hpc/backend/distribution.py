"""One species' f, as one rank holds it."""

from dataclasses import dataclass

import numpy as np

from rvm_hpc.case import Species
from rvm_hpc.kernels.momentum import describe_box
from rvm_hpc.kernels.occupancy import Occupancy
from rvm_hpc.numerics.mesh import MomentumGrid, Rows
from rvm_hpc.parallel.layout import TiledMatrix


@dataclass(frozen=True, eq=False)
class Distribution:
    """`f` has a row for each of this rank's points of space, and a column for each node of `grid`."""

    name: str
    description: Species  # as the case gives it. Its momentum box is only that of the start
    grid: MomentumGrid
    inverse_c2: float  # 1/c², or 0 without relativity
    rows: Rows
    f: TiledMatrix
    occupancy: Occupancy
    faint: np.ndarray  # one number, which the advection sets. Limiters turn any smaller value of f to 0

    def forget_occupancy(self) -> None:
        """Whatever changes f between a kick and the streaming after it must call this."""
        self.occupancy.spans[:] = 0, self.grid.size

    @property
    def cell_charge(self) -> float:
        """What turns a sum over the nodes of momentum into a density of charge."""
        return self.description.charge * self.grid.cell_volume

    @property
    def charge_to_mass(self) -> float:
        return self.description.charge / self.description.mass


def box_of(grid: MomentumGrid) -> np.ndarray:
    """A momentum grid as kernels take it: its first node, spacing and number of points along three axes."""
    return describe_box(grid.axes, grid.spacing)
