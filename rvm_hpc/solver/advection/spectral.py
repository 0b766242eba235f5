"""Spectral advection: each Fourier mode of f turns by exp(−ik·v h), which is exact.

Ranks own consecutive rows. A transpose hands each of them whole columns, chunk after chunk.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, prod
from typing import NamedTuple

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.spectral import Flight
from rvm_hpc.case import Case
from rvm_hpc.numerics.modes import SpectralModes
from rvm_hpc.numerics.parity import SOURCES, parities
from rvm_hpc.parallel.layout import Layout, widest_strip
from rvm_hpc.parallel.transpose import Transpose
from rvm_hpc.solver.advection.base import (
    Advection,
    Moments,
    Sampling,
    Tiles,
    Traffic,
    allreduce_traffic,
    field_numbers,
)
from rvm_hpc.solver.advection.samples import most_spectral_samples, spectral_samples
from rvm_hpc.solver.basis.whole_box import WholeBox
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.spare import Spare
from rvm_hpc.solver.stopwatch import Stopwatch
from rvm_hpc.solver.substeps import JoinedSubstep, steady_substeps


@dataclass(frozen=True)
class _Chunk:
    """Some tiles of one species, and the call that streams this rank's part of them."""

    tiles: np.ndarray
    transpose: Transpose
    stream: Call


@dataclass(frozen=True)
class _Plan:
    chunks: list[_Chunk]
    moments: Moments
    at_whole_step: np.ndarray  # the sample between the two updates, as (species, mode, moment)
    find_flux: Call
    ahead: float  # the time from the whole step to the end of the pass


class _WayBack(NamedTuple):
    """How one species is copied and streamed back to the whole step, a few tiles at a time."""

    fill: Callable[[int], None]  # the copy, from a first column
    chunks: dict[int, _Chunk]  # by their first column


