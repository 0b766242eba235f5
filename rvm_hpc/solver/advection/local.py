"""Local advection: semi-Lagrangian, by Lagrange interpolation along each axis in turn.

Ranks own blocks of space, and need only halos from each other. Interpolation cannot be undone, so where f
may be wanted at a whole step, the pass over that step only takes the moments. f stays as the kick left it,
and catches up when the next step begins. Either way gives the same bits.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from rvm_hpc.errors import RunError
from rvm_hpc.kernels.local.advection import CROSSINGS, local_scratch
from rvm_hpc.kernels.local.row_moments import END, MIDDLE, SAMPLES, START, collect_moments
from rvm_hpc.kernels.simd.memory import aligned_zeros
from rvm_hpc.kernels.sums import MOMENTS, PARTICLES, TOTALS
from rvm_hpc.numerics.maxwell import Interval
from rvm_hpc.numerics.parity import SOURCES, parities
from rvm_hpc.solver.advection.base import Advection, Moments, Sampling, Tiles
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.advection.sweep import Pass, Sweep
from rvm_hpc.solver.basis.blocks import basis_for
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.distribution import Distribution
from rvm_hpc.solver.state import Placement
from rvm_hpc.solver.substeps import JoinedSubstep
from rvm_hpc.solver.sums import Sums

_NONE = -1
_HEADROOM = 1.25  # by which the density may pass its initial peak before the dissipation follows it


@dataclass(frozen=True)
class _Plan:
    number: int
    to_whole_step: float
    length: float
    whole_step: int  # the sample
    moments: Moments
    collect: list[Callable[[], float]]
    streaming: list[Pass]
    sampling_only: list[Pass]
    storing_only: list[Pass]


def parabola_samplings(intervals: Sequence[Interval]) -> tuple[tuple[float, float], tuple[Sampling, ...]]:
    """The times to the middle and the end of a pass, and its currents from the samples' parabola."""
    first, second = intervals
    end, joint = first.length + second.length, MIDDLE if first.length else START
    middle = first.length or end / 2
    to_weights = np.linalg.inv(np.vander([0.0, middle / end, 1.0], increasing=True))

    def weights(interval: Interval, start: float) -> np.ndarray:
        if not interval.averaged:
            return np.vander((start + np.array(interval.times)) / end, 3, increasing=True) @ to_weights
        a, b = start / end, (start + interval.length) / end
        return np.tile([1, (a + b) / 2, (a * a + a * b + b * b) / 3] @ to_weights, (len(interval.times), 1))

    return (middle, end), (
        Sampling(START, joint, weights(first, 0.0)),
        Sampling(joint, END, weights(second, first.length)),
    )


