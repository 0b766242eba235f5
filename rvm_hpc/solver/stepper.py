"""The step. For each substep of the scheme: one kick, one stream, one allreduce and the field update."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.kernels import fields as field_kernels
from rvm_hpc.kernels.memory import aligned_zeros
from rvm_hpc.kernels.sums import EMPTIED, MOMENTS, RESTORED, TOTALS
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.external import ExternalFields
from rvm_hpc.solver.fourier import Fourier
from rvm_hpc.solver.grids import SpaceGrid
from rvm_hpc.solver.initial import background_charge, fill_distribution, initial_fields
from rvm_hpc.solver.maxwell import Drift
from rvm_hpc.solver.passes import NO_LEGS, plan_pass
from rvm_hpc.solver.schemes import Kick, light_frequencies, substeps
from rvm_hpc.solver.species import Call, Chunk, SpeciesBlock
from rvm_hpc.solver.state import DAMPED, EXTERNAL_WORK, State

STAGES = ("kick", "stream", "transpose", "allreduce", "fields")


@dataclass(frozen=True)
class _Pass:
    """One stream of every species, and the drifts of the fields that it feeds."""

    chunks: list[tuple[SpeciesBlock, list[Chunk]]]
    drifts: list[Callable[[], float]]
    row_moments: np.ndarray  # where the last drift starts
    last_current: np.ndarray


@dataclass(frozen=True)
class _Substep:
    """A kick and the pass up to the next one. `time` is the kick's, from the start of the step."""

    kick: Kick
    time: float
    find_impulses: Call
    quieten: Callable[[], float] | None
    then: _Pass


