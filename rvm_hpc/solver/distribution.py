"""One species' f, as one rank holds it."""

from rvm_hpc.case import Case
from rvm_hpc.kernels.momentum import describe_box
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.numerics.mesh import MomentumGrid, Rows
from rvm_hpc.parallel.layout import TiledMatrix


class Distribution:
    """`f` has a row for each of this rank's points of space, and a column for each point of momentum."""

    def __init__(self, case: Case, name: str, rows: Rows, tile_width: int) -> None:
        self.name, self.description, self.rows = name, case.species[name], rows
        self.grid = MomentumGrid(self.description)
        self.box = describe_box(self.grid.axes, self.grid.spacing)
        self.inverse_c2 = float(case.physics.inverse_c2)
        tiles = -(-self.grid.size // tile_width)
        self.f = TiledMatrix(aligned_zeros((tiles, len(rows), tile_width)), self.grid.size)

    @property
    def cell_charge(self) -> float:
        """What turns a sum over the nodes of momentum into a density of charge."""
        return self.description.charge * self.grid.cell_volume
