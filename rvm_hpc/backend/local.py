"""The kernels of local streaming. A pass samples the moments at its START, its MIDDLE and its END."""

from collections.abc import Callable
from math import ceil, prod
from typing import Any, NamedTuple

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.distribution import Distribution, box_of
from rvm_hpc.backend.sums import Sums
from rvm_hpc.case import Scheme
from rvm_hpc.kernels.local.advection import bind_local
from rvm_hpc.kernels.local.batch import local_scratch, scratch_shapes
from rvm_hpc.kernels.local.mirror import mirror_rows
from rvm_hpc.kernels.local.ring import ABOVE, BELOW, Surroundings
from rvm_hpc.kernels.local.row_moments import END, MIDDLE, SAMPLES, START, collect_moments
from rvm_hpc.kernels.local.samples import sort_samples
from rvm_hpc.kernels.local.shift import dissipation_weights, lagrange_scales
from rvm_hpc.kernels.local.walls import COPIED, FAR, Walls
from rvm_hpc.kernels.local.work import LocalWork
from rvm_hpc.kernels.simd.memory import kept_apart
from rvm_hpc.kernels.simd.numbers import STRIP
from rvm_hpc.kernels.single import for_type
from rvm_hpc.kernels.sums import CROSSINGS, MOMENTS

__all__ = ["ABOVE", "BELOW", "COPIED", "END", "FAR", "MIDDLE", "SAMPLES", "START", "Surroundings", "Walls"]


class Shift(NamedTuple):
    """How far f streams in one pass."""

    to_middle: float
    to_end: float
    ahead: float  # how long the momenta are ahead of the positions when it begins
    cells_per_length: np.ndarray  # 1/Δx along three axes, and 0 where there is nothing to shift
    floor_frequency: np.ndarray  # one number, ω of the floor under the dissipation. It may change later


class RowMoments:
    """The moments Σf, Σvx f, Σvy f and Σvz f of each row at each sample, for one species after another."""

    def __init__(self, species: int, rows: int, threads: int) -> None:
        self.by_thread = kept_apart(threads, rows, SAMPLES * MOMENTS)
        self.sources = np.zeros((rows, SAMPLES * MOMENTS))  # ρ and J of all species, sample after sample
        self.kick_flux = np.zeros((rows, 3 * species))  # the mean of Σvf on both sides of the last kick
        self.sums = Sums(species, threads, streaming_size=prod(CROSSINGS))
        # What has left through the walls, as (by the middle or the end, Σf or its energy, wall, species).
        self.crossed = self.sums.of_streaming.reshape(species, *CROSSINGS).transpose(1, 3, 2, 0)

    def bind_collect(
        self, index: int, cell_charge: float, whole_step: np.ndarray, sample: int, before_kick: np.ndarray
    ) -> Callable[[], float]:
        """The call that takes a species' moments after its pass, and returns its largest Σf at the end.

        It adds them to `sources`, and keeps the given `sample` in `whole_step` and the last in `before_kick`.
        Those two are (rows, species, moment).
        """
        return collect_moments.bind(
            self.by_thread, cell_charge, self.sources, whole_step, before_kick, self.kick_flux, index, sample
        )

    def bind_sort(self, sources: np.ndarray, charge: np.ndarray, crossed: np.ndarray, sample: int) -> Call:
        """The call that fills `charge` from the modes of `self.sources`, and `crossed` from `self.crossed`.

        `charge` gets the ρ of the given `sample`, and `crossed` what has left in each of the two updates.
        """
        return sort_samples.bind(sources, charge, self.crossed, crossed, sample)


class Sampled(NamedTuple):
    """Where a pass puts the moments of a species."""

    moments: RowMoments
    species: int  # its index
    whole_step: int  # the sample at which the totals are taken


def where_to_sample(sampled: Sampled | None, threads: int) -> dict[str, Any]:
    """The arguments that tell a kernel of streaming where its moments go, if anywhere."""
    if sampled is None:
        return {"moments": np.zeros((threads, 0, 1)), "sums": np.zeros((threads, 0)), "whole_step": START}
    moments, species, whole_step = sampled
    return {"moments": moments.by_thread, "sums": moments.sums.by_thread[species], "whole_step": whole_step}


def what_to_skip(species: Distribution, sampled: Sampled | None) -> dict[str, Any]:
    """The arguments that tell what the kick left empty. Only a sampling pass follows a kick at once."""
    occupancy = species.occupancy
    return {"occupancy": occupancy, "spans": occupancy.spans if sampled else occupancy.spans[:0]}


def nowhere(rows: Surroundings) -> np.ndarray:
    """The target of a pass that stores no f."""
    return np.zeros((0, 0, STRIP), rows.own.dtype)


def in_pieces(strips: int, pieces: int, threads: int) -> list[range]:
    """Up to so many pieces of the strips, which the threads can share evenly."""
    each = threads * ceil(strips / (pieces * threads))
    return [range(first, min(first + each, strips)) for first in range(0, strips, each)]


class LocalKernels:
    """For blocks of space up to this size, whose halos go no further than `reach` (axis, BELOW or ABOVE)."""

    def __init__(self, block: tuple[int, ...], reach: np.ndarray, scheme: Scheme, threads: int) -> None:
        self._degree, self._positive, self._threads = scheme.space_interpolation, scheme.positive, threads
        self._scratch = for_type(scheme.number_type, local_scratch)(block, reach, threads)
        self._bind = for_type(scheme.number_type, bind_local)

    @staticmethod
    def scratch_numbers(block: tuple[int, ...], reach: np.ndarray, scheme: Scheme) -> int:
        """What each thread needs."""
        return sum(map(prod, for_type(scheme.number_type, scratch_shapes)(block, reach)))

    def bind_stream(
        self,
        species: Distribution,
        rows: Surroundings,
        walls: Walls,
        columns: int,
        shift: Shift,
        target: np.ndarray | None,
        sampled: Sampled | None,
        pieces: int,
    ) -> list[Call]:
        """Up to so many `pieces`, which together stream the first `columns` of `rows`.

        The result goes into the tiles of `target`, which may be `rows.own`, and its moments into `sampled`.
        """
        work = LocalWork(
            box=box_of(species.grid),
            inverse_c2=species.inverse_c2,
            inverse_spacing=shift.cells_per_length,
            lengths=np.array([shift.to_middle, shift.to_end], float),
            ahead=float(shift.ahead),
            frequency=shift.floor_frequency,
            scales=lagrange_scales(self._degree),
            dissipation=dissipation_weights(self._degree),
            positive=self._positive,
            **what_to_skip(species, sampled),
            **where_to_sample(sampled, self._threads),
        )
        target = nowhere(rows) if target is None else target
        strips = ceil(columns / self._scratch.strips.shape[-1])
        return [
            self._bind(rows, walls, target, work, self._scratch, piece)
            for piece in in_pieces(strips, pieces, self._threads)
        ]

    @staticmethod
    def bind_mirror(
        own: np.ndarray, halo: np.ndarray, numbers: np.ndarray, places: np.ndarray, target: np.ndarray
    ) -> Call:
        """The call that copies some rows of one tile and its halo, with each column going to its place."""
        return mirror_rows.bind(own, halo, numbers, places, target)
