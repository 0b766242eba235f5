"""A rate that a user gave, at an operator's points."""

from collections.abc import Mapping

import numpy as np

from rvm_hpc.case import Formula
from rvm_hpc.case.names import DENSITY_NAMES, TEMPERATURE_NAMES
from rvm_hpc.errors import CaseError


class Rate:
    """Kernels are bound to `values`. Unless the rate `varies`, they are filled once and for all."""

    def __init__(self, formula: Formula, coordinates: Mapping[str, np.ndarray]) -> None:
        self._formula, self._coordinates = formula, coordinates
        self.needs_temperature = not formula.variables.isdisjoint(TEMPERATURE_NAMES)
        self.is_local = self.needs_temperature or not formula.variables.isdisjoint(DENSITY_NAMES)
        self.varies = self.is_local or "t" in formula.variables
        self.values = np.zeros(len(coordinates["x"]))
        if not self.varies:
            self.evaluate(0.0)

    def evaluate(self, time: float) -> None:
        self._fill(slice(None), {**self._coordinates, "t": np.float64(time)})

    def evaluate_locally(self, time: float, density: np.ndarray, temperature: np.ndarray) -> None:
        """It is 0 where there is no temperature."""
        occupied = temperature > 0
        values = dict.fromkeys(DENSITY_NAMES, density) | dict.fromkeys(TEMPERATURE_NAMES, temperature)
        values |= self._coordinates
        named = {name: one[occupied] for name, one in values.items() if name in self._formula.variables}
        self.values[:] = 0.0
        self._fill(occupied, {**named, "t": np.float64(time)})

    def _fill(self, where: slice | np.ndarray, arguments: Mapping[str, np.ndarray | np.float64]) -> None:
        self.values[where] = self._formula(**arguments)
        if self.values.min(initial=0.0) < 0:
            row = self.values.argmin()
            place = ", ".join(f"{axis} = {values[row]:g}" for axis, values in self._coordinates.items())
            raise CaseError(
                f"{self._formula.key}: the rate is negative, {self.values[row]:.3g} at {place}. "
                "Keep it at 0 or above, as maximum(0, …) does."
            )
