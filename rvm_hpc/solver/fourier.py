"""The box's transform, as the kernels take it."""

from collections.abc import Callable

import numpy as np

from rvm_hpc.kernels.fft import make_plan, modes_to_points
from rvm_hpc.kernels.stream import describe_modes, stream_scratch
from rvm_hpc.solver.grids import SpaceGrid


class Fourier:
    def __init__(self, space: SpaceGrid, workers: int) -> None:
        self.plan = make_plan(space.shape, space.numbers)
        self.modes = describe_modes(space.numbers, space.length, space.runs, space.run_axis)
        self.scratch = stream_scratch(self.plan, self.modes, workers)

    def bind_inverse(self, modes: np.ndarray, values: np.ndarray) -> Callable[[], None]:
        """The call that fills the real `values` (points, n) from `modes` (modes, n)."""
        return modes_to_points.bind(self.plan, modes, values, self.scratch[0])
