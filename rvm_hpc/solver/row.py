"""The state at the last whole step, in physical terms. Reading it changes nothing."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.grids import SpaceGrid
from rvm_hpc.solver.stepper import Stepper


class Row:
    def __init__(self, case: Case, space: SpaceGrid, world: World, stepper: Stepper) -> None:
        self.state = stepper.state
        self._case, self._space, self._world, self._stepper = case, space, world, stepper
        blocks = stepper.species.values()
        self.charges = np.array([block.description.charge for block in blocks])
        self.masses = np.array([block.description.mass for block in blocks])
        self._cells = np.array([block.grid.cell_volume for block in blocks])
        self.node_volumes = self._cells * space.volume / space.size
        self.box_volumes = self._cells * space.volume
        self._modes, self._values = np.zeros((len(space.k), 1), complex), np.zeros((space.size, 1))
        self._inverse = stepper.fourier.bind_inverse(self._modes, self._values)
        self._pressure: tuple[int, np.ndarray] | None = None

    def _to_points(self, modes: np.ndarray) -> np.ndarray:
        self._modes[:, 0] = modes
        self._inverse()
        return self._values.reshape(self._space.shape).copy()

    def electric(self, axis: int) -> np.ndarray:
        reported = self.state.row_fields[:, :, 0] + self.state.row_induced
        return self._to_points((reported * self._space.frames[:, :, axis]).sum(axis=1))

    def magnetic(self, axis: int) -> np.ndarray:
        h, frames = self.state.row_fields[:, :, 1], self._space.frames[:, :, axis]
        modes = (h[:, 1] * frames[:, 2] - h[:, 2] * frames[:, 1]) * (
            1j / self._case.physics.c
        )  # cB = i k̂ × H
        return self._to_points(modes) + self.state.guide_field[axis]

    def field_energy(self, which: int) -> float:
        """Of E (0) or of B (1)."""
        modes = self.state.row_fields[:, :, which]
        return self._space.integrate_product(modes, modes) / 2

    def gauss_residual(self) -> float:
        charge = (self.charges * self._cells) @ self.state.row_moments[:, :, 0] + self.state.background
        divergence = 1j * self._space.wavenumber * self.state.row_fields[:, 0, 0]
        return float(np.abs(self._to_points(divergence - charge)).max())

    def density(self) -> np.ndarray:
        return self._moment(0, self._cells)

    def current(self, axis: int) -> np.ndarray:
        return self._moment(1 + axis, self._cells * self.charges)

    def _moment(self, which: int, factors: np.ndarray) -> np.ndarray:
        return np.array(
            [self._to_points(modes) for modes in self.state.row_moments[:, :, which] * factors[:, None]]
        )

    def pressure(self, i: int, j: int) -> np.ndarray:
        """m ∫ pᵢ vⱼ f. It takes a pass over f, which all components share. Collective."""
        if self._pressure is None or self._pressure[0] != self.state.steps:
            self._pressure = int(self.state.steps), self._pressure_tensor()
        return self._pressure[1][:, i, j].reshape(-1, *self._space.shape).copy()

    def _pressure_tensor(self) -> np.ndarray:
        dims = self._case.momentum_dims
        tensor = np.zeros((len(self.masses), dims, dims, self._space.size))
        for own, (name, block) in zip(tensor, self._stepper.species.items(), strict=True):
            for columns, values in self.distribution_chunks(name):
                p = block.grid.momenta(columns)
                v = p / np.sqrt(1 + (p**2).sum(axis=0) * self._case.physics.inverse_c2)
                own[..., block.rows.start : block.rows.stop] += np.einsum(
                    "ijc,rc->ijr", p[:, None] * v, values
                )
        self._world.sum_in_place(tensor)
        return tensor * (self.masses * self._cells)[:, None, None, None]

    def distribution_chunks(self, name: str) -> Iterator[tuple[slice, np.ndarray]]:
        return self._stepper.species[name].streamed_copy(-self._stepper.lead)
