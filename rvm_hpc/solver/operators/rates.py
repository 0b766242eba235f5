"""The rate of an operator, at its points."""

from collections.abc import Mapping

import numpy as np

from rvm_hpc.case import Case, Formula
from rvm_hpc.case.names import DENSITY_NAMES, TEMPERATURE_NAMES
from rvm_hpc.case.plasma.coulomb import Coulomb, Gas, background_ions
from rvm_hpc.case.schema import Collisions
from rvm_hpc.errors import CaseError

Local = tuple[np.ndarray, np.ndarray]  # a species' density and temperature


def place_of(row: int, coordinates: Mapping[str, np.ndarray]) -> str:
    """As in "x = 1, y = 2.5"."""
    return ", ".join(f"{axis} = {values[row]:g}" for axis, values in coordinates.items())


def where_readable(
    factor: Formula,
    whole: Formula,
    coordinates: Mapping[str, np.ndarray],
    readings: Mapping[str, np.ndarray],
    time: float,
) -> np.ndarray:
    """A factor of a formula at each row, or 0 where the `whole` reads a temperature that does not exist."""
    values = {
        name: one for name, one in (*coordinates.items(), *readings.items()) if name in factor.variables
    }
    result = np.zeros(len(coordinates["x"]))
    if temperatures := _temperatures_read(whole, readings):
        rows = np.all(temperatures, axis=0)
        values = {name: np.broadcast_to(one, rows.shape)[rows] for name, one in values.items()}
        result[rows] = factor(**values, t=time)
    else:
        result[:] = factor(**values, t=time)
    return result


def _temperatures_read(formula: Formula, readings: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    return [readings[name] for name in formula.readings if name.startswith("temperature(")]


class Rate:
    """Kernels are bound to `values`. Unless the rate `varies`, they are filled once and for all.

    A rate that `is_local` depends on the plasma's density or temperature at each point. Whoever
    owns a rate keeps its `readings` up to date.
    """

    def __init__(self, formula: Formula, coordinates: Mapping[str, np.ndarray]) -> None:
        self._formula, self._coordinates = formula, coordinates
        self.needs_temperature = not formula.variables.isdisjoint(TEMPERATURE_NAMES)
        self.is_local = self.needs_temperature or not formula.variables.isdisjoint(DENSITY_NAMES)
        self.varies = self.is_local or "t" in formula.variables or bool(formula.readings)
        self.readings: Mapping[str, np.ndarray] = {}
        self.values = np.zeros(len(coordinates["x"]))
        if not self.varies:
            self.evaluate(0.0)

    def evaluate(self, time: float) -> None:
        self.values[:] = where_readable(self._formula, self._formula, self._coordinates, self.readings, time)
        self._refuse_negatives()

    def evaluate_locally(self, time: float, *partners: Local) -> None:
        """From each partner's density and temperature. The rate is 0 where there is no temperature."""
        density, temperature = partners[0]
        occupied = np.all([temperature > 0, *_temperatures_read(self._formula, self.readings)], axis=0)
        values = dict.fromkeys(DENSITY_NAMES, density) | dict.fromkeys(TEMPERATURE_NAMES, temperature)
        values |= {**self._coordinates, **self.readings}
        named = {name: one[occupied] for name, one in values.items() if name in self._formula.variables}
        self.values[:] = 0.0
        self.values[occupied] = self._formula(**named, t=time)
        self._refuse_negatives()

    def _refuse_negatives(self) -> None:
        if self.values.min(initial=0.0) < 0:
            row = int(self.values.argmin())
            place = place_of(row, self._coordinates)
            raise CaseError(
                f"{self._formula.key}: the rate is negative, {self.values[row]:.3g} at {place}. "
                "Keep it at 0 or above, as maximum(0, …) does."
            )


class CoulombRate(Rate):
    def __init__(self, case: Case, table: Collisions, coordinates: Mapping[str, np.ndarray]) -> None:
        super().__init__(table.rate, coordinates)
        assert case.units is not None
        self._table, self._coulomb = table, Coulomb(case.units.reference)
        self._species = [case.species[name] for name in table.species]
        self._ion_density = None
        if given := table.ion_density:
            self._ion_density = np.broadcast_to(given(**coordinates), self.values.shape)
            if self._ion_density.min(initial=0.0) < 0:
                raise CaseError(f"{given.key}: it is negative in places. Keep it at 0 or above.")

    def evaluate_locally(self, time: float, *partners: Local) -> None:
        occupied = np.all([(n > 0) & (temperature > 0) for n, temperature in partners], axis=0)
        gases = [
            Gas(one.charge, one.mass, density[occupied], temperature[occupied])
            for one, (density, temperature) in zip(self._species, partners, strict=True)
        ]
        other = self._background(gases[0], occupied) if self._table.background else gases[-1]
        self.values[:] = 0.0
        self.values[occupied] = self._coulomb.rate(gases[0], other, self._table.coulomb_logarithm)

    def _background(self, one: Gas, occupied: np.ndarray) -> Gas:
        given = self._ion_density
        return background_ions(one, self._table.ion_charge, None if given is None else given[occupied])


def collision_rate(case: Case, table: Collisions, coordinates: Mapping[str, np.ndarray]) -> Rate:
    return CoulombRate(case, table, coordinates) if table.is_coulomb else Rate(table.rate, coordinates)
