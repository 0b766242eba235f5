"""The solver's face: a case's plasma on its grids, which can be started, stepped and looked at."""

from collections.abc import Mapping
from dataclasses import replace
from math import prod
from operator import index
from typing import Any

import numpy as np

from rvm_hpc.backend.backend import Backend
from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError, IntactError, RunError, stopped_at
from rvm_hpc.numerics.clock import Clock
from rvm_hpc.numerics.mesh import Mesh, MomentumBox, MomentumGrid, case_grids
from rvm_hpc.parallel.threads import choose_threads
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.advection.base import Tiles, as_chunks
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.diagnostics import quantities
from rvm_hpc.solver.diagnostics.averages import Averages
from rvm_hpc.solver.diagnostics.quantity import Quantity
from rvm_hpc.solver.diagnostics.totals import total_energy
from rvm_hpc.solver.diagnostics.walls import charge_error
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.following import follows
from rvm_hpc.solver.following.follower import Follower
from rvm_hpc.solver.following.moving import move, on_boxes, require_room
from rvm_hpc.solver.initial import FromFormulas
from rvm_hpc.solver.memory import needs_even_blocks, refuse_if_too_big, with_even_blocks
from rvm_hpc.solver.resolution.watch import Watch
from rvm_hpc.solver.state import State
from rvm_hpc.solver.stepper import Beginning, Stepper
from rvm_hpc.solver.stopwatch import Stopwatch

_POINTS_WORTH_A_THREAD = 30_000  # with fewer, waking the thread takes longer than its work


