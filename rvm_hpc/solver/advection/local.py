"""Local advection: semi-Lagrangian, by Lagrange interpolation along each axis in turn.

Ranks own blocks of space, and need only halos from each other. Interpolation cannot be undone. So where f may
be wanted at a whole step, the pass over that step only takes the moments. f stays as the kick left it, and
catches up when the next step begins. Both ways give the same bits.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rvm_hpc.backend import Call
from rvm_hpc.backend.local import MIDDLE, SAMPLES, RowMoments, Sampled, Shift
from rvm_hpc.errors import RunError
from rvm_hpc.numerics.parity import SOURCES, parities
from rvm_hpc.solver.advection import local_costs
from rvm_hpc.solver.advection.arrivals import Arrivals
from rvm_hpc.solver.advection.base import Advection, Moments, Tiles
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.advection.emission import Emission, EmissionCalls
from rvm_hpc.solver.advection.ghosts import GHOST_ORDER
from rvm_hpc.solver.advection.peaks import Peaks
from rvm_hpc.solver.advection.samples import parabola_samplings
from rvm_hpc.solver.advection.sweep import Pass, Sweep
from rvm_hpc.solver.basis.choice import basis_for
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.spare import Spare
from rvm_hpc.solver.state import Placement
from rvm_hpc.solver.substeps import JoinedSubstep
from rvm_hpc.solver.walls import walls_of

_NOT_OWED, _OWED = -1, 0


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

        # Of the last pass: whether f has yet to catch up with it, its ghosts' order, and its middle time.
        self._owed = state.adopt("advection/owed_pass", np.array(_NOT_OWED))
        self._ghost_order = state.adopt(GHOST_ORDER, np.ones(1))
        self._middle = state.zeros("advection/middle", ())
        self._peaks = Peaks(context, species)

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
        frequency = self._peaks.floor_frequencies[index : index + 1]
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
        self._peaks.start()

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
        self._peaks.set_floor_frequencies(plan.length)
        self._middle[()] = middle = time + plan.length / 2
        self._ghost_order[0] = 2
        self._row_moments.sources.fill(0.0)
        densest = []
        passes = plan.sampling_only if holds_back else plan.streaming
        for sweep, one_pass, collect in zip(plan.sweeps, passes, plan.collect, strict=True):
            sweep.run(one_pass, middle)
            densest.append(collect())
        if self._emission and plan.emission:
            self._emission.add_to_moments(plan.emission, plan.outgoing, middle)
            if not holds_back:
                plan.emission.add_to_f()
        if self._arrivals:
            self._arrivals.add(plan.outgoing, passes_whole_step=plan.to_whole_step != 0)
        self._owed[()] = _OWED if holds_back else _NOT_OWED
        self._add_up_sums()
        self._note_counts()
        self._peaks.note(densest)
        context.stopwatch.lap("stream")

        self._to_modes()
        plan.sort_samples()
        context.stopwatch.lap("fields")
        return plan.moments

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
        self._peaks.set_faint_levels()  # only now, so that a pass that was put off drops what it would have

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
