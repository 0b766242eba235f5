"""What any kind of advection in space offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.backend.sums import Sums
from rvm_hpc.case import Case
from rvm_hpc.numerics.mesh import Rows
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.spare import Spare
from rvm_hpc.solver.substeps import JoinedSubstep, steady_substeps

# f a few columns at a time: the number of the first column, and the values as (own rows, columns).
# Each tile is overwritten by the next, and the last may be padded past the end of f.
Tiles = Iterator[tuple[int, np.ndarray]]
# Those tiles as doubles, without that padding, and each with its range of columns.
Chunks = Iterator[tuple[slice, np.ndarray]]


def as_chunks(tiles: Tiles, columns: int) -> Chunks:
    for first, tile in tiles:
        if first < columns:
            yield (
                slice(first, min(first + tile.shape[1], columns)),
                tile[:, : columns - first].astype(float, copy=False),
            )


class Sampling(NamedTuple):
    """Where one update of the fields finds its sources among the samples of a pass."""

    start: int
    end: int
    stage_samples: np.ndarray  # (stages, samples): J at each of its stages, as a combination of the samples


@dataclass(frozen=True, eq=False)
class Moments:
    """What one pass has measured, from just after a kick to just before the next."""

    sources: np.ndarray  # (samples, modes, 4): ρ, Jx, Jy and Jz of all species together
    samplings: tuple[Sampling, ...]  # for each of the substep's two updates
    kick_flux: np.ndarray  # (own rows, species × axis): the mean of Σvf before and after that first kick
    # What has left through the walls in each update, as sums over nodes: (update, Σf or ΣKf, wall, species).
    crossed: np.ndarray


class Traffic(NamedTuple):
    """How many numbers all ranks together send in one step."""

    f: float
    fields: float


class Advection(ABC):
    """Moves f along v. It settles which `rows` this rank owns, and the `basis` of the moments that it gives.

    Making one and `plan` need no other rank. All else is collective.
    """

    # Whether it interpolates between neighbouring points. If so, f can be shown only after a step that kept
    # it.
    is_local: ClassVar[bool]

    basis: Basis
    rows: Rows
    rows_in_basis: slice  # where `rows` are among those of the basis
    species: list[Distribution]
    sums: Sums
    spare: Spare  # the memory of the sources, which is idle from the end of a substep until the next pass
    whole_step_counts: np.ndarray  # each species' Σf at the last whole step, averaged over space

    def __init__(self, context: Context) -> None:
        self._context = context

    @staticmethod
    @abstractmethod
    def numbers_per_rank(case: Case, ranks: int, threads: int) -> tuple[int, int]:
        """How many values of f the fullest rank holds, with copies and halos, and how many other numbers."""

    @staticmethod
    @abstractmethod
    def traffic(case: Case, ranks: int) -> Traffic: ...

    @abstractmethod
    def plan(self, substep: JoinedSubstep) -> Moments:
        """Get ready for a substep. Each `advect` of it will fill these moments anew."""

    @abstractmethod
    def start(self) -> None:
        """Take from the initial f whatever this advection cannot hold."""

    @abstractmethod
    def resume(self, last: JoinedSubstep) -> None:
        """Learn which substep was the last before the checkpoint that f was read from."""

    @abstractmethod
    def advect(self, substep: JoinedSubstep, time: float, keep_f: bool) -> Moments:
        """Stream every species from the kick at `time` to the next.

        With `keep_f`, `whole_step_f` must work afterwards if the substep ends a step.
        """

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
    def bind_moments_at_kick(self) -> tuple[np.ndarray, Call]:
        """Each species' Σf and Σvf as f reaches the coming kick, and the call that brings them up to date.

        They are (species, the basis' rows, 4). Times the species' `cell_charge`, they are its ρ and J.
        """

    @abstractmethod
    def spread(self, values: np.ndarray) -> np.ndarray:
        """From values (…, own rows) to (…, the basis' rows)."""

    def _keep_totals(self) -> None:
        """Have checkpoints hold the totals that the history records. Call it once `sums` are made."""
        self._context.state.adopt("totals/kinetic", self.sums.kinetic)
        self._context.state.adopt("totals/squares", self.sums.squares)
        self._context.state.adopt("totals/negative", self.sums.negative)

    def _add_up_sums(self) -> None:
        """Over the threads and the ranks, once a pass is done."""
        world, stopwatch = self._context.world, self._context.stopwatch
        self.sums.add_threads()
        if world.size > 1:
            stopwatch.lap("stream")
            world.sum_in_place(self.sums.added)
            stopwatch.lap("allreduce")


def field_numbers(case: Case) -> int:
    """About how many numbers the fields take for each point of space, at their peak."""
    of_any_method, of_a_species, of_a_substep = 90, 21, 14
    count = of_any_method + of_a_species * len(case.species)
    count += of_a_substep * len(steady_substeps(case.scheme, case.time.step))
    return (
        count + {"corrected": 18, "semi-implicit": 25}.get(case.scheme.method, 0) + 40 * bool(case.absorber)
    )


def allreduce_traffic(numbers: float, ranks: int) -> float:
    """What all ranks together send to add up so many numbers."""
    return 2 * (ranks - 1) * numbers
