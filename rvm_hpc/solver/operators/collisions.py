"""Collisions: Landau's operator, Dougherty's and BGK, within a species, between two, or with a background.

They keep the density at every point and the total energy, so they have nothing to book.
"""

import numpy as np

from rvm_hpc.backend.collisions import Collider, LocalMoments, bind_exchange
from rvm_hpc.case import Case
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.schema import Collisions
from rvm_hpc.solver.operators.base import NO_CHANGE, Change, LocalOperator, Points
from rvm_hpc.solver.operators.landau import Landau
from rvm_hpc.solver.operators.rates import Local, collision_rate
from rvm_hpc.solver.operators.readings import LocalReadings

_MOST_CYCLES = 32  # of an exchange in half a step. Each can double a temperature, so more are seldom needed


class Collide(LocalOperator):
    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self._models = [
            _model(points, table) for table in points.case.collisions.values() if acts(table.rate)
        ]
        self._landau = [model for model in self._models if isinstance(model, Landau)]
        self._currents = [model.current for model in self._models if model.current is not None]
        self.may_fail = any(model.rate.varies for model in self._models)
        wanted = {one for table in points.case.collisions.values() for one in table.rate.readings}
        self._local = LocalReadings(points, wanted)
        for model in self._models:
            model.rate.readings = self._local.values

    @staticmethod
    def applies_to(case: Case) -> bool:
        return any(acts(table.rate) for table in case.collisions.values())

    @staticmethod
    def changes_current(case: Case) -> bool:
        """Within a species, collisions keep its momentum."""
        return any(table.is_exchange and acts(table.rate) for table in case.collisions.values())

    def prepare(self, time: float, length: float) -> None:
        for model in self._landau:
            model.prepare(time, length)

    def apply(self, time: float, length: float) -> Change:
        self._local.before_kick(time)
        for model in self._models:
            model.apply(time, length, after_kick=False)
        self._local.note_changes(time)
        return self._change()

    def apply_after_kick(self, time: float, length: float) -> Change:
        self._local.after_kick(time)
        for model in reversed(self._models):
            model.apply(time, length, after_kick=True)
        return self._change()

    def _change(self) -> Change:
        return Change({}, current=np.sum(self._currents, axis=0)) if self._currents else NO_CHANGE


def _model(points: Points, table: Collisions) -> "Landau | _Exchange | _WithinSpecies":
    if table.operator == "landau":
        return Landau(points, table)
    return (_Exchange if table.is_exchange else _WithinSpecies)(points, table)


def _density_and_temperature(collider: Collider, moments: LocalMoments) -> Local:
    """The density as it was last measured, and the temperature of these `moments`."""
    species = collider.species
    density = collider.moments.count * species.grid.cell_volume
    return density, species.description.mass * moments.temperature_over_mass()


def _added_current(collider: Collider) -> np.ndarray:
    """By the model of the exchange that has just been made, as (points, 3)."""
    charge = collider.species.cell_charge * collider.moments.count
    return charge[:, None] * (collider.expected.cartesian_flow() - collider.moments.cartesian_flow())


class _WithinSpecies:
    current = None  # it adds no J

    def __init__(self, points: Points, table: Collisions) -> None:
        self.rate = collision_rate(points.case, table, points.coordinates)
        kernels = points.kernels(table.species[0])
        self._collider = Collider(kernels, table.operator, self.rate.values, alone=True)
        if self.rate.is_local:
            self._measure = kernels.bind_measure(self._collider.moments)

    def apply(self, time: float, length: float, after_kick: bool) -> None:
        collider, rate = self._collider, self.rate
        if rate.is_local:
            self._measure()
            rate.evaluate_locally(time, _density_and_temperature(collider, collider.moments))
        elif rate.varies:
            rate.evaluate(time)
        collider.collide(length, after_kick)


class _Exchange:
    """Two species, or one and a background.

    Their momentum and energy are advanced first, by a model of the moments. Each f is then relaxed in the way
    that leads to its new moments.
    """

    def __init__(self, points: Points, table: Collisions) -> None:
        self.rate = collision_rate(points.case, table, points.coordinates)
        kernels = [points.kernels(name) for name in table.species]
        self._colliders = [Collider(one, table.operator, self.rate.values, alone=False) for one in kernels]
        self._measures = [
            one.bind_measure(collider.moments) for one, collider in zip(kernels, self._colliders, strict=True)
        ]
        self._remaining = np.zeros_like(self.rate.values)  # the time still to go at each row
        self._advance_moments = bind_exchange(
            self._colliders, table.operator, self.rate.values, self._remaining
        )
        # The J that the last `apply` added.
        self.current = np.zeros((len(self._remaining), 3)) if points.wants_current else None
        # With relativity the model falls behind the true moments. To keep order 2, the second half of a step
        # starts ahead by as much as the first has lagged.
        self._has_lag = bool(points.case.physics.inverse_c2) and points.case.scheme.order == 2
        self._lags = [LocalMoments(len(self._remaining), points.case.momentum_dims) for _ in self._colliders]

    def apply(self, time: float, length: float, after_kick: bool) -> None:
        self._measure()
        if self._has_lag and after_kick:
            self._lead_by_lag()
        if self.rate.varies:
            self._evaluate_rate(time, length)
        self._remaining[:] = length
        if self.current is not None:
            self.current.fill(0.0)
        for _ in range(_MOST_CYCLES):
            unfinished = self._advance_moments()
            for collider in self._colliders:
                collider.collide(length, after_kick)
                if self.current is not None:
                    self.current += _added_current(collider)
            if not unfinished:
                break
            self._measure()
        if self._has_lag and not after_kick:
            self._note_lag(length)

    def _measure(self) -> None:
        for measure in self._measures:
            measure()

    def _evaluate_rate(self, time: float, length: float) -> None:
        """With the temperature that is expected at the middle of the interval, for order 2."""
        rate, colliders = self.rate, self._colliders
        if not rate.is_local:
            rate.evaluate(time)
            return
        rate.evaluate_locally(time, *(_density_and_temperature(one, one.moments) for one in colliders))
        if rate.needs_temperature:
            self._remaining[:] = length / 2
            self._advance_moments()
            rate.evaluate_locally(time, *(_density_and_temperature(one, one.expected) for one in colliders))

    def _note_lag(self, length: float) -> None:
        self._measure()
        # Where collisions are too fast for the step, the lag means nothing, and fades out.
        weight = 1 / (1 + np.minimum(4 * length * self.rate.values[:, None], 1e9) ** 2)
        for one, lag in zip(self._colliders, self._lags, strict=True):
            lag.flow[:] = weight * (one.moments.flow - one.expected.flow)
            lag.thermal[:] = weight * (one.moments.thermal - one.expected.thermal)

    def _lead_by_lag(self) -> None:
        for one, lag in zip(self._colliders, self._lags, strict=True):
            most = one.moments.thermal / 4  # which keeps the temperature positive
            one.moments.flow += lag.flow
            one.moments.thermal += np.clip(lag.thermal, -most, most)
