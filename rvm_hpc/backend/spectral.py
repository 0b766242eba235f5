"""The kernels of spectral streaming."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.distribution import Distribution, box_of
from rvm_hpc.backend.sums import Sums
from rvm_hpc.kernels.output.tiles import bind_copy
from rvm_hpc.kernels.output.work import mean_flux
from rvm_hpc.kernels.single import for_type
from rvm_hpc.kernels.spectral.advection import Columns, StreamWork, bind_stream, stream_scratch
from rvm_hpc.kernels.spectral.two_stage import plan_stream
from rvm_hpc.kernels.sums import MOMENTS, TOTALS, weighted_sum
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.numerics.modes import SpectralModes


class Flight(NamedTuple):
    """How far f streams in one pass. Its moments are sampled at the start and after each of `lengths`."""

    lengths: Sequence[float]
    averaged: bool = False  # whether their means over each length are sampled too, before those at its end


class SpectralKernels:
    """For passes that take up to so many `samples` of the moments Σf, Σvx f, Σvy f and Σvz f."""

    def __init__(
        self, mesh: Mesh, modes: SpectralModes, samples: int, number_type: np.dtype, threads: int
    ) -> None:
        self._threads, self._bind_stream = threads, for_type(number_type, bind_stream)
        plan = for_type(number_type, plan_stream)
        self._plan, order = plan(mesh.shape, mesh.length, modes.numbers, modes.runs, modes.run_axis)
        self._order = order if (np.diff(order) < 0).any() else None
        self._scratch = for_type(number_type, stream_scratch)(self._plan, samples - 1, threads)
        self._shape = samples, len(modes), MOMENTS

    def new_sums(self, species: int) -> tuple[Sums, np.ndarray]:
        """Room for what a pass adds up, and within it the moments as (species, sample, mode, moment)."""
        sums = Sums(species, self._threads, streaming_size=2 * int(np.prod(self._shape)))
        return sums, sums.of_streaming.view(complex).reshape(species, *self._shape)

    def sort_modes(self, moments: np.ndarray) -> None:
        """The kernel leaves the modes in an order of its own. This puts them in that of `SpectralModes`."""
        if self._order is not None:
            for sample in moments.swapaxes(0, 1):
                sample[...] = sample.take(self._order, axis=1)

    def bind_stream(
        self,
        species: Distribution,
        own: np.ndarray,
        others: np.ndarray,
        first_column: int,
        flight: Flight,
        sums: np.ndarray,
    ) -> Call:
        """The call that streams whole columns of f in place, from `first_column` on.

        `own` is tiles of this rank's rows. With several ranks it is one tile, and `others` has the rest of
        it.
        """
        assert isinstance(species.rows, range)
        columns = Columns(own=own, others=others, first_row=species.rows.start, first_column=first_column)
        work = StreamWork(
            box=box_of(species.grid),
            inverse_c2=species.inverse_c2,
            lengths=np.array(flight.lengths, float),
            averaged=flight.averaged,
            scratch=self._scratch,
            sums=sums,
        )
        return self._bind_stream(columns, work, self._plan)

    def bind_copy(self, species: Distribution, copy: np.ndarray) -> Callable[[int], None]:
        """The call that fills the tiles of `copy` from f, given the first column to take."""
        return bind_copy(species.f.tiles, species.grid.size, copy, self._threads)

    @staticmethod
    def bind_total_sources(sums: Sums, cell_charges: np.ndarray, sources: np.ndarray) -> Call:
        """The call that fills `sources` (sample, mode, ρ or J) from the moments of all species."""
        return weighted_sum.bind(sums.added, TOTALS, cell_charges, sources.reshape(-1).view(float))

    @staticmethod
    def bind_mean_flux(
        moments: np.ndarray, last_sample: int, before_kick: np.ndarray, flux: np.ndarray
    ) -> Call:
        """The call that fills `flux` with the mean Σvf across the last kick, and renews `before_kick`."""
        return mean_flux.bind(moments, last_sample, before_kick, flux)
