"""The values of density(NAME), temperature(NAME), lost(NAME) and wall_flux(NAME) for an operator."""

from collections.abc import Iterable
from math import prod

import numpy as np

from rvm_hpc.backend.collisions import LocalMoments
from rvm_hpc.case.formulas.readings import kind_and_species, reading
from rvm_hpc.solver.operators.base import Points
from rvm_hpc.solver.operators.loss import Loss

Values = dict[str, np.ndarray]  # of each reading, at each row


class LocalReadings:
    """`values` hold still in each half of a step: as they begin before the kick, and as they end after it.

    The errors of the two halves then cancel, which gives order 2. The values at the end are foreseen: the
    operator is taken to change them after the kick as it did before.
    """

    def __init__(self, points: Points, wanted: Iterable[str]) -> None:
        named = [kind_and_species(one) for one in sorted(wanted)]
        for kind, name in named:  # which grows by what the losses read in their turn
            if kind == "lost" and (loss := points.case.species[name].loss):
                named += map(kind_and_species, sorted(loss.readings))
        self._losses = {name: Loss(points, name) for kind, name in reversed(named) if kind == "lost"}
        self._points, rows = points, len(points.coordinates["x"])
        self._moments = {
            name: LocalMoments(rows, points.case.momentum_dims) for kind, name in named if kind != "lost"
        }
        self._with_temperature = {name for kind, name in named if kind == "temperature"}
        self._measures = [points.kernels(name).bind_measure(one) for name, one in self._moments.items()]
        self.are_only_densities = not (self._losses or self._with_temperature)
        self.values: Values = {}
        self._changes: Values = {}

    def before_kick(self, time: float) -> None:
        self.values |= self._measure(time)

    def note_changes(self, time: float) -> None:
        """Once the operator has acted before the kick."""
        self._changes = {name: now - self.values[name] for name, now in self._measure(time).items()}

    def after_kick(self, time: float) -> None:
        self.values |= {
            name: _foreseen(now, self._changes[name]) for name, now in self._measure(time).items()
        }

    def densities_after_kick(self, added: Values) -> None:
        """In place of the last two, given the density that was `added` to each species before the kick.

        The kick and the other operators keep every density, so this takes no pass over f.
        """
        for name in self._moments:
            key, change = reading("density", name), added[name]
            self.values[key] = _foreseen(np.maximum(self.values[key] + change, 0.0), change)

    def _measure(self, time: float) -> Values:
        for measure in self._measures:
            measure()
        values = {}
        for name, moments in self._moments.items():
            species = self._points.species[name]
            values[reading("density", name)] = np.maximum(moments.count, 0.0) * species.grid.cell_volume
            if name in self._with_temperature:
                temperature = species.description.mass * moments.temperature_over_mass()
                values[reading("temperature", name)] = temperature
        for name, loss in self._losses.items():
            values[reading("lost", name)] = np.maximum(loss.rate_of_removal(time, values), 0.0)
        return values


def _foreseen(now: np.ndarray, change: np.ndarray) -> np.ndarray:
    """A change that is too fast for the step must not make a value negative, or make one out of nothing."""
    return now + np.minimum(np.maximum(change, -now / 2), now)


class WallFluxes:
    """What leaves through both walls in unit time, for unit area.

    At a kick the walls have counted up to that time. The rest of the step is extrapolated, and what that gets
    wrong is made good in the next step, so the errors do not add up.
    """

    def __init__(self, points: Points) -> None:
        self._names, self._crossed = list(points.species), points.crossed
        self._area = prod(points.case.space.length[1:])
        self._told = points.state.zeros("wall_flux/told", len(self._names))  # the integral of these fluxes
        # A run that starts from another takes over its count, but owes nothing for it.
        self._has_begun = points.state.zeros("wall_flux/has_begun", ())

    def in_step(self, early: float, late: float) -> Values:
        """Call it once for each kick, with the times before and after that."""
        at_start, at_kick = self._crossed()
        if not self._has_begun:
            self._told[:], self._has_begun[()] = at_start, 1
        at_end = at_kick + (at_kick - at_start) * (late / early)
        fluxes = (at_end - self._told) / ((early + late) * self._area)
        self._told[:] = at_end
        return {reading("wall_flux", name): flux for name, flux in zip(self._names, fluxes, strict=True)}
