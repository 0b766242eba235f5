"""The basis of which every rank has all modes and all points, so that it needs no other rank."""

from math import prod

import numpy as np

from rvm_hpc.kernels.runtime.compile import STRIP
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.kernels.spectral.fft import make_plan, modes_to_points, points_to_modes
from rvm_hpc.numerics.modes import Modes
from rvm_hpc.solver.basis.base import Basis, Parities
from rvm_hpc.solver.context import Call


class WholeBox(Basis):
    def __init__(self, shape: tuple[int, ...], modes: Modes) -> None:
        super().__init__(modes, range(prod(shape)))
        self.plan = make_plan(shape, modes.numbers)
        self._scratch = aligned_zeros((self.plan.scratch_entries * STRIP,))
        self.bind_forward(np.zeros((2, 2)), np.zeros((2, 2), complex), ())  # compiles while ranks take turns

    def bind_forward(self, values: np.ndarray, amplitudes: np.ndarray, parities: Parities) -> Call:
        return points_to_modes.bind(self.plan, values, amplitudes, self._scratch)

    def bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray, parities: Parities) -> Call:
        return modes_to_points.bind(self.plan, amplitudes, values, self._scratch)
