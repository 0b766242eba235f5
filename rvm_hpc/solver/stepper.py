"""The step, and the parts that it is made of."""

from typing import Protocol

import numpy as np

from rvm_hpc.backend.kick import Impulses
from rvm_hpc.errors import CaseError, RunError, stopped_at
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.solver.acceleration import Acceleration
from rvm_hpc.solver.advection import advection_of
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.canonical_kick import CanonicalKick
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.correlation import Correlation
from rvm_hpc.solver.entries import budget_entries
from rvm_hpc.solver.fields import field_model_of
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms import field_terms_of
from rvm_hpc.solver.fields.terms.body_forces import body_forces_among
from rvm_hpc.solver.operators.symmetric import SymmetricOperators
from rvm_hpc.solver.reflection import ReflectionLosses
from rvm_hpc.solver.single_precision import Conservation
from rvm_hpc.solver.substeps import JoinedSubstep, Substeps
from rvm_hpc.solver.work import BodyWork, FieldWork

_VACUUM = 1e-12  # of a species' mean density: a kick may empty points that together held less than this


class Beginning(Protocol):
    """Where a simulation gets its first f and fields: from the case's formulas, or from another run."""

    time: float

    def fill_particles(self, stepper: "Stepper") -> None: ...

    def fill_fields(self, stepper: "Stepper", charge: np.ndarray) -> None:
        """Given the modes of the particles' density of charge."""


