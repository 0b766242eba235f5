"""The kernels of the corrected method's kick."""

from collections.abc import Callable

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.fields import MaxwellKernels
from rvm_hpc.backend.kick import Impulses
from rvm_hpc.kernels.corrected import Correction, Fluids, Memory, iterate, note_kick, predict_gain
from rvm_hpc.kernels.fields import ImpulseWork

__all__ = ["Correction", "Fluids", "Memory"]


class CorrectedKernels:
    def __init__(
        self,
        maxwell: MaxwellKernels,
        memory: Memory,
        fields: np.ndarray,
        current: np.ndarray,
        induced: np.ndarray,
        felt: np.ndarray,
    ) -> None:
        """The stored `at_kick`, `current` and `induced`, and room like the first for the `felt` fields."""
        self._maxwell, self._memory, self._fields = maxwell, memory, fields
        self._current, self._induced, self._felt = current, induced, felt

    def bind_iteration(self, impulses: ImpulseWork, correction: Correction, is_first: bool) -> Call:
        """The call that improves the felt fields, and gives their impulses as `MaxwellKernels` would."""
        return iterate.bind(
            self._felt,
            self._fields,
            self._maxwell.modes,
            self._memory,
            correction,
            impulses,
            is_first,
        )

    @staticmethod
    def bind_prediction(
        gain: np.ndarray, fluids: Fluids, impulses: Impulses, given: Impulses
    ) -> Callable[[], float]:
        """The call that fills `gain` (rows, axis) with the ΔJ that these two impulses together will give.

        It returns the largest angle by which they turn any species.
        """
        return predict_gain.bind(gain, fluids, impulses.values, given.values)

    def bind_note(
        self, correction: Correction, sources: np.ndarray, first_slope: np.ndarray, last_slope: np.ndarray
    ) -> Callable[[], float]:
        """The call that updates the memory after a pass, and returns the work of any owed impulse."""
        return note_kick.bind(
            self._memory,
            self._maxwell.modes,
            correction,
            self._current,
            self._induced,
            sources,
            first_slope,
            last_slope,
        )
