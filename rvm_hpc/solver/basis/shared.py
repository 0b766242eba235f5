"""The bases in which each rank has only some of the modes, and does only its share of every transform."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from math import prod

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.stencil_modes import StencilModes, held_numbers
from rvm_hpc.numerics.wall_charge import WallCharge
from rvm_hpc.parallel.blocks import Blocks, pencils
from rvm_hpc.parallel.factored_line import FactoredLine
from rvm_hpc.parallel.redistribution import Redistribution, Side
from rvm_hpc.solver.basis.base import Parities
from rvm_hpc.solver.basis.blocks import OnBlocks
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.state import Placement


class _Shared(OnBlocks):
    is_shared = True

    def total(self, share: float) -> float:
        return float(self._added_up(np.array([share]))[0])

    def _added_up(self, shares: np.ndarray) -> np.ndarray:
        self._world.sum_in_place(shares)
        return shares

    @abstractmethod
    def _forward(self, values: np.ndarray, signs: np.ndarray) -> np.ndarray:
        """Of components that all exist."""

    @abstractmethod
    def _inverse(self, amplitudes: np.ndarray) -> np.ndarray: ...

    def _bind_forward(self, values: np.ndarray, amplitudes: np.ndarray, parities: Parities) -> Call:
        signs = np.array([sign for sign in parities if sign], float)
        return _bind_present(partial(self._forward, signs=signs), values, amplitudes, parities)

    def _bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray, parities: Parities) -> Call:
        return _bind_present(self._inverse, amplitudes, values, parities)

    def _timed(self, move: Callable[[np.ndarray], np.ndarray], data: np.ndarray) -> np.ndarray:
        self._stopwatch.lap("fields")
        data = move(data)
        self._stopwatch.lap("transpose")
        return data


def _bind_present(
    transform: Callable[[np.ndarray], np.ndarray], source: np.ndarray, result: np.ndarray, parities: Parities
) -> Call:
    """The call that transforms the components that exist, and clears the others."""
    present = np.flatnonzero(parities)

    def call() -> None:
        result.fill(0.0)
        if len(present):
            result[:, present] = transform(source.take(present, axis=1))

    return call


def pencil_cuts(mesh: Mesh, blocks: Blocks) -> tuple[list[tuple[int, Blocks, Blocks]], Blocks]:
    """Each axis, last first, with the cuts before and after it is made whole. Then the cuts of the modes."""
    held, stages, cut = held_numbers(mesh), [], blocks
    for axis in reversed(range(len(mesh.shape))):
        lines = pencils(cut.shape, blocks.ranks.size, axis)
        stages.append((axis, cut, lines))
        cut = Blocks((*cut.shape[:axis], len(held[axis]), *cut.shape[axis + 1 :]), lines.cuts)
    return stages, cut


class SharedModes(_Shared):
    """For several axes. A transform takes one at a time, after an all-to-all that makes it whole."""

    def __init__(self, context: Context, blocks: Blocks) -> None:
        mesh, world, rank = context.mesh, context.world, context.world.rank
        self._held, self._shape = held_numbers(mesh), mesh.period_shape
        # Each stage's axis, the move that makes it whole, and the shape of this rank's lines after that.
        self._stages: list[tuple[int, Redistribution, list[int]]] = []
        stages, of_modes = pencil_cuts(mesh, blocks)
        for axis, cut, lines in stages:
            move = Redistribution(world, Side.of_block(cut, lines, rank), Side.of_block(lines, cut, rank))
            self._stages.append((axis, move, list(map(len, lines.of(rank)))))
        modes = StencilModes(mesh, context.case.scheme.space_interpolation, of_modes.of(rank))
        super().__init__(context, blocks, modes, WallCharge(mesh) if mesh.has_walls else None)
        self.placement = Placement(of_modes.rows_of(rank), prod(of_modes.shape))

    def _forward(self, values: np.ndarray, signs: np.ndarray) -> np.ndarray:
        for axis, redistribution, shape in self._stages:
            lines = self._timed(redistribution.forward, values).reshape(*shape, len(signs))
            if lines.shape[axis] < self._shape[axis]:  # the image in a wall
                lines = np.concatenate([lines, lines[::-1] * signs])
            transform = np.fft.fft if np.iscomplexobj(lines) else np.fft.rfft
            spectrum = transform(lines, axis=axis, norm="forward")
            values = spectrum.take(self._held[axis], axis=axis).reshape(-1, len(signs))
        return values

    def _inverse(self, amplitudes: np.ndarray) -> np.ndarray:
        data, width = amplitudes, amplitudes.shape[1]
        for axis, redistribution, shape in reversed(self._stages):
            held, points = self._held[axis], self._shape[axis]
            spectrum = data.reshape(*shape[:axis], len(held), *shape[axis + 1 :], width)
            lines: np.ndarray
            if axis == len(shape) - 1:
                lines = np.fft.irfft(spectrum, points, axis=axis, norm="forward")
            else:
                padded = np.zeros((*shape[:axis], points, *spectrum.shape[axis + 1 :]), complex)
                padded[(slice(None),) * axis + (held,)] = spectrum
                lines = np.fft.ifft(padded, axis=axis, norm="forward")[: shape[0]]
            data = self._timed(redistribution.back, lines.reshape(-1, width))
        return data


class SharedLine(_Shared):
    """For one axis, by the stages of `parallel.factored_line`. A rank's modes are not consecutive."""

    def __init__(self, context: Context, blocks: Blocks) -> None:
        mesh, world = context.mesh, context.world
        line = FactoredLine(blocks, mesh.period_shape[0], world.rank)
        self._has_images, self._entries = mesh.has_walls, line.entries
        self._stages = [
            (
                Redistribution(world, *stage.forward, is_sparse=True).forward,
                Redistribution(world, *stage.back, is_sparse=True).back,
                stage.length,
                stage.twiddles[:, :, None],
            )
            for stage in line.stages
        ]
        self._sign_of_imaginary = np.where(line.is_opposite, -1.0, 1.0)[:, None]
        # The last transform back keeps only a real part, so a mode at twice its size brings its opposite too.
        self._shares = np.where(line.has_opposite, 2.0, 1.0)[:, None]
        modes = StencilModes(mesh, context.case.scheme.space_interpolation, [line.numbers])
        wall_charge = WallCharge(mesh, line.numbers, self._added_up) if mesh.has_walls else None
        super().__init__(context, blocks, modes, wall_charge)
        self.placement = Placement(line.numbers, len(held_numbers(mesh)[0]))

    def _forward(self, values: np.ndarray, signs: np.ndarray) -> np.ndarray:
        data = np.concatenate([values, values * signs]) if self._has_images else values
        for exchange, _, length, twiddles in self._stages:
            lines = self._timed(exchange, data).reshape(-1, length, len(signs))
            transform = np.fft.fft if np.iscomplexobj(lines) else np.fft.rfft
            spectrum = transform(lines, axis=1, norm="forward")
            data = (spectrum * twiddles).reshape(-1, len(signs))
        amplitudes = data.take(self._entries, axis=0)
        amplitudes.imag *= self._sign_of_imaginary
        return amplitudes

    def _inverse(self, amplitudes: np.ndarray) -> np.ndarray:
        amplitudes, width = amplitudes * self._shares, amplitudes.shape[1]
        amplitudes.imag *= self._sign_of_imaginary
        data = np.zeros((self._stages[-1][-1].size, width), complex)
        data[self._entries] = amplitudes
        for number, (_, exchange, length, twiddles) in reversed(list(enumerate(self._stages))):
            spectrum = data.reshape(*twiddles.shape[:2], width) * twiddles.conj()
            transform = np.fft.ifft if number else np.fft.irfft
            data = self._timed(exchange, transform(spectrum, length, 1, "forward").reshape(-1, width))
        return data

    def _bind_wall_charge(self, change: np.ndarray, amplitudes: np.ndarray, charges: np.ndarray) -> Call:
        assert self.wall_charge is not None
        at_walls = self.wall_charge.at_walls

        def add() -> None:
            amplitudes[:, charges] += change @ self._added_up(at_walls @ amplitudes[:, charges])

        return add