class LocalAdvection(Advection):
    rows_in_basis = slice(None)

    def __init__(self, context: Context) -> None:
        case, state, workers = context.case, context.state, context.workers
        self._context, cutting = context, Cutting(case, context.world.size)
        context.stopwatch.add_stage("halo")
        self.basis = basis_for(context, cutting.blocks)
        self.rows, self.sums = self.basis.rows, Sums(context, extra=prod(CROSSINGS))
        self.species = [
            Distribution(case, name, self.rows, cutting.tile_width(one, workers))
            for name, one in case.species.items()
        ]
        count, rows = len(self.species), len(self.rows)
        self._owed = state.adopt("advection/owed_pass", np.array(_NONE))
        self._middle = state.zeros("advection/middle", ())  # the time of the last pass
        self._frequencies = state.zeros("advection/frequencies", count)  # of the last pass
        self._densest = state.zeros("advection/densest", count)  # Σf, which sets them for the next
        self._response = np.array(
            [one.cell_charge * one.description.charge / one.description.mass for one in self.species]
        )
        self._counts = state.adopt("advection/counts", self.sums.added[:, PARTICLES])
        placement = Placement(self.rows, context.mesh.size)
        self._whole_step = state.zeros("advection/row_moments", (rows, count, MOMENTS), over=placement)
        self._before_kick = state.zeros("advection/rows_before_kick", self._whole_step.shape, over=placement)
        self.kick_flux = np.zeros((rows, 3 * count))
        self._charge = state.zeros("advection/charge", len(self.basis.modes), complex, self.basis.placement)

        scratch = local_scratch(cutting.largest_block, cutting.widest_of_all, workers)
        self._sweeps = [
            Sweep(context, cutting, one, self._frequencies[i : i + 1], self.sums.by_worker[i], scratch)
            for i, one in enumerate(self.species)
        ]
        self._by_worker = aligned_zeros((workers, rows, SAMPLES * MOMENTS))
        self._at_points = np.zeros((rows, SAMPLES * MOMENTS))
        self._amplitudes = np.zeros((len(self.basis.modes), SAMPLES * MOMENTS), complex)
        self._to_modes = self.basis.bind_forward(
            self._at_points, self._amplitudes, parities(case, *SOURCES) * SAMPLES
        )
        self._sources = np.zeros((SAMPLES, len(self.basis.modes), MOMENTS), complex)
        self._by_sample = self._amplitudes.reshape(-1, SAMPLES, MOMENTS).transpose(1, 0, 2)
        self._plans: dict[JoinedSubstep, _Plan] = {}

    def plan(self, substep: JoinedSubstep) -> Moments:
        lengths, samplings = parabola_samplings(substep.updates)
        whole_step, sweeps = samplings[0].end, self._sweeps
        by_middle, by_end = self.sums.added[:, TOTALS:].reshape(-1, *CROSSINGS).transpose(1, 3, 2, 0)
        pausing = sweeps if substep.ends_step else []
        self._plans[substep] = plan = _Plan(
            number=len(self._plans),
            to_whole_step=substep.updates[0].length,
            whole_step=whole_step,
            length=lengths[1],
            moments=Moments(
                self._sources,
                samplings,
                (by_middle if whole_step == MIDDLE else np.zeros_like(by_middle), by_end),
            ),
            collect=[
                collect_moments.bind(
                    self._by_worker,
                    one.cell_charge,
                    self._at_points,
                    self._whole_step,
                    self._before_kick,
                    self.kick_flux,
                    i,
                    whole_step,
                )
                for i, one in enumerate(self.species)
            ],
            streaming=[sweep.bind(lengths, True, self._by_worker, whole_step) for sweep in sweeps],
            sampling_only=[sweep.bind(lengths, False, self._by_worker, whole_step) for sweep in pausing],
            storing_only=[sweep.bind(lengths, True) for sweep in pausing],
        )
        return plan.moments

    def start(self) -> None:
        own = np.array([one.f.tiles.sum(axis=(0, 2)).max(initial=0.0) for one in self.species])
        self._densest[:] = self._context.world.largest_of(own)

    def advect(self, substep: JoinedSubstep, time: float) -> Moments:
        plan, context = self._plans[substep], self._context
        pauses = substep.ends_step and self.keeps_f
        np.sqrt(self._response * self._densest, out=self._frequencies)
        self._middle[()] = middle = time + plan.length / 2
        self._at_points.fill(0.0)
        densest = []
        passes = plan.sampling_only if pauses else plan.streaming
        for sweep, chunks, collect in zip(self._sweeps, passes, plan.collect, strict=True):
            sweep.run(chunks, middle)
            densest.append(collect() / _HEADROOM)
        self._owed[()] = plan.number if pauses else _NONE
        self.sums.add_up()
        np.maximum(self._densest, context.world.largest_of(np.array(densest)), out=self._densest)
        context.stopwatch.lap("stream")

        self._to_modes()
        self._sources[...] = self._by_sample
        self._charge[:] = self._sources[plan.whole_step, :, 0]
        context.stopwatch.lap("fields")
        return plan.moments

    @property
    def shows_f(self) -> bool:
        return bool(self._owed != _NONE)

    def catch_up(self) -> None:
        if self.shows_f:
            for sweep, chunks in zip(self._sweeps, self._owed_plan().storing_only, strict=True):
                sweep.run(chunks, float(self._middle))
            self._context.stopwatch.lap("stream")

    def _owed_plan(self) -> _Plan:
        if not self.shows_f:
            raise RunError(
                "f was not kept at this step. To see it, step with keep_f=True, as is the default."
            )
        return list(self._plans.values())[self._owed]

    def whole_step_f(self, index: int) -> Tiles:
        return self._sweeps[index].streamed_copy(self._owed_plan().to_whole_step, float(self._middle))

    def whole_step_moment(self, which: int) -> np.ndarray:
        return self._whole_step[:, :, which].T

    def whole_step_charge(self) -> np.ndarray:
        return self._charge

    def whole_step_counts(self) -> np.ndarray:
        return self._counts / self._context.mesh.size

    def spread(self, values: np.ndarray) -> np.ndarray:
        return values
