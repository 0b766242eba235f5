"""What a local operator is: something that changes f at each point of space, from what is at that point."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from rvm_hpc.backend.backend import Backend
from rvm_hpc.backend.collisions import PointKernels
from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.case import Case
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.budget import Entry
from rvm_hpc.solver.state import State


@dataclass(frozen=True)
class Points:
    """The points of space that an operator acts on. It need not know that other ranks hold more."""

    case: Case
    coordinates: Mapping[str, np.ndarray]
    cell_volume: float  # of space
    species: Mapping[str, Distribution]
    backend: Backend
    world: World  # only for `start` and `prepare`
    state: State
    # The net particles of each species that have left through both walls, by the last whole step and by now.
    crossed: Callable[[], tuple[np.ndarray, np.ndarray]]
    wants_current: bool  # whether a `Change` must have its `current`
    mean_counts: np.ndarray  # each species' Σf at the last whole step, averaged over space
    fields: Callable[[], tuple[np.ndarray, np.ndarray]]  # E and B now, each (points, 3), if `needs_fields`
    _kernels: dict[str, PointKernels] = field(default_factory=dict)

    def kernels(self, name: str) -> PointKernels:
        """Those of one species, which all operators share."""
        if name not in self._kernels:
            self._kernels[name] = self.backend.at_points(self.species[name])
        return self._kernels[name]


@dataclass(frozen=True)
class Change:
    """What an operator did at its points."""

    budget: Mapping[Entry, float | np.ndarray]
    charge: np.ndarray | None = None  # the density of charge that it added at each point
    current: np.ndarray | None = None  # the J (points, 3) that it added, if that is wanted
    keeps_positive: bool = False  # whether it is sure to have made no f negative


NO_CHANGE = Change({})


class LocalOperator(ABC):
    """It is applied for half of each kick's time before that kick, and for the other half after it."""

    entries: ClassVar[tuple[Entry, ...]] = ()  # of the budget, which it adds to
    needs_fields: ClassVar[bool] = False
    # Whether it can raise an error on some ranks only, as a formula can. Agreeing on that takes a message.
    may_fail = True
    # An operator that adds charge names here the entry that gets the energy by which this changes E.
    charge_entry: Entry | None = None

    def __init__(self, points: Points) -> None:
        self.points = points

    @staticmethod
    @abstractmethod
    def applies_to(case: Case) -> bool: ...

    @staticmethod
    def changes_current(case: Case) -> bool:
        """Whether it adds any J in this case."""
        return False

    def start(self) -> None:  # noqa: B027
        """Do any setting up that needs other ranks. It is called once, whether a run starts or resumes."""

    def prepare(self, time: float, length: float) -> None:  # noqa: B027
        """Do anything that needs other ranks before each `apply`, which itself may send no message."""

    @abstractmethod
    def apply(self, time: float, length: float) -> Change:
        """Advance f over a time of `length`, whose middle is at `time`."""

    def apply_after_kick(self, time: float, length: float) -> Change:
        """Advance f over the second half. Override this if that must take its parts in the reverse order."""
        return self.apply(time, length)