class SpectralAdvection(Advection):
    is_local = False
    basis: WholeBox
    rows: range

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        case, mesh, world, backend = context.case, context.mesh, context.world, context.backend
        modes, samples = SpectralModes(mesh), most_spectral_samples(case)
        self.basis = WholeBox(mesh.shape, modes)
        self._kernels = backend.spectral_streaming(mesh, modes, samples)

        self._layouts = [
            Layout(mesh.size, grid.size, world.size, backend.number_type) for grid in context.grids.values()
        ]
        self.rows = self._layouts[0].rows_of(world.rank)
        self.rows_in_basis = slice(self.rows.start, self.rows.stop)
        self.species = species = [
            backend.allocate(case, name, grid, self.rows, layout.tile_width)
            for (name, grid), layout in zip(context.grids.items(), self._layouts, strict=True)
        ]
        self._transposes = [
            Transpose(world, layout, backend.zeros(mesh.size if world.size > 1 else 0, layout.tile_width))
            for layout in self._layouts
        ]
        self.sums, self._sampled = self._kernels.new_sums(len(species))  # (species, sample, mode, moment)
        self._keep_totals()

        one_sample = self._sampled[:, 0].shape
        self._whole_step = context.state.zeros("advection/moments", one_sample, complex)
        self.whole_step_counts = self._whole_step[:, 0, 0].real
        self._before_kick = context.state.zeros("advection/before_kick", one_sample, complex)
        self._cell_charges = np.array([one.cell_charge for one in species])
        self._sources = np.zeros(self._sampled.shape[1:], complex)
        self._add_species = self._kernels.bind_total_sources(self.sums, self._cell_charges, self._sources)
        self.spare, self._exists = Spare(self._sources), parities(case, *SOURCES)
        self._flux_modes = np.zeros((len(modes), 3 * len(species)), complex)
        flux = np.zeros((mesh.size, 3 * len(species)))
        self._flux_to_points = self.basis.bind_inverse(
            self._flux_modes, flux, self._exists[1:] * len(species)
        )
        self._kick_flux = flux[self.rows_in_basis]

        self._plans: dict[JoinedSubstep, _Plan] = {}
        self._ahead = 0.0  # the time by which f is ahead of the last whole step
        self._copies: dict[int, np.ndarray] = {}
        self._ways_back: dict[tuple[int, float], _WayBack] = {}

    @staticmethod
    def numbers_per_rank(case: Case, ranks: int, threads: int) -> tuple[int, int]:
        points = prod(case.space.points)
        of_f, others = points * threads * widest_strip(case.scheme.number_type), points * field_numbers(case)
        for species in case.species.values():
            layout = Layout(points, prod(species.points), ranks, case.scheme.number_type)
            own = layout.tiles * layout.tile_width * len(layout.rows_of(0))
            of_f += own + 2 * points * layout.copy_width(threads)  # for the transpose, and for output
            others += points * len(SOURCES) * most_spectral_samples(case) * (threads + 1)
        return of_f, others

    @staticmethod
    def traffic(case: Case, ranks: int) -> Traffic:
        passes = len(steady_substeps(case.scheme, case.time.step))
        moments = len(SOURCES) * most_spectral_samples(case) * len(case.species) * prod(case.space.points)
        there_and_back = 2 * (1 - 1 / ranks) * case.f_points
        return Traffic(f=passes * there_and_back, fields=passes * allreduce_traffic(moments, ranks))

    def plan(self, substep: JoinedSubstep) -> Moments:
        lengths, (first, second) = spectral_samples(substep.updates)
        one_hot = np.eye(len(self._sources))
        moments = Moments(
            sources=self._sources,
            samplings=tuple(Sampling(one.start, one.end, one_hot[one.currents]) for one in (first, second)),
            kick_flux=self._kick_flux,
            crossed=np.zeros((2, 2, 0, len(self.species))),
        )
        self._plans[substep] = _Plan(
            chunks=self._bind_all(Flight(lengths, substep.updates[1].averaged)),
            moments=moments,
            at_whole_step=self._sampled[:, second.start],
            find_flux=self._kernels.bind_mean_flux(
                self._sampled, second.end, self._before_kick, self._flux_modes
            ),
            ahead=substep.updates[1].length,
        )
        return moments

    def start(self) -> None:
        self._stream(self._bind_all(Flight(lengths=[])), Stopwatch())  # which drops the Nyquist modes

    def resume(self, last: JoinedSubstep) -> None:
        self._ahead = self._plans[last].ahead

    def advect(self, substep: JoinedSubstep, time: float, keep_f: bool) -> Moments:
        plan = self._plans[substep]
        self._stream(plan.chunks, self._context.stopwatch)
        self._ahead = plan.ahead
        self._add_up_sums()
        self._kernels.sort_modes(self._sampled)
        self._add_species()
        self._whole_step[...] = plan.at_whole_step
        plan.find_flux()
        self._flux_to_points()
        self._context.stopwatch.lap("stream")
        return plan.moments

    def whole_step_f(self, index: int) -> Tiles:
        """Spectral streaming can be undone, so a copy is taken back to the whole step."""
        if (index, self._ahead) not in self._ways_back:
            self._ways_back[index, self._ahead] = self._bind_way_back(index)
        way_back, untimed = self._ways_back[index, self._ahead], Stopwatch()
        for first, chunk in way_back.chunks.items():
            way_back.fill(first)
            self._stream([chunk], untimed)
            for number, tile in enumerate(chunk.tiles):
                yield first + number * tile.shape[1], tile

    def whole_step_moment(self, which: int) -> np.ndarray:
        return self.basis.to_points(self._whole_step[:, :, which].T).T

    def whole_step_charge(self) -> np.ndarray:
        return self._cell_charges @ self._whole_step[:, :, 0]

    def bind_moments_at_kick(self) -> tuple[np.ndarray, Call]:
        moments = np.zeros((len(self.species), self._context.mesh.size, len(SOURCES)))
        transforms = [
            self.basis.bind_inverse(*pair, self._exists)
            for pair in zip(self._before_kick, moments, strict=True)
        ]

        def to_points() -> None:
            for transform in transforms:
                transform()

        return moments, to_points

    def spread(self, values: np.ndarray) -> np.ndarray:
        whole = np.zeros((*values.shape[:-1], self._context.mesh.size))
        whole[..., self.rows_in_basis] = values
        self._context.world.sum_in_place(whole)
        return whole

    def _stream(self, chunks: list[_Chunk], stopwatch: Stopwatch) -> None:
        if self._context.world.size == 1:
            for chunk in chunks:
                chunk.stream()
            return
        for chunk in chunks:
            chunk.transpose.to_columns(chunk.tiles)
            stopwatch.lap("transpose")
            chunk.stream()
            stopwatch.lap("stream")
            chunk.transpose.to_rows(chunk.tiles)
        stopwatch.lap("transpose")

    def _bind_way_back(self, index: int) -> _WayBack:
        backend, ranks, species = self._context.backend, self._context.world.size, self.species[index]
        width = self._layouts[index].copy_width(backend.threads)
        if index not in self._copies:
            self._copies[index] = backend.zeros(ranks, len(self.rows), width)
        copy, unwanted_sums = self._copies[index], np.zeros_like(self.sums.by_thread[0])
        chunks = {}
        for first in range(0, species.grid.size, ranks * width):
            tiles = copy[: ceil((species.grid.size - first) / width)]
            chunks[first] = self._bind(index, tiles, first, Flight([-self._ahead]), unwanted_sums)
        return _WayBack(self._kernels.bind_copy(species, copy), chunks)

    def _bind_all(self, flight: Flight) -> list[_Chunk]:
        """A chunk has a tile for each rank or, on one rank, all tiles of a species."""
        ranks, chunks = self._context.world.size, []
        for index, one in enumerate(self.species):
            count, _, width = one.f.tiles.shape
            together = ranks if ranks > 1 else count
            for first in range(0, count, together):
                tiles = one.f.tiles[first : first + together]
                chunks.append(self._bind(index, tiles, first * width, flight, self.sums.by_thread[index]))
        return chunks

    def _bind(
        self, index: int, tiles: np.ndarray, first_column: int, flight: Flight, sums: np.ndarray
    ) -> _Chunk:
        world, transpose = self._context.world, self._transposes[index]
        own = tiles[world.rank : world.rank + 1] if world.size > 1 else tiles
        own_first_column = first_column + world.rank * tiles.shape[2]
        stream = self._kernels.bind_stream(
            self.species[index], own, transpose.others, own_first_column, flight, sums
        )
        return _Chunk(tiles, transpose, stream)
