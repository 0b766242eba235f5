"""The object that owns the number type of f, allocates f, and binds the kernels that pass over it."""

from contextlib import AbstractContextManager
from math import ceil

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.collisions import PointKernels
from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.kick import bind_species_kick
from rvm_hpc.backend.local import LocalKernels
from rvm_hpc.backend.spectral import SpectralKernels
from rvm_hpc.case import Case, Scheme
from rvm_hpc.kernels.occupancy import full_occupancy
from rvm_hpc.kernels.runtime.kernel import compiling_together
from rvm_hpc.kernels.runtime.workers import threads_allowed
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.numerics.mesh import Mesh, MomentumGrid, Rows
from rvm_hpc.numerics.modes import SpectralModes
from rvm_hpc.parallel.layout import TiledMatrix


class Backend:
    """One for each simulation. Fields and sums are in double precision, whatever `number_type` is."""

    def __init__(self, number_type: np.dtype, threads: int, cores: int) -> None:
        """Kernels run on so many `threads`, and may be compiled on so many `cores`."""
        self.number_type = number_type
        self._cores = cores
        self.threads = threads if threads_allowed() else 1

    def binding(self) -> AbstractContextManager[None]:
        """Bind many kernels within this, and any that are not in the cache are compiled side by side."""
        return compiling_together(self._cores)

    def zeros(self, *shape: int) -> np.ndarray:
        """An array for values of f, such as a halo or a copy, that starts on a cache line."""
        return aligned_zeros(shape, self.number_type)

    def matrix(self, rows: int, columns: int, tile_width: int) -> TiledMatrix:
        return TiledMatrix(self.zeros(ceil(columns / tile_width), rows, tile_width), columns)

    def allocate(
        self, case: Case, name: str, grid: MomentumGrid, rows: Rows, tile_width: int
    ) -> Distribution:
        """One species' f at these rows, filled with zeros."""
        return Distribution(
            name=name,
            description=case.species[name],
            grid=grid,
            inverse_c2=float(case.physics.inverse_c2),
            rows=rows,
            f=self.matrix(len(rows), grid.size, tile_width),
            occupancy=full_occupancy(len(rows), grid.size),
            faint=np.zeros(1),
        )

    def bind_kick(
        self, species: Distribution, scheme: Scheme, pushes: np.ndarray, sums: np.ndarray
    ) -> list[Call]:
        """The calls that kick every row by its push, and add to the species' `Sums.by_thread`."""
        return bind_species_kick(species, scheme, pushes, sums, self.threads)

    def spectral_streaming(self, mesh: Mesh, modes: SpectralModes, samples: int) -> SpectralKernels:
        return SpectralKernels(mesh, modes, samples, self.number_type, self.threads)

    def local_streaming(self, block: tuple[int, ...], reach: np.ndarray, scheme: Scheme) -> LocalKernels:
        return LocalKernels(block, reach, scheme, self.threads)

    def at_points(self, species: Distribution) -> PointKernels:
        """For collisions and sources."""
        return PointKernels(species, self.threads)
