"""The whole of a takeover: f, the fields, the budget and the clock. All is collective."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rvm_hpc.solver.advection.base import Chunks, as_chunks
from rvm_hpc.solver.continuation.fields import (
    field_energy,
    fixed_charge,
    record_given_fields,
    transverse_fields,
)
from rvm_hpc.solver.continuation.particles import Regridded, regrid
from rvm_hpc.solver.continuation.space import SpaceTransfer
from rvm_hpc.solver.stepper import Stepper
from rvm_hpc.solver.substeps import JoinedSubstep, first_step, joined_substeps


@dataclass(frozen=True)
class Earlier:
    """Another run at a whole step. Its `stepper` has the grids and the recorded fields."""

    stepper: Stepper
    time: float
    f: Callable[[int], Chunks]  # of each species, by its index
    state: Mapping[str, np.ndarray]  # as far as it was saved

    @classmethod
    def restored(cls, stepper: Stepper, time: float, state: Mapping[str, np.ndarray]) -> "Earlier":
        def chunks(index: int) -> Chunks:
            advection = stepper.advection
            return as_chunks(advection.whole_step_f(index), advection.species[index].grid.size)

        return cls(stepper, time, chunks, state)

    @classmethod
    def shown(cls, stepper: Stepper, time: float, fields: Mapping[str, np.ndarray]) -> "Earlier":
        """From a stepper whose f is at the whole step itself, and the fields at its rows."""

        def chunks(index: int) -> Chunks:
            f = stepper.advection.species[index].f
            for first in range(0, f.shape[1], width := f.tiles.shape[2]):
                columns = slice(first, min(first + width, f.shape[1]))
                yield columns, f.read(slice(None), columns)

        record_given_fields(stepper, fields)
        return cls(stepper, time, chunks, {})


@dataclass(frozen=True)
class Losses:
    species: dict[str, Regridded]
    field_energy: tuple[float, float]  # before and after


class Handover:
    """Into a blank stepper. Times stay multiples of the step, so a short one may have to come first."""

    def __init__(self, earlier: Earlier, stepper: Stepper) -> None:
        self._earlier, self._new, case = earlier, stepper, stepper.context.case
        step, short = first_step(case, earlier.time)
        stepper.steps[()] = step - bool(short)
        self._time = earlier.time if short else step * case.time.step
        self._opening, substeps = self._plan(short or case.time.step)
        self._short_step = substeps if short else []

    def _plan(self, length: float) -> tuple[JoinedSubstep, list[JoinedSubstep]]:
        """The opening and the substeps of a step of this length, which leads on to a whole one."""
        new, case = self._new, self._new.context.case
        shorter = replace(case, time=case.time.model_copy(update={"step": length}))
        opening, substeps = joined_substeps(shorter, new.advection.basis.modes)
        last = substeps.pop()
        substeps.append(replace(last, updates=(last.updates[0], new.substeps[-1].updates[1])))
        for substep in (opening, *substeps):
            new.fields.plan(substep, new.advection.plan(substep))
        return opening, substeps

    def take_plasma(self) -> Losses:
        """Leaves the stepper as `Stepper.start` does, but with the earlier run's plasma, at its time."""
        old, new, time = self._earlier.stepper, self._new, self._time
        space = SpaceTransfer(old, new)
        regridded, background = self._take_particles(space)
        self._take_budget()
        new.advection.start()
        new.acceleration.kick(new.fields.impulses)  # with no impulse yet, it only measures f
        moments = new.advection.advect(self._opening, time)
        new.advection.sums.restored[:] = 0
        fields, new.fields.induced[:] = transverse_fields(old, new, space)
        new.fields.guide_field[:], new.fields.background[:] = old.fields.guide_field, background
        new.fields.take_over(moments, fields, old.fields.mean_ex(), time)
        new.fields.advance(moments, self._opening, time)
        return Losses(regridded, (field_energy(old), field_energy(new)))

    def reach_whole_step(self) -> None:
        if self._short_step:
            new, whole = self._new, self._new.substeps
            new.advection.catch_up()
            new.substeps = self._short_step
            new.step(self._time)
            new.substeps = whole

    def _take_particles(self, space: SpaceTransfer) -> tuple[dict[str, Regridded], np.ndarray]:
        """A species that the earlier run lacks starts from its formula. Also returns the background."""
        old, new = self._earlier.stepper, self._new
        names, meshes = list(old.context.case.species), (old.context.mesh, new.context.mesh)
        old_charge, added_charge = np.zeros(len(old.advection.rows)), np.zeros(len(new.advection.rows))
        regridded = {}
        for index, one in enumerate(new.advection.species):
            new.fill(index)  # as if it had begun at t = 0
            if one.name in names:
                place = names.index(one.name)
                charge, regridded[one.name] = regrid(
                    self._earlier.f(place),
                    old.advection.species[place],
                    one,
                    meshes,
                    space,
                    new.context.world,
                )
                old_charge += charge
            else:
                added_charge += one.cell_charge * one.f.tiles.sum(axis=(0, 2))
        return regridded, fixed_charge(old, new, space, old_charge, added_charge)

    def _take_budget(self) -> None:
        names, new = list(self._earlier.stepper.context.case.species), self._new
        places = [list(new.context.case.species).index(name) for name in names]
        for entry, amounts in new.budget.running.items():
            amounts[places if entry.per_species else 0] = np.squeeze(
                self._earlier.state.get(f"budget/recorded/{entry.name}", 0.0)
            )
