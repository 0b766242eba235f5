"""A simulation's beginning from another run: its f, its fields and its budget. All is collective."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from rvm_hpc.solver.advection.base import Chunks, as_chunks
from rvm_hpc.solver.initial import FromFormulas
from rvm_hpc.solver.solver import Solver
from rvm_hpc.solver.stepper import Stepper
from rvm_hpc.solver.takeover.fields import (
    field_energy,
    fixed_charge,
    record_given_fields,
    take_fields,
    take_out_line,
    take_static_field,
)
from rvm_hpc.solver.takeover.particles import Regridded, regrid
from rvm_hpc.solver.takeover.space import SpaceTransfer


@dataclass(frozen=True)
class Earlier:
    """Another run at a whole step. Its `stepper` has its grids and its recorded fields."""

    stepper: Stepper
    time: float
    f: Callable[[int], Chunks]  # of each species, by its index
    state: Mapping[str, np.ndarray]  # as far as it was saved

    @classmethod
    def from_checkpoint(cls, solver: Solver, state: Mapping[str, np.ndarray]) -> "Earlier":
        """From a solver that is running, or has been restored with this `state`."""
        return cls(solver.stepper, solver.time, partial(_whole_step_f, solver.stepper), state)

    @classmethod
    def from_snapshot(
        cls,
        solver: Solver,
        time: float,
        fields: Mapping[str, np.ndarray],
        guide_field: np.ndarray | None = None,
    ) -> "Earlier":
        """From an empty solver into which a snapshot's f has been read, and the fields at its rows.

        If the `guide_field` is not known, it is the mean of B.
        """
        record_given_fields(solver.stepper, fields, guide_field)
        return cls(solver.stepper, time, partial(_stored_f, solver.stepper), state={})


def _whole_step_f(stepper: Stepper, index: int) -> Chunks:
    return as_chunks(stepper.advection.whole_step_f(index), stepper.advection.species[index].grid.size)


def _stored_f(stepper: Stepper, index: int) -> Chunks:
    f = stepper.advection.species[index].f
    return as_chunks(((number * tile.shape[1], tile) for number, tile in enumerate(f.tiles)), f.shape[1])


@dataclass(frozen=True)
class Losses:
    """What regridding did not keep."""

    species: dict[str, Regridded]
    field_energy: tuple[float, float]  # before and after


def take_over(solver: Solver, earlier: Earlier) -> Losses:
    """Start an empty solver from another run, and take it to the first multiple of its own step."""
    beginning = _FromEarlierRun(earlier, solver.stepper)
    solver.start(beginning)
    losses = Losses(beginning.regridded, (field_energy(earlier.stepper), field_energy(solver.stepper)))
    if solver.clock.dt != solver.clock.next_dt:
        Solver.step(solver)  # not that of a subclass, which may still be in the making
    return losses


class _FromEarlierRun:
    """A `Beginning`."""

    def __init__(self, earlier: Earlier, new: Stepper) -> None:
        self.time, self._earlier = earlier.time, earlier
        self._space = SpaceTransfer(earlier.stepper, new)
        self.regridded: dict[str, Regridded] = {}
        # The density of charge of the earlier run's species at its rows, and that of any others at the new
        # rows.
        self._old_charge = np.zeros(len(earlier.stepper.advection.rows))
        self._added_charge = np.zeros(len(new.advection.rows))

    def fill_particles(self, stepper: Stepper) -> None:
        # The formulas give the species that the earlier run lacks, and set up the kick as a run from t = 0
        # would.
        FromFormulas().fill_particles(stepper)
        old = self._earlier.stepper
        old_names, meshes = list(old.context.case.species), (old.context.mesh, stepper.context.mesh)
        positive = stepper.context.case.scheme.positive
        for one in stepper.advection.species:
            if one.name not in old_names:
                self._added_charge += one.cell_charge * one.f.row_sums()
                continue
            index = old_names.index(one.name)
            charge, self.regridded[one.name] = regrid(
                self._earlier.f(index),
                old.advection.species[index],
                one,
                meshes,
                self._space,
                stepper.context.world,
                positive,
            )
            self._old_charge += charge
            if positive:  # a matched background follows what the clip has moved, so that it makes no field
                self._added_charge += one.cell_charge * one.f.row_sums() - self._space.density(charge)
        self._take_budget(stepper)

    def fill_fields(self, stepper: Stepper, charge: np.ndarray) -> None:
        old = self._earlier.stepper
        stepper.fields.background[:] = fixed_charge(
            old, stepper, self._space, self._old_charge, self._added_charge
        )
        if not self._earlier.state:
            take_out_line(old, stepper)
        take_fields(old, stepper, self._space, charge)
        take_static_field(old, stepper, self._space)
        for term in stepper.field_terms:
            term.take_over(old.fields)

    def _take_budget(self, new: Stepper) -> None:
        new_names = list(new.context.case.species)
        places = [new_names.index(name) for name in self._earlier.stepper.context.case.species]
        for entry, amounts in new.budget.running.items():
            saved = self._earlier.state.get(f"budget/recorded/{entry.name}", 0.0)
            amounts[places if entry.per_species else 0] = np.squeeze(saved)
