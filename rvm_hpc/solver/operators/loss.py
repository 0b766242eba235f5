"""The loss of one species: f is removed at a rate of space, time, momentum and the plasma itself."""

from collections.abc import Mapping

import numpy as np

from rvm_hpc.case.formulas.factors import amplitude_and_shape
from rvm_hpc.errors import CaseError
from rvm_hpc.solver.operators.base import Points
from rvm_hpc.solver.operators.rates import place_of, where_readable
from rvm_hpc.solver.operators.shapes import Shapes


class Loss:
    """After `remove`, these are sums over nodes of what it took at each row: Σf, ΣKf and Σvf (rows, 3)."""

    def __init__(self, points: Points, name: str) -> None:
        self.species, self._points, self._kernels = points.species[name], points, points.kernels(name)
        formula = self.species.description.loss
        assert formula is not None
        self.formula, rows = formula, len(points.coordinates["x"])
        self._amplitude, self._shape = amplitude_and_shape(formula)
        self._shapes = Shapes(points, name, self._shape, replaces=False)
        self._shape_varies = bool(self._shape.readings) or "t" in self._shape.variables
        self._varies = bool(formula.readings) or "t" in formula.variables
        self._rates, self._amounts = np.zeros((2, rows))  # ν and νh, over the shape
        self._removed = np.zeros((rows, 5))
        self.counts, self.energies = self._removed[:, 0], self._removed[:, 1]
        self.fluxes = self._removed[:, 2:]
        if not self._shape_varies:
            self._shapes.evaluate(0.0, np.arange(rows))
        self._bind()
        if not self._varies:
            self._evaluate(0.0, {})

    def remove(self, time: float, length: float, readings: Mapping[str, np.ndarray]) -> None:
        if self._varies:
            self._evaluate(time, readings)
        np.multiply(self._rates, length, out=self._amounts)
        self._remove()

    def rate_of_removal(self, time: float, readings: Mapping[str, np.ndarray]) -> np.ndarray:
        """The density that would now be removed in unit time."""
        if self._varies:
            self._evaluate(time, readings)
        self._amounts[:] = self._rates
        self._measure()
        return self.counts * self.species.grid.cell_volume

    def _bind(self) -> None:
        shapes = self._shapes
        stored = shapes.stored if self._shape.variables else self._kernels.room_for_shapes(0)
        self._remove, self._measure = (
            self._kernels.bind_remove(stored, shapes.which, self._amounts, self._removed, acts)
            for acts in (True, False)
        )
        # A shape's largest value is 1, so one that goes below 0 has both signs.
        self._has_both_signs = stored.min(axis=(1, 2))[shapes.which] < 0 if len(stored) else False

    def _evaluate(self, time: float, readings: Mapping[str, np.ndarray]) -> None:
        coordinates = self._points.coordinates
        amplitudes = where_readable(self._amplitude, self.formula, coordinates, readings, time)
        if self._shape_varies:
            self._shapes.evaluate(time, np.flatnonzero(amplitudes), readings)
            self._bind()
        np.multiply(amplitudes, self._shapes.heights, out=self._rates)
        if (is_negative := (self._rates < 0) | (self._has_both_signs & (self._rates > 0))).any():
            place = place_of(int(is_negative.argmax()), coordinates)
            raise CaseError(
                f"{self.formula.key}: the rate is negative at {place}. Keep it at 0 or above, as "
                "maximum(0, …) does, and add particles with a source."
            )
