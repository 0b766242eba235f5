"""The basis of which every rank has all modes and all points, so that it needs no other rank."""

from functools import partial
from math import prod

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.fields import FourierTransform
from rvm_hpc.backend.images import bind_period
from rvm_hpc.numerics.box_fft import BoxFFT
from rvm_hpc.numerics.modes import Modes
from rvm_hpc.solver.basis.base import MOST_POINTS_WITH_BUFFERS, Basis, Parities, in_turn


class WholeBox(Basis):
    """A small box takes our own kernels, which transform all components at once.

    Their scratch is up to 32 numbers for each point. Once that has outgrown the cache, NumPy is as fast.
    Between walls, `shape` is that of the box with its image, and values may be those of the box alone.
    """

    def __init__(self, shape: tuple[int, ...], modes: Modes) -> None:
        super().__init__(modes, range(prod(shape)))
        self._points_along_x = shape[0]
        is_small = prod(shape) <= MOST_POINTS_WITH_BUFFERS
        self._fft = FourierTransform(shape, modes) if is_small else BoxFFT(shape, modes.numbers)

    def bind_forward(self, values: np.ndarray, amplitudes: np.ndarray, parities: Parities) -> Call:
        if isinstance(self._fft, BoxFFT):
            return partial(self._fft.forward, values, amplitudes, parities)
        if len(values) == len(self.rows):
            return self._fft.bind_forward(values, amplitudes)
        period = np.zeros((len(self.rows), len(parities)))
        mirror = bind_period(values, np.array(parities, float), period, self._points_along_x // 2)
        return in_turn(mirror, self._fft.bind_forward(period, amplitudes))

    def bind_inverse(self, amplitudes: np.ndarray, values: np.ndarray, parities: Parities) -> Call:
        if isinstance(self._fft, BoxFFT):
            return partial(self._fft.inverse, amplitudes, values, parities)
        return self._fft.bind_inverse(amplitudes, values)
