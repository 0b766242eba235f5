"""The bases for ranks that own blocks of space. All their transforms are collective.

Between walls they transform the box with its mirror image, in which each component has its parity. That makes
sine and cosine series. The modes of ρ are then corrected as `numerics.wall_charge` says.
"""

from abc import abstractmethod
from contextlib import AbstractContextManager
from functools import partial

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.images import bind_wall_charge
from rvm_hpc.numerics.modes import Modes
from rvm_hpc.numerics.parity import CHARGE
from rvm_hpc.numerics.stencil_modes import StencilModes
from rvm_hpc.numerics.wall_charge import WallCharge
from rvm_hpc.parallel.blocks import Blocks
from rvm_hpc.solver.basis.base import Basis, Parities, in_turn
from rvm_hpc.solver.basis.whole_box import WholeBox
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.state import Placement


class OnBlocks(Basis):
    is_on_blocks = True

    def __init__(
        self, context: Context, blocks: Blocks, modes: Modes, wall_charge: WallCharge | None
    ) -> None:
        super().__init__(modes, blocks.rows_of(context.world.rank))
        self._world, self._stopwatch = context.world, context.stopwatch
        self.wall_charge = wall_charge

    def bind_forward(self, values: np.ndarray, amplitudes: np.ndarray, parities: Parities) -> Call:
        transform = self._bind_forward(values, amplitudes, tuple(map(int, np.sign(parities))))
        if not (self.wall_charge and CHARGE in parities):
            return transform
        correct = self._bind_wall_charge(self.wall_charge.change, amplitudes, _charges(parities))
        return in_turn(transform, correct)

    def bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray, parities: Parities) -> Call:
        if not (self.wall_charge and CHARGE in parities):
            return self._bind_inverse(amplitudes, values, parities)
        plain = np.zeros_like(amplitudes)
        undo = self._bind_wall_charge(self.wall_charge.undoing, plain, _charges(parities))
        copy = partial(np.copyto, plain, amplitudes)
        return in_turn(copy, undo, self._bind_inverse(plain, values, parities))

    def _bind_wall_charge(self, change: np.ndarray, amplitudes: np.ndarray, charges: np.ndarray) -> Call:
        assert self.wall_charge is not None
        return bind_wall_charge(self.wall_charge.at_walls, change, amplitudes, charges)

    @abstractmethod
    def _bind_forward(self, values: np.ndarray, amplitudes: np.ndarray, parities: Parities) -> Call:
        """The plain transform, with each image's sign as its parity."""

    @abstractmethod
    def _bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray, parities: Parities) -> Call: ...

    def largest(self, value: float) -> float:
        return float(self._world.largest_of(np.array([value]))[0])

    def evaluating(self) -> AbstractContextManager[None]:
        return self._world.together()


def _charges(parities: Parities) -> np.ndarray:
    return np.flatnonzero(np.equal(parities, CHARGE))


class ReplicatedModes(OnBlocks):
    """An allreduce brings the blocks together, and every rank has all modes."""

    def __init__(self, context: Context, blocks: Blocks) -> None:
        modes = StencilModes(context.mesh, context.case.scheme.space_interpolation)
        super().__init__(context, blocks, modes, WallCharge(context.mesh) if context.mesh.has_walls else None)
        self._whole = WholeBox(context.mesh.period_shape, modes)
        self._mesh = context.mesh
        self.placement = Placement(range(len(modes)), len(modes), writes=context.world.is_root)

    def _bind_forward(self, values: np.ndarray, amplitudes: np.ndarray, parities: Parities) -> Call:
        if self._world.size == 1:
            return self._whole.bind_forward(values, amplitudes, parities)
        box = np.zeros((self._mesh.size, len(parities)))

        def gather() -> None:
            box.fill(0.0)
            box[self.rows] = values
            self._stopwatch.lap("fields")
            self._world.sum_in_place(box)
            self._stopwatch.lap("allreduce")

        return in_turn(gather, self._whole.bind_forward(box, amplitudes, parities))

    def _bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray, parities: Parities) -> Call:
        if len(self.rows) == self._mesh.size:  # the box is the start of its period
            return self._whole.bind_inverse(amplitudes, values, parities)
        box = np.zeros((self._mesh.size, len(parities)))
        transform = self._whole.bind_inverse(amplitudes, box, parities)

        def inverse() -> None:
            transform()
            box.take(self.rows, axis=0, out=values, mode="clip")

        return inverse
