"""A solver that has been started, at t = 0 or from the run in `start.run`."""

import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.changes import forbidden_changes, remarks_on_kept
from rvm_hpc.case.earlier import bare_case, initial_field_formulas
from rvm_hpc.case.replaced import ReplacedInputs
from rvm_hpc.checks.refusals import refuse_unsuitable
from rvm_hpc.driver.starting import (
    damage_explained,
    fitting_state,
    with_inherited_defaults,
    with_inherited_numerics,
    with_start_time,
)
from rvm_hpc.numerics.clock import first_step
from rvm_hpc.numerics.vectors import vector_at_points
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.solver import Solver
from rvm_hpc.storage import checkpoints
from rvm_hpc.storage.saved_states import SavedState, read_snapshot_into

if TYPE_CHECKING:
    from rvm_hpc.solver.takeover.handover import Losses

# The relative changes in a species from which regridding gives a warning.
_NOTABLE_LOSS = 1e-3  # of its particles or its kinetic energy
_NOTABLE_SMOOTHING = 1e-2  # of its L2 norm

Remark = tuple[int, str]  # a level of logging, and a message


class StartedSolver(Solver):
    """Making one is collective. `remarks` say what it started from, and what regridding lost."""

    def __init__(self, case: Any, comm: Any = None, *, threads: int | None = None) -> None:
        case = load_case(case)
        self.remarks: list[Remark] = []
        world = World(comm)
        if case.start is None:
            world.on_root(refuse_unsuitable, case)
            super().__init__(case, comm, threads=threads)
            self.start()
            return
        state = world.on_root(fitting_state, case)
        case, kept = with_inherited_defaults(with_start_time(case, state), state)
        world.on_root(refuse_unsuitable, case)
        self.remarks += _remarks_on_state(case, state)
        self.remarks += [(logging.INFO, remark) for remark in remarks_on_kept(kept)]
        with damage_explained():
            header = world.on_root(checkpoints.read_header, state.path) if state.is_checkpoint else None
            if header and _differs_only_in_start(case, state):
                super().__init__(case, comm, threads=threads, boxes=state.grids)
                checkpoints.restore(state.path, header, self)
            else:
                case = with_inherited_numerics(case, state)
                super().__init__(case, comm, threads=threads)
                self.remarks += _remarks_on_losses(_take_over(self, state, header), case)
                if short_step := first_step(case, state.time)[1]:
                    message = f"A short step of {short_step:.4g} leads on to t = {self.time:g}."
                    self.remarks.append((logging.INFO, message))


def _differs_only_in_start(case: Case, state: SavedState) -> bool:
    """If so, the case could resume the earlier run, and its checkpoint needs no regridding."""
    return all(change.startswith("start.") for change in forbidden_changes(case, state.settings))


def _take_over(solver: Solver, state: SavedState, header: checkpoints.Header | None) -> "Losses":
    """Collective. Read the state on its own grids, and start the empty `solver` from it.

    `header` is the checkpoint's, or None for a snapshot.
    """
    from rvm_hpc.solver.takeover.handover import Earlier, take_over  # which needs SciPy

    old_case = bare_case(state.settings, solver.case)
    old = Solver(old_case, solver.world.comm, boxes=state.grids)
    if header:
        checkpoints.restore(state.path, header, old)
        return take_over(solver, Earlier.from_checkpoint(old, header.state))
    fields, guide_field = read_snapshot_into(old, state)
    if guide_field is None:
        guide_field = _guide_field_from_formulas(old, state, solver.case)
    return take_over(solver, Earlier.from_snapshot(old, state.time, fields, guide_field))


def _guide_field_from_formulas(old: Solver, state: SavedState, case: Case) -> np.ndarray | None:
    """Collective. For a snapshot of a release that did not record its guide field.

    The mean of its B will do, and this returns None, unless an absorber has given B a uniform part of its
    own. The guide field is then the mean of the B that the run began with.
    """
    has_absorber = "absorber.rate" in state.settings
    if not has_absorber or "start.run" in state.settings:
        return None
    if (formulas := initial_field_formulas(state.settings, case)) is None:
        return None
    with old.world.together():
        total = vector_at_points(formulas, "B", old.space.coordinates(old.rows)).sum(axis=1)
    old.world.sum_in_place(total)
    return total / old.space.size


def _remarks_on_state(case: Case, state: SavedState) -> Iterator[Remark]:
    yield logging.INFO, f"Starting from {state.path}, at t = {state.time:g}."
    if keys := ReplacedInputs(case, state.settings).partly_ignored():
        message = (
            f"The change of {', '.join(keys)} does not reach the initial f and fields, which the saved "
            "state replaces. It acts only where else the case uses it."
        )
        yield logging.WARNING, message


def _remarks_on_losses(losses: "Losses", case: Case) -> Iterator[Remark]:
    lines = ["Taking it over keeps all particles and Gauss's law, and changes"]
    for name in case.species:
        if one := losses.species.get(name):
            lines.append(
                f"  {name}: the kinetic energy by {one.kinetic_energy:+.1e} and the L2 norm by "
                f"{one.l2_norm:+.1e} of their values; {one.cut_off:.1e} lay outside the box"
            )
        else:
            lines.append(f"  {name}: they are new, and start from species.{name}.f")
    lines.append("  the field energy from {:.8g} to {:.8g}".format(*losses.field_energy))
    yield logging.INFO, "\n".join(lines)
    for name, one in losses.species.items():
        if one.cut_off > _NOTABLE_LOSS:
            message = (
                f"{one.cut_off:.2%} of {name} lay outside the new momentum box, and were put back inside it. "
                f"Widen species.{name}.p_max and p_min."
            )
            yield logging.WARNING, message
        elif abs(one.kinetic_energy) > _NOTABLE_LOSS or abs(one.l2_norm) > _NOTABLE_SMOOTHING:
            message = (
                f"Taking over {name} changed their kinetic energy by {one.kinetic_energy:+.2%} and the "
                f"L2 norm of f by {one.l2_norm:+.2%}. Unless physics.c changed, f has structure that the "
                f"grids cannot hold: see space.points and species.{name}.points."
            )
            yield logging.WARNING, message
