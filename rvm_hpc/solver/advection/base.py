"""What any kind of advection in space offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.distribution import Distribution
from rvm_hpc.solver.substeps import JoinedSubstep
from rvm_hpc.solver.sums import Sums

# A few columns of f at a time: the first, and their values in own rows. A tile is overwritten by the next,
# and the last may reach past the end of f.
Tiles = Iterator[tuple[int, np.ndarray]]
Chunks = Iterator[tuple[slice, np.ndarray]]  # the same, cut to the columns that f has


def as_chunks(tiles: Tiles, columns: int) -> Chunks:
    for first, tile in tiles:
        if first < columns:
            yield slice(first, min(first + tile.shape[1], columns)), tile[:, : columns - first]


class Sampling(NamedTuple):
    """Where an interval lies among the samples of the moments."""

    start: int
    end: int
    stage_samples: np.ndarray  # (times, samples): J at each of its times, as a combination of the samples


@dataclass(frozen=True, eq=False)
class Moments:
    """ρ, Jx, Jy and Jz of all species together, as (samples, modes, 4), over two consecutive intervals."""

    sources: np.ndarray
    samplings: tuple[Sampling, ...]
    # What has left by the end of each interval, as sums over nodes: (Σf or its energy, wall, species).
    crossed: tuple[np.ndarray, ...] = ()


class Advection(ABC):
    """Moves f along v. It settles which `rows` this rank owns, and the `basis` of the moments that it gives.

    Making one and `plan` are local. All else is collective.
    """

    basis: Basis
    rows: Rows
    rows_in_basis: slice  # where `rows` are among the basis'
    species: list[Distribution]
    sums: Sums
    kick_flux: np.ndarray  # (rows, species × axis): the mean of Σvf before and after the last kick
    keeps_f = True  # whether f must still be there to be shown after the coming step

    @abstractmethod
    def plan(self, substep: JoinedSubstep) -> Moments:
        """Get ready for a substep. Each `advect` of it will fill these moments anew."""

    @abstractmethod
    def start(self) -> None:
        """Take from the initial f whatever this advection cannot hold."""

    @abstractmethod
    def advect(self, substep: JoinedSubstep, time: float) -> Moments:
        """Stream every species from the kick at `time` to the next."""

    @property
    def shows_f(self) -> bool:
        """Whether `whole_step_f` can be had now."""
        return True

    def catch_up(self) -> None:  # noqa: B027
        """Do any streaming that was put off so that f could be shown."""

    @abstractmethod
    def whole_step_f(self, index: int) -> Tiles:
        """A copy of one species' f at the last whole step."""

    @abstractmethod
    def whole_step_moment(self, which: int) -> np.ndarray:
        """Σf (0) or Σvf along an axis (1 to 3) at the last whole step, as (species, the basis' rows)."""

    @abstractmethod
    def whole_step_charge(self) -> np.ndarray:
        """The modes of all species' ρ at the last whole step."""

    @abstractmethod
    def whole_step_counts(self) -> np.ndarray:
        """Each species' Σf at the last whole step, averaged over space."""

    @abstractmethod
    def spread(self, values: np.ndarray) -> np.ndarray:
        """From values (…, own rows) to (…, the basis' rows)."""
