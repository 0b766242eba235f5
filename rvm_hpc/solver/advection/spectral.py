"""Spectral advection: each Fourier mode of f turns by exp(−ik·v h), which is exact.

Ranks own consecutive rows. A transpose hands each of them whole columns, chunk after chunk.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from math import prod

import numpy as np

from rvm_hpc.kernels.output.tiles import bind_copy
from rvm_hpc.kernels.output.work import mean_flux
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.kernels.spectral.advection import Columns, StreamWork, bind_stream, stream_scratch
from rvm_hpc.kernels.spectral.two_stage import plan_combs
from rvm_hpc.kernels.sums import MOMENTS, TOTALS, weighted_sum
from rvm_hpc.numerics.maxwell import Interval
from rvm_hpc.numerics.modes import SpectralModes
from rvm_hpc.numerics.schemes import Substep, substeps
from rvm_hpc.parallel.layout import Layout
from rvm_hpc.parallel.transpose import Transpose
from rvm_hpc.solver.advection.base import Advection, Moments, Sampling, Tiles
from rvm_hpc.solver.basis.whole_box import WholeBox
from rvm_hpc.solver.context import Call, Context
from rvm_hpc.solver.distribution import Distribution
from rvm_hpc.solver.stopwatch import Stopwatch
from rvm_hpc.solver.substeps import JoinedSubstep
from rvm_hpc.solver.sums import Sums


@dataclass(frozen=True)
class _Chunk:
    """Some tiles of one species, and the call that streams this rank's part of them."""

    tiles: np.ndarray
    transpose: Transpose
    stream: Call


def sample_times(intervals: Sequence[Interval]) -> tuple[list[float], list[tuple[int, int, list[int]]]]:
    """The times between stops and, for each interval, its first and last sample and those of its currents.

    Sample 0 is at the start. Each stop adds one, after one for the mean since the last stop if `averaged`.
    """
    lengths: list[float] = []
    places, end = [], 0
    for interval in intervals:
        stops = sorted({0.0, *(() if interval.averaged else interval.times), interval.length}, key=abs)
        lengths += np.diff(stops).tolist()
        start, end = end, len(lengths) * (1 + interval.averaged)
        if interval.averaged:
            currents = [start + (len(stops) > 1)] * len(interval.times)
        else:
            currents = [start + stops.index(time) for time in interval.times]
        places.append((start, end, currents))
    return lengths, places


def most_samples(scheme: Sequence[Substep]) -> int:
    """Those of the advection that joins two steps."""
    _, (_, (_, last, _)) = sample_times([scheme[-1].after, scheme[0].before])
    return 1 + last


