"""A case, running."""

from collections.abc import Mapping
from math import prod
from operator import index
from typing import TYPE_CHECKING, Any

import numpy as np

from rvm_hpc.case import Case, load_case
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.kernels.runtime.workers import threads_allowed
from rvm_hpc.numerics.mesh import Mesh
from rvm_hpc.parallel.threads import choose_threads
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.advection.base import Chunks, Tiles, as_chunks
from rvm_hpc.solver.basis.blocks import shares_modes
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.diagnostics import quantities
from rvm_hpc.solver.diagnostics.totals import total_energy
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.memory import refuse_if_too_big
from rvm_hpc.solver.stepper import Stepper

if TYPE_CHECKING:
    from rvm_hpc.solver.continuation.handover import Losses

_POINTS_WORTH_A_THREAD = 30_000  # with fewer, waking the thread takes longer than its work


class Simulation:
    """The plasma of a case, at t = 0 when made. The public one, in `driver/starting.py`, heeds [start]."""

    def __init__(self, case: Any, comm: Any = None, *, threads: int | None = None) -> None:
        self._allocate(case if isinstance(case, Case) else load_case(case), comm, threads)
        self._stepper.start()
        self._open_budget()

    def _open_budget(self) -> None:
        """The errors of energy and charge count from now."""
        budget = self._stepper.budget
        budget.first_energy[()] = budget.energy_error(total_energy(self._whole_step))
        if self.case.boundary:
            budget.first_charge[()] = self._totals["charge_error"].compute(self._whole_step)

    @classmethod
    def blank(cls, case: Case, comm: Any = None) -> "Simulation":
        """One with nothing in it yet, for a checkpoint's f and `load_state` to fill."""
        simulation = cls.__new__(cls)
        simulation._allocate(case, comm, None)
        return simulation

    def take_over(
        self,
        earlier: "Simulation",
        time: float,
        *,
        state: Mapping[str, np.ndarray] | None = None,
        fields: Mapping[str, np.ndarray] | None = None,
    ) -> "Losses":
        """Collective. Fill this blank simulation from another, on any grids.

        That holds a checkpoint with this `state`, or the f of a snapshot with these `fields`.
        """
        from rvm_hpc.solver.continuation.handover import Earlier, Handover  # which needs SciPy

        old = earlier._stepper
        source = (
            Earlier.restored(old, time, state or {}) if fields is None else Earlier.shown(old, time, fields)
        )
        handover = Handover(source, self._stepper)
        losses = handover.take_plasma()
        self._open_budget()
        handover.reach_whole_step()
        return losses

    def _allocate(self, case: Case, comm: Any, threads: int | None) -> None:
        self.case = case
        self.world = world = World(comm)
        self.threads = self._count_threads() if threads is None else threads
        if self.threads < 1:
            raise CaseError(f"threads is {threads}, but must be at least 1")
        if not threads_allowed():
            self.threads = 1
        with world.together():
            refuse_if_too_big(case, world.size, world.node_size, self.threads)
        self.space = Mesh(case)
        self._context = Context(case, self.space, world, self.threads)
        world.in_waves(self._bind_kernels)
        self.species = {one.name: one for one in self._stepper.advection.species}
        self.rows, self.timings = self._stepper.advection.rows, self._context.stopwatch.seconds
        self._totals = {one.name: one for one in quantities(case) if one.axes[0] == "time"}
        self._fields = {one.name: one for one in quantities(case) if one.axes[0] == "field_time"}
        self._at_planes = {one.name: one for one in quantities(case) if one.axes[0] == "plane_time"}
        self._at_probes = {one.name: one for one in quantities(case) if one.axes[0] == "probe_time"}
        self.fields_need_f = any(one.needs_f for one in self._fields.values())
        self.placed_state = self._context.state.placed
        self.shares_fields = case.scheme.streaming == "local" and shares_modes(self.space, world.size)
        self._in_step = False

    def _count_threads(self) -> int:
        count, set_by_user = choose_threads(self.world)
        points = prod(self.case.space.points) * max(prod(s.points) for s in self.case.species.values())
        worthwhile = max(1, points // (self.world.size * _POINTS_WORTH_A_THREAD))
        return count if set_by_user else min(count, worthwhile)

    def _bind_kernels(self) -> None:
        self._stepper = Stepper(self._context)
        self._whole_step, self.field_solver = WholeStep(self._stepper), self._stepper.fields

    @property
    def steps(self) -> int:
        """How many have been taken."""
        return int(self._stepper.steps)

    @property
    def time(self) -> float:
        return self.steps * self.case.time.step

    def step(self, count: int = 1, *, keep_f: bool = True) -> None:
        """Take `count` steps. Raises `RunError` if the solution blows up.

        Without `keep_f`, local streaming saves a pass over f, and cannot show f until it has stepped again.
        """
        if index(count) < 0:
            raise CaseError(f"cannot take {count} steps: a simulation only goes forward")
        self._require_whole_step()
        advection, first = self._stepper.advection, self.steps
        self._context.stopwatch.start()
        for done in range(first, first + count):
            self._in_step = True
            advection.catch_up()
            advection.keeps_f = keep_f and done == first + count - 1
            self._stepper.step(done * self.case.time.step)
            self._in_step = False
        self._context.stopwatch.stop()

    @property
    def shows_f(self) -> bool:
        return self._stepper.advection.shows_f

    def _require_whole_step(self) -> None:
        if self._in_step:
            raise RunError(
                "this simulation stopped in the middle of a step, so its state is lost: make a new one"
            )

    def field(self, name: str) -> np.ndarray:
        """A field such as "Bz", of the shape of space, or a moment such as "density", with species first."""
        values = self._compute(name)
        return self._whole(values) if self._fields[name].is_over_space else values

    def record(self) -> dict[str, Any]:
        """The history's record for now: the time, the energies and the other totals."""
        self._require_whole_step()
        return {"time": self.time} | {
            name: total.compute(self._whole_step) for name, total in self._totals.items()
        }

    def field_record(self) -> dict[str, np.ndarray]:
        """All fields and moments. Collective with local streaming, or if any needs a pass over f."""
        return {name: self.field(name) for name in self._fields}

    def plane_record(self) -> dict[str, np.ndarray]:
        """The light at the detector's planes, if the case has one."""
        self._require_whole_step()
        return {name: light.compute(self._whole_step) for name, light in self._at_planes.items()}

    def probe_record(self) -> dict[str, np.ndarray]:
        """The fields at the probes, if the case has any."""
        self._require_whole_step()
        return {name: field.compute(self._whole_step) for name, field in self._at_probes.items()}

    def own_field(self, name: str) -> np.ndarray:
        """The same as `field`, but only at this rank's `rows`, which are the last axis of one over space."""
        values = self._compute(name)
        return (
            values[..., self._stepper.advection.rows_in_basis] if self._fields[name].is_over_space else values
        )

    def own_field_record(self) -> dict[str, np.ndarray]:
        return {name: self.own_field(name) for name in self._fields}

    def _compute(self, name: str) -> np.ndarray:
        if name not in self._fields:
            raise CaseError(f"this case has no field {name!r}; it has {', '.join(self._fields)}")
        self._require_whole_step()
        return self._fields[name].compute(self._whole_step)

    def _whole(self, values: np.ndarray) -> np.ndarray:
        if not isinstance(self.rows, range) and self.world.size > 1:
            values, own = np.zeros((*values.shape[:-1], self.space.size)), values
            values[..., self.rows] = own
            self.world.sum_in_place(values)
        return values.reshape(*values.shape[:-1], *self.space.shape)

    def distribution(self, name: str) -> np.ndarray:
        """A copy of f: (space…, momentum…) on one rank, and (`rows`, momentum…) on several."""
        chunks = self.distribution_chunks(name)
        grid = self.species[name].grid
        f = np.empty((len(self.rows), grid.size))
        for columns, values in chunks:
            f[:, columns] = values
        return f.reshape(*(self.space.shape if self.world.size == 1 else [len(self.rows)]), *grid.shape)

    def distribution_chunks(self, name: str) -> Chunks:
        """The same, a few columns at a time, as (flattened points of momentum, their values in `rows`).

        Each chunk overwrites the last.
        """
        return as_chunks(self.distribution_tiles(name), self.species[name].grid.size)

    def distribution_tiles(self, name: str) -> Tiles:
        """The same as kernels take it."""
        if name not in self.species:
            raise CaseError(f"this case has no species {name!r}; it has {', '.join(self.species)}")
        self._require_whole_step()
        return self._stepper.advection.whole_step_f(list(self.species).index(name))

    def state(self) -> dict[str, np.ndarray]:
        """A copy of all that a checkpoint needs besides f and `placed_state`."""
        self._require_whole_step()
        return {name: array.copy() for name, array in self._context.state.parts.items()}

    def load_state(self, state: dict[str, np.ndarray]) -> None:
        self._context.state.load(state)
