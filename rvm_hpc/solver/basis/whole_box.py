"""The basis of which every rank has all modes and all points, so that it needs no other rank."""

from math import prod

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.fields import FourierTransform
from rvm_hpc.numerics.modes import Modes
from rvm_hpc.solver.basis.base import Basis, Parities


class WholeBox(Basis):
    def __init__(self, shape: tuple[int, ...], modes: Modes) -> None:
        super().__init__(modes, range(prod(shape)))
        self._transform_kernels = FourierTransform(shape, modes)

    def bind_forward(self, values: np.ndarray, amplitudes: np.ndarray, parities: Parities) -> Call:
        return self._transform_kernels.bind_forward(values, amplitudes)

    def bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray, parities: Parities) -> Call:
        return self._transform_kernels.bind_inverse(amplitudes, values)