class Stepper:
    """Making one needs no other rank. `start` and `step` are collective."""

    def __init__(self, context: Context) -> None:
        self.context, case, clock = context, context.case, context.clock
        self.budget = Budget(budget_entries(case), len(case.species), context.state)
        self.advection = advection_of(case)(context)
        self.fields = Fields(context, self.advection.basis)
        self.field_terms = [term(context, self.fields, self.budget) for term in field_terms_of(case)]
        self.field_model = field_model_of(case)(
            context, self.fields, self.field_terms, self.advection, self.budget
        )
        self.work, advection = FieldWork(context, self.advection.species), self.advection
        forces = body_forces_among(self.field_terms)
        kind_of_kick = CanonicalKick if case.scheme.is_canonical else Acceleration
        self.acceleration: Acceleration | CanonicalKick = kind_of_kick(context, advection, forces)
        self._body_work = forces and BodyWork(context, self.work, self.acceleration.pushes, self.budget)
        self.correlation = Correlation(context, advection.species) if case.output.correlation else None
        self.operators = SymmetricOperators(context, self.advection, self.field_model, self.budget)
        # The particles that kicks have had to put back since the start, as sums over nodes.
        self.restored = context.state.zeros("totals/restored", len(case.species))
        self._review_sums = self.advection.sums.bind_review(self.restored, _VACUUM / context.mesh.size)
        self._reflection_losses = ReflectionLosses(context, self.budget)
        self._conservation = (
            Conservation(context, advection, self.fields, self.budget) if case.scheme.is_single else None
        )
        self._substeps = Substeps(case.scheme, light_frequencies(case, advection.basis.modes.wavenumber))
        self._planned: dict[tuple[float, float], list[JoinedSubstep]] = {}
        self.substeps(0.0, clock.dt)  # planned now, so that kernels are compiled while the ranks take turns
        self.substeps(clock.dt, clock.dt)

    def step(self, keep_f: bool = True) -> None:
        """From t to t + dt. With `keep_f`, f can be shown afterwards, whatever the kind of streaming."""
        clock = self.context.clock
        self.advection.catch_up()
        if self._conservation:
            self._conservation.keep_particles()
        for substep in self.substeps(clock.dt, clock.next_dt):
            try:
                self._take(substep, clock.time + substep.offset, keep_f)
            except CaseError as error:  # from a formula that fails only now
                raise stopped_at(clock.time + substep.offset, error) from None
            self._stop_if_broken()
        clock.tick()

    def _take(self, substep: JoinedSubstep, time: float, keep_f: bool) -> None:
        """The times in the comments are those of Strang splitting, whose one substep has `time` = t + dt/2.

        f and the fields begin there, since the last step streamed on past t in one pass.
        """
        kick, advection, field_model = substep.kick, self.advection, self.field_model
        stopwatch = self.context.stopwatch
        self.operators.before_kick(kick, time)  # collisions and sources, from t to t + dt/2
        for term in self.field_terms:  # and likewise an absorber
            term.before_kick(kick, time)
        impulses = field_model.force(substep, time)  # of E and B at t + dt/2
        stopwatch.lap("fields")
        if self.correlation:
            self.correlation.before_kick(impulses)
        pushes = self.acceleration.kick(impulses)  # f in p, from t to t + dt
        if self.correlation:
            self.correlation.after_kick(impulses)
        pushes = field_model.after_kick(substep, pushes)  # in canonical momentum, E⊥ takes J⊥ here
        self.operators.after_kick(kick, time)  # from t + dt/2 to t + dt
        moments = advection.advect(substep, time, keep_f)  # f in x, to t + 3dt/2, with ρ and J on the way
        if self._conservation:
            self._conservation.keep_gauss_law(moments)
        self.work.add(pushes, moments.kick_flux)  # J·E, from the currents on both sides of the kick
        if self._body_work:
            self._body_work.add(pushes, moments.kick_flux)
        for term in self.field_terms:
            term.after_kick(kick, time, moments)
        field_model.advance(substep, time, moments)  # to t + dt, which is recorded, and on to t + 3dt/2
        stopwatch.lap("fields")

    def retime(self, dt: float) -> None:
        """Take steps of `dt` after the coming one. Every rank must give the same `dt`.

        The coming step keeps its length, since f has streamed into it already.
        """
        self.context.clock.next_dt = dt

    def start(self, beginning: Beginning) -> None:
        """Set up f and the fields, and take them ahead to the first kick."""
        clock, advection = self.context.clock, self.advection
        clock.start_at(beginning.time)
        (opening,) = self.substeps(0.0, clock.dt)
        beginning.fill_particles(self)
        advection.start()
        self.acceleration.kick(Impulses.zeros(len(advection.rows)))  # which only measures f
        moments = advection.advect(opening, clock.time, keep_f=True)
        self.fields.current[:] = self.fields.current_after_kick(moments)
        beginning.fill_fields(self, charge=moments.sources[0, :, 0])
        if self._conservation:
            self._conservation.keep_gauss_law(moments)
        for term in self.field_terms:
            term.start(first_kick=clock.time + opening.updates[1].length)
        self.field_model.advance(opening, clock.time, moments)
        is_finite, _ = self._review_sums()
        self.restored[:] = 0
        if self._conservation:
            self._conservation.start()
        if not (is_finite and self.budget.is_finite()):
            raise CaseError(
                "the initial f or fields are so large that their energy overflows: check their units"
            )

    def resume(self) -> None:
        """Get ready to go on, once f, the state and the clock have been read from a checkpoint."""
        clock = self.context.clock
        self.advection.resume(self.substeps(clock.previous_dt, clock.dt)[-1])
        for term in self.field_terms:
            term.resume()

    def substeps(self, dt: float, next_dt: float) -> list[JoinedSubstep]:
        """Those of a step of `dt` that is followed by one of `next_dt`, with their kernels bound."""
        if (dt, next_dt) not in self._planned:
            self._planned[dt, next_dt] = self._substeps.joined(dt, next_dt)
            for substep in self._planned[dt, next_dt]:
                self.field_model.plan(substep, self.advection.plan(substep))
        return self._planned[dt, next_dt]

    def _stop_if_broken(self) -> None:
        context = self.context
        is_finite, emptied = self._review_sums()
        if not (is_finite and self.budget.is_finite()):
            raise RunError(
                f"f or the fields became NaN or infinite in the step after t = {context.clock.time:g}. "
                "The step is probably unstable: lower time.step, and see what `rvm-hpc check` says."
            )
        if emptied >= 0:
            name = self.advection.species[emptied].name
            raise RunError(
                f"a kick pushed all of species {name!r} at some point out of its momentum box in the step "
                f"after t = {context.clock.time:g}. Raise species.{name}.p_max, or lower time.step if the "
                "fields blew up."
            )
        self._reflection_losses.stop_if_large(self.advection.whole_step_counts)