class SpectralAdvection(Advection):
    basis: WholeBox
    rows: range

    def __init__(self, context: Context) -> None:
        case, mesh, world = context.case, context.mesh, context.world
        self._context, modes = context, SpectralModes(mesh)
        self.basis = WholeBox(mesh.shape, modes)
        self._plan, order = plan_combs(mesh.shape, mesh.length, modes.numbers, modes.runs, modes.run_axis)
        self._order = order if (np.diff(order) < 0).any() else None  # of the modes among the sums

        self._layouts = [Layout(mesh.size, prod(one.points), world.size) for one in case.species.values()]
        self.rows = self._layouts[0].rows_of(world.rank)
        self.rows_in_basis = slice(self.rows.start, self.rows.stop)
        self.species = [
            Distribution(case, name, self.rows, layout.tile_width)
            for name, layout in zip(case.species, self._layouts, strict=True)
        ]
        self._transposes = [
            Transpose(world, layout, aligned_zeros((mesh.size if world.size > 1 else 0, layout.tile_width)))
            for layout in self._layouts
        ]

        scheme = substeps(case.scheme, case.time.step, np.zeros(1))
        self._ahead = scheme[0].before.length  # of the whole step, as f is between steps
        samples = most_samples(scheme)
        self._scratch = stream_scratch(self._plan, samples - 1, context.workers)
        self._sources = np.zeros((samples, len(modes), MOMENTS), complex)
        self.sums = Sums(context, extra=2 * self._sources.size)
        self._sampled = self.sums.added[:, TOTALS:].view(complex).reshape(-1, *self._sources.shape)
        self._whole_step = context.state.zeros("advection/moments", self._sampled[:, 0].shape, complex)
        self._charges = np.array([one.cell_charge for one in self.species])
        self._add_species = weighted_sum.bind(
            self.sums.added, TOTALS, self._charges, self._sources.reshape(-1).view(float)
        )
        self._before_kick = context.state.zeros("advection/before_kick", self._whole_step.shape, complex)
        self._flux = np.zeros((len(modes), 3 * len(self.species)), complex)
        flux = np.zeros((mesh.size, self._flux.shape[1]))
        self._flux_to_points = self.basis.bind_inverse(self._flux, flux, ())
        self.kick_flux = flux[self.rows_in_basis]
        self._plans: dict[JoinedSubstep, tuple[list[_Chunk], np.ndarray, Call, Moments]] = {}
        self._copying = cache(self._bind_copying)

    def plan(self, substep: JoinedSubstep) -> Moments:
        lengths, places = sample_times(substep.updates)
        one_hot = np.eye(len(self._sources))
        moments = Moments(self._sources, tuple(Sampling(a, b, one_hot[at]) for a, b, at in places))
        between = self._sampled[:, moments.samplings[1].start]
        find_flux = mean_flux.bind(self._sampled, moments.samplings[1].end, self._before_kick, self._flux)
        self._plans[substep] = (
            self._bind_all(lengths, substep.updates[1].averaged),
            between,
            find_flux,
            moments,
        )
        return moments

    def start(self) -> None:
        self._stream(self._bind_all([], False), Stopwatch())  # which drops the Nyquist modes

    def advect(self, substep: JoinedSubstep, time: float) -> Moments:
        chunks, between, find_flux, moments = self._plans[substep]
        self._stream(chunks, self._context.stopwatch)
        self.sums.add_up()
        if self._order is not None:
            for sample in self._sampled.swapaxes(0, 1):
                sample[...] = sample.take(self._order, axis=1)
        self._add_species()
        self._whole_step[...] = between
        find_flux()
        self._flux_to_points()
        self._context.stopwatch.lap("stream")
        return moments

    def whole_step_f(self, index: int) -> Tiles:
        """Streaming can be undone, so a copy is taken back to the whole step."""
        (copy, fill, chunks), untimed = self._copying(index), Stopwatch()
        for first, chunk in chunks.items():
            fill(first)
            self._stream([chunk], untimed)
            for number, tile in enumerate(chunk.tiles):
                yield first + number * copy.shape[2], tile

    def whole_step_moment(self, which: int) -> np.ndarray:
        return self.basis.to_points(self._whole_step[:, :, which].T).T

    def whole_step_charge(self) -> np.ndarray:
        return self._charges @ self._whole_step[:, :, 0]

    def whole_step_counts(self) -> np.ndarray:
        return self._whole_step[:, 0, 0].real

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

    def _bind_copying(self, index: int) -> tuple[np.ndarray, Callable[[int], None], dict[int, _Chunk]]:
        """Room for a copy, the call that fills it, and by first column the way back to the whole step."""
        context, f = self._context, self.species[index].f
        ranks, width = context.world.size, self._layouts[index].copy_width(context.workers)
        copy, unwanted_sums = (
            aligned_zeros((ranks, len(self.rows), width)),
            np.zeros_like(self.sums.by_worker[0]),
        )
        chunks = {
            first: self._bind(
                index, copy[: -((first - f.shape[1]) // width)], first, [-self._ahead], False, unwanted_sums
            )
            for first in range(0, f.shape[1], ranks * width)
        }
        return copy, bind_copy(f.tiles, f.shape[1], copy, context.workers), chunks

    def _bind_all(self, lengths: list[float], averaged: bool) -> list[_Chunk]:
        ranks, chunks = self._context.world.size, []
        for index, one in enumerate(self.species):
            tiles, _, width = one.f.tiles.shape
            together, sums = ranks if ranks > 1 else tiles, self.sums.by_worker[index]
            chunks += [
                self._bind(
                    index, one.f.tiles[first : first + together], first * width, lengths, averaged, sums
                )
                for first in range(0, tiles, together)
            ]
        return chunks

    def _bind(
        self,
        index: int,
        tiles: np.ndarray,
        first_column: int,
        lengths: list[float],
        averaged: bool,
        sums: np.ndarray,
    ) -> _Chunk:
        world, one, transpose = self._context.world, self.species[index], self._transposes[index]
        own = tiles[world.rank : world.rank + 1] if world.size > 1 else tiles
        columns = Columns(own, transpose.others, self.rows.start, first_column + world.rank * tiles.shape[2])
        work = StreamWork(one.box, one.inverse_c2, np.array(lengths, float), averaged, self._scratch, sums)
        return _Chunk(tiles, transpose, bind_stream(columns, work, self._plan))
