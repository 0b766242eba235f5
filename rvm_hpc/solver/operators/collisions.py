"""Collisions: Dougherty's operator and BGK, within a species, between two, or with a background.

They keep the density at every point and the total energy, so they have nothing to book.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.case.rules.combined import acts
from rvm_hpc.case.schema import Collisions
from rvm_hpc.kernels.collisions import bgk, dougherty
from rvm_hpc.kernels.collisions.arguments import AIM_SIZE, CollisionWork, Half
from rvm_hpc.kernels.collisions.exchange import ExchangeWork, Partner, exchange
from rvm_hpc.kernels.collisions.local_moments import (
    COUNT,
    DIVERGENCE,
    FLOW,
    INVARIANTS,
    LOCAL_MOMENTS,
    SPREAD,
    measure_rows,
)
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.solver.context import Call
from rvm_hpc.solver.operators.base import NO_CHANGE, Change, LocalOperator, Points
from rvm_hpc.solver.operators.rates import Local, Rate, collision_rate

_KERNELS = {"dougherty": dougherty, "bgk": bgk}
_MOST_CYCLES = 32  # of an exchange in half a step. Each can double a temperature, so more are seldom needed


class Collide(LocalOperator):
    def __init__(self, points: Points) -> None:
        super().__init__(points)
        self._models = [
            (_Exchange if table.is_exchange else _WithinSpecies)(points, table)
            for table in points.case.collisions.values()
            if acts(table.rate)
        ]
        self.may_fail = any(model.rate.varies for model in self._models)

    @staticmethod
    def applies_to(case: Case) -> bool:
        return any(acts(table.rate) for table in case.collisions.values())

    def apply(self, time: float, length: float) -> Change:
        for model in self._models:
            model.apply(time, length, False)
        return NO_CHANGE

    def apply_after_kick(self, time: float, length: float) -> Change:
        for model in reversed(self._models):
            model.apply(time, length, True)
        return NO_CHANGE


class _Collider:
    """One species' part in a model of collisions."""

    def __init__(self, points: Points, table: Collisions, name: str, rate: Rate) -> None:
        lines, kernels, one = points.lines(name), _KERNELS[table.operator], points.species[name]
        self.mass, self.cell_volume = one.description.mass, one.grid.cell_volume
        self.moments, self.aims, missing = (
            np.zeros((len(rate.values), size)) for size in (LOCAL_MOMENTS, AIM_SIZE, INVARIANTS)
        )
        scratch = aligned_zeros((points.workers, kernels.scratch_size(lines)))
        work = CollisionWork(self.moments, self.aims, missing, rate.values, scratch)

        def bind(length: float, after_kick: bool) -> Call:
            half = Half(float(length), after_kick, not table.is_exchange)
            return kernels.collide.bind(points.workers, lines, work, half)

        self.relaxation: Callable[[float, bool], Call] = cache(bind)
        self.relaxation(0.0, False)  # compiles it while the ranks still take turns
        if table.is_exchange or rate.is_local:
            self.measure = measure_rows.bind(points.workers, lines, self.moments)

    def density_and_temperature(self, means: np.ndarray) -> Local:
        theta = means[:, SPREAD] / np.where(means[:, DIVERGENCE] > 0, means[:, DIVERGENCE], np.inf)
        return self.moments[:, COUNT] * self.cell_volume, self.mass * theta


class _WithinSpecies:
    def __init__(self, points: Points, table: Collisions) -> None:
        self.rate = collision_rate(points.case, table, points.coordinates)
        self._one = _Collider(points, table, table.species[0], self.rate)

    def apply(self, time: float, length: float, after_kick: bool) -> None:
        one, rate = self._one, self.rate
        if rate.is_local:
            one.measure()
            rate.evaluate_locally(time, one.density_and_temperature(one.moments))
        elif rate.varies:
            rate.evaluate(time)
        one.relaxation(length, after_kick)()


class _Exchange:
    """The moments are advanced first, and each f is then relaxed in the way that leads to its new ones."""

    def __init__(self, points: Points, table: Collisions) -> None:
        self.rate = collision_rate(points.case, table, points.coordinates)
        self._colliders = [_Collider(points, table, name, self.rate) for name in table.species]
        self._remaining = np.zeros_like(self.rate.values)
        self._expected, self._lags = np.zeros((2, 2, len(self._remaining), LOCAL_MOMENTS))
        partners = [
            Partner(one.moments, one.aims, expected, one.mass, one.cell_volume)
            for one, expected in zip(self._colliders, self._expected, strict=False)
        ]
        if table.background:
            partners.append(
                Partner(self._lags[1], np.zeros_like(partners[0].aims), self._expected[1], 1.0, 1.0)
            )
        case, is_bgk = points.case, table.operator == "bgk"
        work = ExchangeWork(self.rate.values, self._remaining, case.momentum_dims, table.background, is_bgk)
        self._take_aim = exchange.bind(*partners, work)
        self._has_lag = bool(case.physics.inverse_c2) and case.scheme.order == 2

    def apply(self, time: float, length: float, after_kick: bool) -> None:
        self._measure()
        if self._has_lag and after_kick:
            self._lead()
        if self.rate.varies:
            self._evaluate_rate(time, length)
        self._remaining[:] = length
        for _ in range(_MOST_CYCLES):
            unfinished = self._take_aim()
            for one in self._colliders:
                one.relaxation(length, after_kick)()
            if not unfinished:
                break
            self._measure()
        if self._has_lag and not after_kick:
            self._note_lag(length)

    def _measure(self) -> None:
        for one in self._colliders:
            one.measure()

    def _evaluate_rate(self, time: float, length: float) -> None:
        """With the temperature that is foreseen for the middle of the interval, for order 2."""
        rate, colliders = self.rate, self._colliders
        if not rate.is_local:
            rate.evaluate(time)
            return
        rate.evaluate_locally(time, *(one.density_and_temperature(one.moments) for one in colliders))
        if rate.needs_temperature:
            self._remaining[:] = length / 2
            self._take_aim()
            rate.evaluate_locally(time, *map(_Collider.density_and_temperature, colliders, self._expected))

    def _note_lag(self, length: float) -> None:
        """With relativity the model of the moments falls behind them. The second half leads by as much."""
        self._measure()
        weight = 1 / (1 + np.minimum(4 * length * self.rate.values[:, None], 1e9) ** 2)
        for one, expected, lag in zip(self._colliders, self._expected, self._lags, strict=False):
            lag[:, FLOW:] = weight * (one.moments - expected)[:, FLOW:]

    def _lead(self) -> None:
        for one, lag in zip(self._colliders, self._lags, strict=False):
            most = one.moments[:, SPREAD:] / 4  # which keeps the temperature positive
            one.moments[:, FLOW:SPREAD] += lag[:, FLOW:SPREAD]
            one.moments[:, SPREAD:] += np.clip(lag[:, SPREAD:], -most, most)