class Solver:
    """It is empty when made. Either `start` it, or read a checkpoint's f into it and call `load_state`.

    `boxes` are the momentum grids of any species, if they are not those of the case. A step or a grid that
    the case leaves out follows the plasma: `changes` tells how, and `species` has the present grids.
    """

    def __init__(
        self,
        case: Case,
        comm: Any = None,
        *,
        threads: int | None = None,
        boxes: Mapping[str, MomentumBox] | None = None,
    ) -> None:
        self.case, self.world, self.space, self.clock = case, World(comm), Mesh(case), Clock(case)
        world, at_present = self.world, on_boxes(case, boxes or {})
        cores, set_by_user = choose_threads(world)
        with world.together():
            if threads is None:
                threads = cores if set_by_user else min(cores, _threads_worth_using(case, world.size))
            elif threads < 1:
                raise CaseError(f"threads is {threads}, but must be at least 1")
            else:
                cores = threads
        if needs_even_blocks(at_present, world, threads):
            case, at_present = with_even_blocks(case), with_even_blocks(at_present)
        with world.together():
            refuse_if_too_big(at_present, world.size, world.node_size, threads)
        # The node's other ranks wait while one compiles.
        backend = Backend(case.scheme.number_type, threads, cores * world.node_size)
        self.threads = backend.threads
        context = Context(
            case=case,
            mesh=self.space,
            grids=case_grids(at_present),
            clock=self.clock,
            world=world,
            backend=backend,
            most_threads=world.largest(backend.threads),
            state=State(),
            stopwatch=Stopwatch(),
        )
        self._use(_new_stepper(context))
        self._totals, self._fields, self._at_planes, self._at_probes = (
            {one.name: one for one in quantities(case) if one.axes[0] == axis}
            for axis in ("time", "field_time", "plane_time", "probe_time")
        )
        self.fields_need_f = any(one.needs_f for one in self._fields.values())
        self.changes: list[str] = []
        self._in_step = False

    def _use(self, stepper: Stepper) -> None:
        context, advection = stepper.context, stepper.advection
        self.stepper, self._context = stepper, context
        self.species = {one.name: one for one in advection.species}
        self.rows, self.timings = advection.rows, context.stopwatch.seconds
        self.placed_state = context.state.placed
        self.shares_fields = advection.basis.is_shared  # whether each rank has only its own part of them
        self._whole_step = WholeStep(self.stepper)
        self._averages = self._whole_step.kept(Averages) if self.case.output.average else None
        self.watch = Watch(self._whole_step)
        self._follower = Follower(self._whole_step, self.watch, context.state) if follows(self.case) else None

    def start(self, beginning: Beginning | None = None) -> None:
        """Fill it, by default from the case's formulas at t = 0. Collective."""
        self.stepper.start(beginning or FromFormulas())
        budget = self.stepper.budget  # the errors of energy and charge count from here
        budget.first_energy[()] = budget.energy_error(total_energy(self._whole_step))
        if self.case.boundary:
            budget.first_charge[()] = charge_error(self._whole_step)
        if self._averages:
            self._averages.add_sample()

    @property
    def steps(self) -> int:
        """How many have been taken."""
        return self.clock.steps

    @property
    def time(self) -> float:
        return self.clock.time

    def step(self, count: int = 1, *, keep_f: bool = True) -> None:
        """Take `count` steps. Raises `RunError` if the solution blows up.

        Without `keep_f`, local streaming saves a pass over f, and cannot show f until it has stepped again.
        """
        if index(count) < 0:
            raise CaseError(f"cannot take {count} steps: a simulation only goes forward")
        self._require_whole_step()
        self._context.stopwatch.start()
        for left in reversed(range(count)):
            if self._follower and self._follower.is_due_at(self.steps):
                self._follow(self._follower)
            self._take_step(keep_f and left == 0)
        self._context.stopwatch.stop()

    def _take_step(self, keep_f: bool) -> None:
        follower, field_model, is_last = self._follower, self.stepper.field_model, self.clock.steps_left == 1
        will_look = self.watch.needs_next_f or bool(follower and follower.is_due_at(self.steps + 1))
        will_look |= bool(self._averages and self._averages.needs_f)
        self._in_step = True
        self.stepper.step(keep_f or will_look or bool(field_model.failure))
        if self._averages:
            self._averages.add_sample()
        self.watch.after_step(is_last)
        if follower:
            follower.after_step()
        self._context.stopwatch.lap("watch")
        self._in_step = False
        if field_model.failure and self.shows_f:
            raise IntactError(field_model.failure)

    def _follow(self, follower: Follower) -> None:
        """Change the step and the grids, if the plasma calls for it. Only a step can follow this."""
        decision, old = follower.decide(), self.stepper
        new = self._stepper_on(decision.boxes, decision.changes) if decision.boxes else None
        self._in_step = True
        follower.remember(decision)
        old.retime(decision.dt)
        self.changes += [f"At t = {self.time:g}, {change}." for change in decision.changes]
        if new:
            self._use(new)
            move(old, new)
        self._context.stopwatch.lap("watch")

    def _stepper_on(self, boxes: Mapping[str, MomentumBox], changes: list[str]) -> Stepper:
        context = self._context
        try:
            require_room(context, boxes)
            grids = context.grids | {name: MomentumGrid(box) for name, box in boxes.items()}
            return _new_stepper(replace(context, grids=grids, state=State()))
        except CaseError as error:  # from a formula that fails at the new momenta
            raise stopped_at(self.time, error) from None
        except MemoryError as error:
            raise IntactError(f"At t = {self.time:g}, {'; '.join(changes)}. But {error}") from None

    @property
    def shows_f(self) -> bool:
        """Whether f can be looked at now, or saved in a checkpoint."""
        return self.stepper.advection.shows_f

    def _require_whole_step(self) -> None:
        if self._in_step:
            raise RunError(
                "this simulation stopped in the middle of a step, so its state is lost: make a new one"
            )

    def record(self) -> dict[str, Any]:
        """The history's record for now: the time, the energies and the other totals."""
        record = {"time": self.time} | self._measure(self._totals)
        if not self.watch.is_on:
            del record["resolution"], record["limiting_measure"]
        return record

    def plane_record(self) -> dict[str, np.ndarray]:
        """The light at the detector's planes, if the case has one."""
        return self._measure(self._at_planes)

    def probe_record(self) -> dict[str, np.ndarray]:
        """The fields at the probes, if the case has any."""
        return self._measure(self._at_probes)

    def _measure(self, wanted: Mapping[str, Quantity]) -> dict[str, Any]:
        self._require_whole_step()
        return {name: quantity.compute(self._whole_step) for name, quantity in wanted.items()}

    def field(self, name: str) -> np.ndarray:
        """A field such as "Bz", of the shape of space, or a moment such as "density", with species first."""
        values = self._at_basis_rows(name)
        if not self._fields[name].is_over_space:
            return values
        basis = self.stepper.advection.basis
        if basis.is_on_blocks and self.world.size > 1:
            values, own = np.zeros((*values.shape[:-1], self.space.size)), values
            values[..., basis.rows] = own
            self.world.sum_in_place(values)
        return values.reshape(*values.shape[:-1], *self.space.shape)

    def field_record(self) -> dict[str, np.ndarray]:
        """All fields and moments. Collective with local streaming, or if any needs a pass over f."""
        return {name: self.field(name) for name in self._fields}

    def own_field(self, name: str) -> np.ndarray:
        """A field or moment at this rank's `rows` only, which are its last axis if it varies over space."""
        values = self._at_basis_rows(name)
        if not self._fields[name].is_over_space:
            return values
        return values[..., self.stepper.advection.rows_in_basis]

    def own_field_record(self) -> dict[str, np.ndarray]:
        return {name: self.own_field(name) for name in self._fields}

    def _at_basis_rows(self, name: str) -> np.ndarray:
        if name not in self._fields:
            raise CaseError(f"this case has no field {name!r}; it has {', '.join(self._fields)}")
        self._require_whole_step()
        return self._fields[name].compute(self._whole_step)

    def distribution(self, name: str) -> np.ndarray:
        """A copy of f: (space…, momentum…) on one rank, and (`rows`, momentum…) on several."""
        tiles = self.distribution_tiles(name)
        grid = self.species[name].grid
        f = np.empty((len(self.rows), grid.size))
        for columns, values in as_chunks(tiles, grid.size):
            f[:, columns] = values
        return f.reshape(*(self.space.shape if self.world.size == 1 else [len(self.rows)]), *grid.shape)

    def distribution_tiles(self, name: str) -> Tiles:
        """f a few columns at a time, as the number of the first column and an array (`rows`, columns).

        Each tile overwrites the one before, and the last may be padded past the end of f.
        """
        if name not in self.species:
            raise CaseError(f"this case has no species {name!r}; it has {', '.join(self.species)}")
        self._require_whole_step()
        return self.stepper.advection.whole_step_f(list(self.species).index(name))

    def state(self, *, copy: bool = True) -> dict[str, np.ndarray]:
        """All that a checkpoint needs besides f and `placed_state`. A step changes all but a `copy`."""
        self._require_whole_step()
        parts = self._context.state.parts
        return self.clock.saved() | {name: array.copy() if copy else array for name, array in parts.items()}

    def load_state(self, state: Mapping[str, np.ndarray]) -> None:
        self.clock.load(state)
        self._context.state.load(state)
        self.stepper.resume()


def _new_stepper(context: Context) -> Stepper:
    """Collective."""
    made = []

    def bind_kernels() -> None:
        with context.backend.binding():
            made.append(Stepper(context))

    context.state.adopt_grids(context.grids)
    context.world.in_waves(bind_kernels)
    made[0].operators.start()
    return made[0]


def _threads_worth_using(case: Case, ranks: int) -> int:
    points = prod(case.space.points) * max(prod(one.points) for one in case.species.values())
    return max(1, points // (ranks * _POINTS_WORTH_A_THREAD))
