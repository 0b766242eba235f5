"""One table of Landau collisions, and when they take place."""

from random import Random

import numpy as np

from rvm_hpc.backend.collisions import LocalMoments
from rvm_hpc.backend.landau import bind_landau
from rvm_hpc.case.schema import Collisions
from rvm_hpc.solver.operators.base import Points
from rvm_hpc.solver.operators.rates import collision_rate
from rvm_hpc.solver.state import State

_ROUND = 16  # half steps for which a window is chosen, and the longest window
_MOST_IN_WINDOW = 0.01  # ν times the length of a window
_RUN_OVER_WINDOW = 50  # at least, so that a short run is not off in time either


class Schedule:
    """Rare collisions are made once for a whole *window* of half steps.

    That is at a pseudo-random one of them, or a wave whose period fits the window would always be met in the
    same phase. All points collide together, so that no noise is seeded in space.
    """

    def __init__(self, state: State, name: str) -> None:
        self._count = state.zeros(f"{name}/half_steps", (), np.int64)
        self._window = state.zeros(f"{name}/window", (), np.int64)
        self._owed = state.zeros(f"{name}/owed", ())  # the time by which collisions are behind

    @property
    def needs_window(self) -> bool:
        return int(self._count) % _ROUND == 0 and int(self._count) >= 2 * _RUN_OVER_WINDOW

    def choose_window(self, collisions_in_half_step: float) -> None:
        window = _ROUND
        while window > 1 and (
            window * collisions_in_half_step > _MOST_IN_WINDOW or window * _RUN_OVER_WINDOW > self._count
        ):
            window //= 2
        self._window[...] = window

    def time_to_collide(self, length: float) -> float:
        """Count a half step of this `length`. Returns for how long to collide in it, which may be 0."""
        count, window = int(self._count), max(int(self._window), 1)
        place = count % window
        self._count += 1
        self._owed += length
        if window > 1 and place != int(window * Random(count - place).random()):
            return 0.0
        time = max(float(self._owed) + (window - 1 - place) * length, 0.0)
        self._owed -= time
        return time


class Landau:
    def __init__(self, points: Points, table: Collisions) -> None:
        self.rate = collision_rate(points.case, table, points.coordinates)
        self._world, rows = points.world, len(self.rate.values)
        kernels = [points.kernels(name) for name in table.species]
        self._species = [one.species for one in kernels]
        self._moments = [LocalMoments(rows, len(one.grid.shape)) for one in self._species]
        self._measures = [one.bind_measure(own) for one, own in zip(kernels, self._moments, strict=True)]
        # The J that the last `apply` added.
        self.current = np.zeros((rows, 3)) if points.wants_current and table.is_exchange else None
        self._collide = bind_landau(
            kernels, self._moments, self.rate.values, table.background, self.current is not None
        )
        number = [one is table for one in points.case.collisions.values()].index(True)
        self._schedule = Schedule(points.state, f"collisions/{number}")
        # With t or readings, a brief pulse of the rate could be missed.
        self._may_wait = "t" not in table.rate.variables and not table.rate.readings

    def prepare(self, time: float, length: float) -> None:
        if not (self._may_wait and self._schedule.needs_window):
            return
        with self._world.together():
            self._evaluate_rate(time)
        highest = self._world.largest_of(np.array([self._highest_rate()]))
        self._schedule.choose_window(highest[0] * length)

    def apply(self, time: float, length: float, after_kick: bool) -> None:
        if self.current is not None:
            self.current.fill(0.0)
        if not (length := self._schedule.time_to_collide(length)):
            return
        self._evaluate_rate(time)
        if self.current is not None:
            self.current -= self._present_current()
        self._collide(length)
        if self.current is not None:
            self.current += self._present_current()

    def _evaluate_rate(self, time: float) -> None:
        for measure in self._measures:
            measure()
        if self.rate.is_local:
            states = [
                (own.count * one.grid.cell_volume, one.description.mass * own.temperature_over_mass())
                for one, own in zip(self._species, self._moments, strict=True)
            ]
            self.rate.evaluate_locally(time, *states)
        elif self.rate.varies:
            self.rate.evaluate(time)

    def _highest_rate(self) -> float:
        """Of either species. Since momentum is kept, ν₂ = ν₁ m₁n₁/m₂n₂."""
        colliding = np.all([own.temperature_over_mass() > 0 for own in self._moments], axis=0)
        inertias = [
            one.description.mass * one.grid.cell_volume * own.count[colliding]
            for one, own in zip(self._species, self._moments, strict=True)
        ]
        return (self.rate.values[colliding] * np.maximum(inertias[0] / inertias[-1], 1)).max(initial=0.0)

    def _present_current(self) -> np.ndarray:
        pairs = zip(self._species, self._moments, strict=True)
        return np.sum(
            [one.cell_charge * own.count[:, None] * own.cartesian_flow() for one, own in pairs], axis=0
        )