class Stepper:
    """Holds the kernels bound to their arrays. Making one is local; `start` and `step` are collective."""

    def __init__(self, case: Case, space: SpaceGrid, world: World, workers: int) -> None:
        self._case, self._space, self._world = case, space, world
        self.timings = dict.fromkeys(STAGES, 0.0)
        self.state = state = State.zeros(len(space.k), len(case.species))
        self.fourier = Fourier(space, workers)
        omega = light_frequencies(case, space.wavenumber)
        self._scheme = scheme = substeps(case.scheme, case.time.step, omega)
        self.lead = scheme[0].before.length  # how far f is ahead between steps
        self._loss_scale = space.volume if scheme[0].damps else 0.0
        self._external = ExternalFields(case, space, self.lead) if case.external else None

        samples = plan_pass(scheme[-1].after, scheme[0].before)[0].samples
        self._sources = np.zeros((samples, len(space.k), MOMENTS), complex)
        self._worker_sums = aligned_zeros((len(case.species), workers, TOTALS + 2 * self._sources.size))
        self._sums = self._worker_sums[:, 0] if workers == 1 else self._worker_sums[:, 0].copy()
        self._totals = self._sums[:, :TOTALS]
        self.species = {
            name: SpeciesBlock(case, name, world, self.fourier, sums)
            for name, sums in zip(case.species, self._worker_sums, strict=True)
        }
        charges = np.array(
            [block.description.charge * block.grid.cell_volume for block in self.species.values()]
        )
        self._total_sources = field_kernels.total_sources.bind(
            self._sums.view(complex), TOTALS // 2, charges, space.frames, self._sources
        )
        self._impulse_modes = np.zeros((len(space.k), 9), complex)
        self._impulses = np.zeros((space.size, 9))
        self._impulses_to_points = self.fourier.bind_inverse(self._impulse_modes, self._impulses)
        self._kicks = [
            call
            for index, block in enumerate(self.species.values())
            for call in block.bind_kick(self._impulses, state.drift_gain[index : index + 1])
        ]
        self._substeps = [self._bind_substep(index) for index in range(len(scheme))]

    def _bind_substep(self, index: int) -> _Substep:
        state, this = self.state, self._scheme[index]
        kick, following = this.kick, self._scheme[(index + 1) % len(self._scheme)]
        find_impulses = field_kernels.cartesian_impulses.bind(
            state.fields,
            self._space.frames,
            kick.impulse,
            np.array([kick.early, kick.length, kick.late], float),
            1 / self._case.physics.c,
            state.guide_field,
            self._impulse_modes,
        )
        quieten = field_kernels.quieten.bind(
            state.fields, self._sources, state.current, kick.quiet, float(kick.length), state.row_induced
        )
        time = sum(earlier.kick.length for earlier in self._scheme[:index]) + this.before.length
        then = self._bind_pass(this.after, following.before)
        return _Substep(kick, time, find_impulses, quieten if kick.quiet.any() else None, then)

    def _bind_pass(self, *drifts: Drift) -> _Pass:
        legs, works = plan_pass(*drifts)
        first_mode = int(self._case.physics.mean_current == "remove")
        fields, wavenumber = self.state.fields, self._space.wavenumber
        moments = self._sums[:, TOTALS:].view(complex).reshape(-1, *self._sources.shape)
        return _Pass(
            chunks=[(block, block.bind_stream(legs)) for block in self.species.values()],
            drifts=[
                field_kernels.drift.bind(fields, self._sources, wavenumber, work, first_mode)
                for work in works
            ],
            row_moments=moments[:, works[-1].start],
            last_current=self._sources[works[-1].end, :, 1:],
        )

    def start(self) -> None:
        """Set up f and the fields at t = 0, and take them ahead to the first kick."""
        case, state = self._case, self.state
        for index, block in enumerate(self.species.values()):
            gain = fill_distribution(case, self._space, block, self._world)
            state.drift_gain[index] = gain if self._scheme[0].kick.true_drift else 0.0
            block.stream(block.bind_stream(NO_LEGS))  # which drops the Nyquist modes
        self._kick()  # with no impulse yet it only measures f
        first = self._bind_pass(self._scheme[0].before)
        self._stream(first)
        charge = self._sources[0, :, 0]
        state.background[:] = background_charge(case, charge)
        with self._world.together():
            state.fields[:], state.guide_field[:] = initial_fields(
                case, self._space, charge + state.background
            )
        self._keep_row(first)
        if not math.isfinite(self._drift_on(first)):
            raise CaseError(
                "the initial f or fields are so large that their energy overflows: check their units"
            )
        self.timings.update(dict.fromkeys(STAGES, 0.0))

    def step(self) -> None:
        state, timings, external = self.state, self.timings, self._external
        for substep in self._substeps:
            began = perf_counter()
            substep.find_impulses()
            self._impulses_to_points()
            if external:
                self._add_external(external, substep)
            timings["fields"] += perf_counter() - began

            self._kick()
            self._stream(substep.then)

            began = perf_counter()
            np.add(state.restored, self._totals[:, RESTORED], state.restored)
            if external:
                mean_current = (state.current + self._sources[0, :, 1:]) / 2
                state.budget[EXTERNAL_WORK] += substep.kick.length * external.power(mean_current)
            lost = substep.quieten() if substep.quieten else 0.0
            state.budget[DAMPED] += (lost + substep.then.drifts[0]()) * self._loss_scale
            if substep is self._substeps[-1]:
                self._keep_row(substep.then)
            self._check(self._drift_on(substep.then))
            timings["fields"] += perf_counter() - began
        state.steps[()] += 1

    def _add_external(self, external: ExternalFields, substep: _Substep) -> None:
        time = int(self.state.steps) * self._case.time.step + substep.time
        try:
            external.add_impulses(self._impulses, substep.kick, time)
        except CaseError as error:
            raise RunError(f"the run stopped at t = {time:g}: {error}") from None

    def _kick(self) -> None:
        began = perf_counter()
        self._worker_sums.fill(0.0)
        for call in self._kicks:
            call()
        self.timings["kick"] += perf_counter() - began

    def _stream(self, this: _Pass) -> None:
        """Stream every species, and add up the sources over workers, ranks and species."""
        timings, began, transposing = self.timings, perf_counter(), 0.0
        for block, chunks in this.chunks:
            transposing += block.stream(chunks)
        if self._worker_sums.shape[1] > 1:
            np.add.reduce(self._worker_sums, axis=1, out=self._sums)
        streamed = perf_counter()
        self._world.sum_in_place(self._sums)
        reduced = perf_counter()
        self._total_sources()
        timings["stream"] += streamed - began - transposing
        timings["transpose"] += transposing
        timings["allreduce"] += reduced - streamed
        timings["fields"] += perf_counter() - reduced

    def _keep_row(self, this: _Pass) -> None:
        state = self.state
        state.row_fields[...] = state.fields
        state.row_moments[...] = this.row_moments
        state.row_totals[...] = self._totals
        state.row_budget[...] = state.budget

    def _drift_on(self, this: _Pass) -> float:
        """Drift to the next kick. The result is finite if and only if f and the fields are."""
        self.state.budget[DAMPED] += this.drifts[-1]() * self._loss_scale
        self.state.current[...] = this.last_current
        return self.state.budget[DAMPED] + sum(map(sum, self._totals.tolist()))

    def _check(self, health: float) -> None:
        if not math.isfinite(health):
            raise RunError(
                f"f or the fields became NaN or infinite {self._when()}. The step is probably unstable: "
                "lower time.step, and see what `rvm-hpc check` says of the case."
            )
        for name, totals in zip(self.species, self._totals.tolist(), strict=True):
            if totals[EMPTIED]:
                raise RunError(
                    f"a kick pushed all of species {name!r} at some point out of its momentum box "
                    f"{self._when()}. Raise species.{name}.p_max, or lower time.step if the fields blew up."
                )

    def _when(self) -> str:
        return f"in the step after t = {int(self.state.steps) * self._case.time.step:g}"
