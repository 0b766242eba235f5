"""Local advection: semi-Lagrangian, by Lagrange interpolation along each axis in turn.

Ranks own blocks of space, and need only halos from each other. Interpolation cannot be undone. So where f may
be wanted at a whole step, the pass over that step only takes the moments. f stays as the kick left it, and
catches up when the next step begins. Both ways give the same bits.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.local import END, MIDDLE, SAMPLES, START, RowMoments, Sampled, Shift
from rvm_hpc.errors import RunError
from rvm_hpc.numerics.maxwell import Interval
from rvm_hpc.numerics.parity import SOURCES, parities
from rvm_hpc.numerics.semi_implicit import LARGEST_FLOOR_PHASE
from rvm_hpc.solver.advection import local_costs
from rvm_hpc.solver.advection.arrivals import Arrivals
from rvm_hpc.solver.advection.base import Advection, Moments, Sampling, Tiles
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.advection.emission import Emission, EmissionCalls
from rvm_hpc.solver.advection.ghosts import GHOST_ORDER
from rvm_hpc.solver.advection.sweep import Pass, Sweep
from rvm_hpc.solver.advection.workload import FAINT
from rvm_hpc.solver.basis.blocks import basis_for
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.spare import Spare
from rvm_hpc.solver.state import Placement
from rvm_hpc.solver.substeps import JoinedSubstep
from rvm_hpc.solver.walls import walls_of

_NOT_OWED, _OWED = -1, 0
_HEADROOM = 1.25  # by which the density may pass its initial peak before the dissipation follows it


@dataclass(frozen=True)
class _Plan:
    """The passes of one substep. Each list has an entry for each species."""

    length: float
    to_whole_step: float
    moments: Moments
    sort_samples: Call
    sweeps: list[Sweep]
    collect: list[Callable[[], float]]
    streaming: list[Pass]
    sampling_only: list[Pass]
    catching_up: list[Pass]
    emission: EmissionCalls | None

    @property
    def outgoing(self) -> list[np.ndarray]:
        return [sweep.ghosts.outgoing for sweep in self.sweeps]


def parabola_samplings(intervals: Sequence[Interval]) -> tuple[tuple[float, float], tuple[Sampling, ...]]:
    """The times to the middle and the end of a pass, and each interval's currents on the samples' parabola.

    The middle is where the two intervals meet, unless the first is empty.
    """
    first, second = intervals
    end, joint = first.length + second.length, MIDDLE if first.length else START
    middle = first.length or end / 2
    to_coefficients = np.linalg.inv(np.vander([0.0, middle / end, 1.0], increasing=True))

    def weights(interval: Interval, start: float) -> np.ndarray:
        if not interval.averaged:
            return np.vander((start + np.array(interval.times)) / end, 3, increasing=True) @ to_coefficients
        a, b = start / end, (start + interval.length) / end
        mean_powers = [1, (a + b) / 2, (a * a + a * b + b * b) / 3]
        return np.tile(mean_powers @ to_coefficients, (len(interval.times), 1))

    samplings = (
        Sampling(START, joint, weights(first, 0.0)),
        Sampling(joint, END, weights(second, first.length)),
    )
    return (middle, end), samplings


class LocalAdvection(Advection):
    is_local = True
    rows_in_basis = slice(None)
    numbers_per_rank = staticmethod(local_costs.numbers_per_rank)
    traffic = staticmethod(local_costs.traffic)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        case, state, backend = context.case, context.state, context.backend
        context.stopwatch.add_stage("halo")
        self._cutting = cutting = Cutting(case, context.world.size, context.grids)
        self.basis = basis_for(context, cutting.blocks)
        self.rows = self.basis.rows
        self.species = species = [
            backend.allocate(case, name, grid, self.rows, cutting.tile_width(grid, context.most_threads))
            for name, grid in context.grids.items()
        ]
        count, rows, modes = len(species), len(self.rows), len(self.basis.modes)
        self._row_moments = RowMoments(count, rows, backend.threads)
        self.sums = self._row_moments.sums
        self._keep_totals()
        self._walls = [walls_of(context, one) for one in species]

        # Of the last pass: whether f has yet to catch up with it, the time of its middle, and each species'
        # ω.
        self._owed = state.adopt("advection/owed_pass", np.array(_NOT_OWED))
        self._ghost_order = state.adopt(GHOST_ORDER, np.ones(1))
        self._middle = state.zeros("advection/middle", ())
        self._floor_frequencies = state.zeros("advection/frequencies", count)
        # ω is the plasma frequency of the largest Σf that the species has had.
        self._densest = state.zeros("advection/densest", count)
        self._frequency_squared_per_count = [one.cell_charge * one.charge_to_mass for one in species]
        for index, one in enumerate(species):
            state.adopt(f"advection/faint/{index}", one.faint)

        placement, each_row = Placement(self.rows, context.mesh.size), (rows, count, len(SOURCES))
        state.adopt("advection/counts", self.sums.particles)
        self.whole_step_counts = np.zeros(count)
        self._whole_step = state.zeros("advection/row_moments", each_row, over=placement)
        self._before_kick = state.zeros("advection/rows_before_kick", each_row, over=placement)
        self._charge = state.zeros("advection/charge", modes, complex, self.basis.placement)

        amplitudes = np.zeros((modes, SAMPLES * len(SOURCES)), complex)
        self._to_modes = self.basis.bind_forward(
            self._row_moments.sources, amplitudes, parities(case, *SOURCES) * SAMPLES
        )
        self._sources = amplitudes.reshape(modes, SAMPLES, len(SOURCES)).transpose(1, 0, 2)
        self.spare = Spare(amplitudes, self._row_moments.sources)

        block = cutting.blocks.of(context.world.rank)
        samples = self._row_moments, self._whole_step, self._before_kick
        self._emission = Emission(context, species, block, *samples) if case.emission else None
        self._arrivals = Arrivals(context) if case.output.wall_spectrum else None

        self._reaches = list(cutting.widest.values())
        self._sweeps = self._make_sweeps()
        self._plans: dict[JoinedSubstep, _Plan] = {}
        self._last: _Plan | None = None

    def _make_sweeps(self) -> list[Sweep]:
        context, cutting = self._context, self._cutting
        kernels = context.backend.local_streaming(
            cutting.largest_block, np.max(self._reaches, axis=0), context.case.scheme
        )
        return [
            Sweep(context, cutting, kernels, *of_species)
            for of_species in zip(self.species, self._walls, self._reaches, strict=True)
        ]

    def _widen_halos_for(self, lengths: Sequence[float]) -> None:
        """A step that is longer than the case's may need wider halos, and so new buffers."""
        needed = [self._cutting.reach(one.grid, lengths) for one in self.species]
        if np.any(np.greater(needed, self._reaches)):
            self._reaches = list(np.maximum(needed, self._reaches))
            self._sweeps = self._make_sweeps()

    def _shift(self, index: int, to_middle: float, to_end: float, ahead: float) -> Shift:
        frequency = self._floor_frequencies[index : index + 1]
        return Shift(to_middle, to_end, ahead, self._cutting.cells_per_length, frequency)

    def plan(self, substep: JoinedSubstep) -> Moments:
        lengths, samplings = parabola_samplings(substep.updates)
        self._widen_halos_for(lengths)
        whole_step, row_moments = samplings[0].end, self._row_moments
        crossed = np.zeros(row_moments.crossed.shape)
        plan = self._plans[substep] = _Plan(
            length=lengths[1],
            to_whole_step=substep.updates[0].length,
            moments=Moments(self._sources, samplings, row_moments.kick_flux, crossed),
            sort_samples=row_moments.bind_sort(self._sources, self._charge, crossed, whole_step),
            sweeps=self._sweeps,
            collect=[],
            streaming=[],
            sampling_only=[],
            catching_up=[],
            emission=self._emission.plan(lengths, whole_step == MIDDLE) if self._emission else None,
        )
        # Before the first kick the momenta are not ahead. Yet the ghosts need a sign, to tell what enters.
        ahead = lengths[0] * (1 if substep.kick.length else 1e-12)
        for index, sweep in enumerate(self._sweeps):
            shift = self._shift(index, *lengths, ahead=ahead)
            sampled = Sampled(row_moments, index, whole_step)
            plan.collect.append(
                row_moments.bind_collect(
                    index, self.species[index].cell_charge, self._whole_step, whole_step, self._before_kick
                )
            )
            plan.streaming.append(sweep.bind(shift, stores=True, sampled=sampled))
            if substep.ends_step:
                plan.sampling_only.append(sweep.bind(shift, stores=False, sampled=sampled))
                plan.catching_up.append(sweep.bind(shift, stores=True, sampled=None))
        return plan.moments

    def start(self) -> None:
        own = np.array([one.f.row_sums().max(initial=0.0) for one in self.species])
        self._densest[:] = self._context.world.largest_of(own)
        self._set_faint_levels()

    def resume(self, last: JoinedSubstep) -> None:
        self._last = self._plans[last]
        if self._emission:
            self._emission.forget_whole_step()
        self._note_counts()

    def _note_counts(self) -> None:
        np.divide(self.sums.particles, self._context.mesh.size, out=self.whole_step_counts)

    def advect(self, substep: JoinedSubstep, time: float, keep_f: bool) -> Moments:
        self._last = plan = self._plans[substep]
        context, holds_back = self._context, substep.ends_step and keep_f
        self._set_floor_frequencies(plan.length)
        self._middle[()] = middle = time + plan.length / 2
        self._ghost_order[0] = 2
        self._row_moments.sources.fill(0.0)
        densest = []
        passes = plan.sampling_only if holds_back else plan.streaming
        for sweep, one_pass, collect in zip(plan.sweeps, passes, plan.collect, strict=True):
            sweep.run(one_pass, middle)
            densest.append(collect() / _HEADROOM)
        if self._emission and plan.emission:
            self._emission.add_to_moments(plan.emission, plan.outgoing, middle)
            if not holds_back:
                plan.emission.add_to_f()
        if self._arrivals:
            self._arrivals.add(plan.outgoing, passes_whole_step=plan.to_whole_step != 0)
        self._owed[()] = _OWED if holds_back else _NOT_OWED
        self._add_up_sums()
        self._note_counts()
        self._note_densest(densest)
        context.stopwatch.lap("stream")

        self._to_modes()
        plan.sort_samples()
        context.stopwatch.lap("fields")
        return plan.moments

    # These three work on plain numbers, which for a few species are faster than NumPy.

    def _set_floor_frequencies(self, length: float) -> None:
        for index, count in enumerate(self._densest.tolist()):
            self._floor_frequencies[index] = sqrt(self._frequency_squared_per_count[index] * count)
        if self._context.case.scheme.method == "semi-implicit":
            # One floor for all. If it smoothed only the electrons at an edge, their charge would heat them.
            self._floor_frequencies[:] = min(self._floor_frequencies.max(), LARGEST_FLOOR_PHASE / length)

    def _set_faint_levels(self) -> None:
        for species, count in zip(self.species, self._densest.tolist(), strict=True):
            species.faint[0] = FAINT * count

    def _note_densest(self, counts: list[float]) -> None:
        if self._context.world.size > 1:
            counts = self._context.world.largest_of(np.array(counts)).tolist()
        for index, count in enumerate(counts):
            if count > self._densest[index]:
                self._densest[index] = count

    @property
    def shows_f(self) -> bool:
        return int(self._owed) != _NOT_OWED

    def catch_up(self) -> None:
        if self._last and self.shows_f:
            for sweep, one_pass in zip(self._last.sweeps, self._last.catching_up, strict=True):
                sweep.run(one_pass, float(self._middle))
            if self._emission and self._last.emission:
                self._emission.balance(self._last.outgoing, float(self._middle))
                self._last.emission.add_to_f()
            self._context.stopwatch.lap("stream")
        self._set_faint_levels()  # only now, so that a pass that was put off drops what it would have

    def whole_step_f(self, index: int) -> Tiles:
        if not (self._last and self.shows_f):
            raise RunError(
                "f was not kept at this step. To see it, step with keep_f=True, as is the default."
            )
        plan, emission = self._last, self._emission
        if not (emission and plan.to_whole_step):
            return self._streamed_copy(plan, index)
        if not emission.knows_whole_step:  # after a resume, only a pass can tell what has reached the walls
            for other in range(len(self.species)):
                deque(self._streamed_copy(plan, other), maxlen=0)
            emission.recover_whole_step(plan.outgoing, float(self._middle))
        return emission.added_to_copy(index, self._streamed_copy(plan, index), plan.to_whole_step)

    def _streamed_copy(self, plan: _Plan, index: int) -> Tiles:
        # It has the middle of the last pass, on which the ghost cells depend.
        length = plan.to_whole_step
        shift = self._shift(index, length, length, ahead=length)
        return plan.sweeps[index].streamed_copy(shift, float(self._middle))

    def whole_step_moment(self, which: int) -> np.ndarray:
        return self._whole_step[:, :, which].T

    def whole_step_charge(self) -> np.ndarray:
        return self._charge

    def bind_moments_at_kick(self) -> tuple[np.ndarray, Call]:
        return self._before_kick.transpose(1, 0, 2), lambda: None

    def spread(self, values: np.ndarray) -> np.ndarray:
        return values
