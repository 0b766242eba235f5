"""The magnetic field that steady currents hold, which an absorber must not take for light."""

import numpy as np

from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.context import Context

# Each stage of the filter relaxes at this many times c/L, where L is the longest side of the box. Three of
# them pass 4e-5 of a current that oscillates with light whose wavelength is L/10.
_RATE = 2
_STAGES = 3


class StaticField:
    """The magnetostatic H = J/c|k| of each mode, averaged over the time that light takes to cross the box.

    The average is what tells a steady current from one that radiates. Fields and currents here are
    (modes, direction), as in `kernels.fields`.
    """

    def __init__(self, context: Context, basis: Basis) -> None:
        case, modes = context.case, basis.modes
        self._basis, self._c = basis, case.physics.c
        self._rate = _RATE * case.physics.c / max(case.space.length)
        is_transverse = np.arange(3) > 0
        self._field_of_unit_current = np.outer(modes.inverse_wavenumber / case.physics.c, is_transverse)
        self.stages = context.state.zeros(
            "absorber/static_field", (len(modes), 3, _STAGES), complex, basis.placement
        )

    @property
    def field(self) -> np.ndarray:
        return self.stages[:, :, -1]

    def magnetic(self, stage: int = -1) -> np.ndarray:
        """B as (modes, Cartesian axis), at a `stage` of the filter. The last is the static field."""
        return self._basis.modes.magnetic_from_frames(self.stages[:, :, stage] / self._c)

    def is_known(self) -> bool:
        """Whether any current has been taken in, by this run or the one that it starts from. Collective."""
        return self._basis.largest(float(self.stages.any())) > 0

    def held_by(self, current: np.ndarray) -> np.ndarray:
        """The field that `current` would hold if it were steady."""
        return self._field_of_unit_current * current

    def start(self, field: np.ndarray) -> None:
        """Take `field` to have been there for ever."""
        self.stages[...] = field[:, :, None]

    def follow(self, current: np.ndarray, duration: float) -> None:
        """Let the average take in a `current` that flows for this `duration`."""
        share, target = -np.expm1(-self._rate * duration), self.held_by(current)
        for stage in np.moveaxis(self.stages, -1, 0):
            stage += share * (target - stage)
            target = stage
