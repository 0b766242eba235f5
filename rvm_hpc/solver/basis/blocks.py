"""The bases for ranks that own blocks of space. All their transforms are collective.

Between walls they transform the box with its mirror image, in which each component has its parity. That makes
sine and cosine series. The modes of ρ are then corrected as `numerics.wall_charge` says.
"""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from math import prod

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.images import bind_wall_charge
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.modes import Modes
from rvm_hpc.numerics.parity import CHARGE
from rvm_hpc.numerics.stencil_modes import StencilModes, held_numbers
from rvm_hpc.numerics.wall_charge import WallCharge
from rvm_hpc.parallel.blocks import Blocks, pencils
from rvm_hpc.parallel.redistribution import Redistribution
from rvm_hpc.solver.basis.base import Basis, Parities, in_turn
from rvm_hpc.solver.basis.whole_box import WholeBox
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.state import Placement

_MOST_REPLICATED = 1024  # points. Up to here one allreduce costs less than several all-to-alls


def shares_modes(mesh: Mesh, ranks: int) -> bool:
    """Whether the ranks share out the solving of the fields, or each solves them whole."""
    return ranks > 1 and len(mesh.shape) > 1 and mesh.size > _MOST_REPLICATED


def basis_for(context: Context, blocks: Blocks) -> Basis:
    kind = SharedModes if shares_modes(context.mesh, context.world.size) else ReplicatedModes
    return kind(context, blocks)


class _OnBlocks(Basis):
    is_on_blocks = True

    def __init__(self, context: Context, blocks: Blocks, modes: Modes) -> None:
        super().__init__(modes, blocks.rows_of(context.world.rank))
        self._world, self._stopwatch = context.world, context.stopwatch
        self.wall_charge = WallCharge(context.mesh) if context.mesh.has_walls else None

    def bind_forward(self, values: np.ndarray, amplitudes: np.ndarray, parities: Parities) -> Call:
        transform = self._bind_forward(values, amplitudes, tuple(map(int, np.sign(parities))))
        if not (self.wall_charge and CHARGE in parities):
            return transform
        correct = self._bind_wall_charge(self.wall_charge.change, amplitudes, parities)
        return in_turn(transform, correct)

    def bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray, parities: Parities) -> Call:
        if not (self.wall_charge and CHARGE in parities):
            return self._bind_inverse(amplitudes, values, parities)
        plain = np.zeros_like(amplitudes)
        undo = self._bind_wall_charge(self.wall_charge.undoing, plain, parities)
        copy = partial(np.copyto, plain, amplitudes)
        return in_turn(copy, undo, self._bind_inverse(plain, values, parities))

    def _bind_wall_charge(self, change: np.ndarray, amplitudes: np.ndarray, parities: Parities) -> Call:
        assert self.wall_charge is not None
        charges = np.flatnonzero(np.equal(parities, CHARGE))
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


class ReplicatedModes(_OnBlocks):
    """An allreduce brings the blocks together, and every rank has all modes."""

    def __init__(self, context: Context, blocks: Blocks) -> None:
        modes = StencilModes(context.mesh, context.case.scheme.space_interpolation)
        super().__init__(context, blocks, modes)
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


class SharedModes(_OnBlocks):
    """Each rank has a block of the modes. A transform takes one axis at a time, from the last to the first,
    after an all-to-all that makes that axis whole."""

    is_shared = True

    def __init__(self, context: Context, blocks: Blocks) -> None:
        mesh, world = context.mesh, context.world
        self._held, self._shape = held_numbers(mesh), mesh.period_shape
        # Each stage's axis, the move that makes it whole, and the shape of this rank's lines after that.
        self._stages: list[tuple[int, Redistribution, list[int]]] = []
        cut = blocks
        for axis in reversed(range(len(mesh.shape))):
            lines = pencils(cut.shape, world.size, axis)
            self._stages.append(
                (axis, Redistribution(world, cut, lines), list(map(len, lines.of(world.rank))))
            )
            cut = Blocks((*cut.shape[:axis], len(self._held[axis]), *cut.shape[axis + 1 :]), lines.cuts)
        modes = StencilModes(mesh, context.case.scheme.space_interpolation, cut.of(world.rank))
        super().__init__(context, blocks, modes)
        self.placement = Placement(cut.rows_of(world.rank), prod(cut.shape))

    def total(self, share: float) -> float:
        shares = np.array([share])
        self._world.sum_in_place(shares)
        return float(shares[0])

    def _bind_forward(self, values: np.ndarray, amplitudes: np.ndarray, parities: Parities) -> Call:
        present = np.flatnonzero(parities)

        def forward() -> None:
            data = values.take(present, axis=1)
            for axis, redistribution, shape in self._stages:
                lines = self._timed(redistribution.forward, data).reshape(*shape, len(present))
                if lines.shape[axis] < self._shape[axis]:  # the image in a wall
                    lines = np.concatenate([lines, lines[::-1] * np.take(parities, present)])
                transform = np.fft.fft if np.iscomplexobj(lines) else np.fft.rfft
                spectrum = transform(lines, axis=axis, norm="forward")
                data = spectrum.take(self._held[axis], axis=axis).reshape(-1, len(present))
            amplitudes.fill(0.0)
            amplitudes[:, present] = data

        return forward if len(present) else partial(amplitudes.fill, 0.0)

    def _bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray, parities: Parities) -> Call:
        present = np.flatnonzero(parities)

        def inverse() -> None:
            data = amplitudes.take(present, axis=1)
            for axis, redistribution, shape in reversed(self._stages):
                held, points = self._held[axis], self._shape[axis]
                spectrum = data.reshape(*shape[:axis], len(held), *shape[axis + 1 :], len(present))
                lines: np.ndarray
                if axis == len(shape) - 1:
                    lines = np.fft.irfft(spectrum, points, axis=axis, norm="forward")
                else:
                    padded = np.zeros((*shape[:axis], points, *spectrum.shape[axis + 1 :]), complex)
                    padded[(slice(None),) * axis + (held,)] = spectrum
                    lines = np.fft.ifft(padded, axis=axis, norm="forward")[: shape[0]]
                data = self._timed(redistribution.back, lines.reshape(-1, len(present)))
            values.fill(0.0)
            values[:, present] = data

        return inverse if len(present) else partial(values.fill, 0.0)

    def _timed(self, move: Callable[[np.ndarray], np.ndarray], data: np.ndarray) -> np.ndarray:
        self._stopwatch.lap("fields")
        data = move(data)
        self._stopwatch.lap("transpose")
        return data
