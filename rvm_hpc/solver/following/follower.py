"""When to look at the plasma, and what to change after a look."""

from copy import deepcopy
from dataclasses import dataclass
from math import ceil, log2

import numpy as np

from rvm_hpc.numerics.measures import MOST_GRID_SCALE, MOST_VELOCITY_ERROR
from rvm_hpc.numerics.mesh import MomentumBox
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.following.axis import OCCUPIED, OUTWARD, Extent
from rvm_hpc.solver.following.forces import outward_accelerations
from rvm_hpc.solver.following.grid import GridRules, axes_of
from rvm_hpc.solver.following.step import longest_step
from rvm_hpc.solver.resolution.look import Look
from rvm_hpc.solver.resolution.watch import Watch
from rvm_hpc.solver.state import State

_MOST_STEPS_BETWEEN_LOOKS = 64
# Two sums that every step takes can bring a look forward.
_NOTABLE_CHANGE = 1.2  # of ∫f², which changes as a species cools, heats or is fed
_NOTABLE_OUTFLOW = 4  # times what left the box between the last two looks,
_SLIGHT_OUTFLOW = 1e-7  # and this share of the particles besides

_MOST_HALVINGS = 10
_STEPS_TO_SETTLE = 8
_SPARE = 1.3  # the step doubles if the plasma would allow this much more again,
_CALM_LOOKS = 4  # at so many looks in a row

_ROUGH, _VELOCITY_ERROR = MOST_GRID_SCALE / 1.5, MOST_VELOCITY_ERROR / 1.5  # well before the verdict fails
_NARROWED, _SPREAD = 0.75, 2.0  # of the cells that f first occupied
_RIPPLED = 0.003  # the part of a perturbation at the scale of the grid, which coarser cells would alias


class _Memory:
    """What the last look left, as parts of the state. Pairs are (species, axes, low or high)."""

    def __init__(self, state: State, species: int, axes: int) -> None:
        def part(name: str, *shape: int) -> np.ndarray:
            return state.zeros(f"following/{name}", shape)

        self.next_look = part("next_look")  # its step
        self.last_look = part("last_look")  # its time
        self.interval = part("interval")  # the steps that were planned between the two
        self.calm_looks = part("calm_looks")  # in a row, at which a longer step would have done
        self.steady_until = part("steady_until")  # the step before which the step keeps its length
        self.occupied = part("occupied", species, axes, 2)
        self.accelerations = part("accelerations", species, axes, 2)
        self.has_pushed = part("has_pushed", species, axes, 2)
        # When f was first seen, the cells that it occupied and its part at their scale.
        self.first_shape = part("first_shape", species, axes, 2)
        self.outflow = part("outflow", species)  # all that kicks had pushed out of the box
        # For each species, the lowest and highest ∫f² and the highest outflow at which a look can wait.
        self.alarms = part("alarms", species, 3)


@dataclass
class Decision:
    boxes: dict[str, MomentumBox]  # of the species whose grid changes
    dt: float
    changes: list[str]  # in words
    memory: _Memory


class Follower:
    """All that it remembers is in the state, so neither output nor a restart can change what it does."""

    def __init__(self, now: WholeStep, watch: Watch, state: State) -> None:
        self._now, self._watch, case = now, watch, now.case
        self._rules = [GridRules(case, name) for name in case.species]
        self._movable = np.array([[one.movable for one in rules.freedoms] for rules in self._rules])
        self._memory = _Memory(state, len(case.species), case.momentum_dims)

    def is_due_at(self, step: int) -> bool:
        """The watch's looks cost nothing more."""
        return step >= float(self._memory.next_look) or self._watch.is_due_at(step)

    def after_step(self) -> None:
        """Bring the next look forward if f has changed much, or has begun to leave its box."""
        now, memory = self._now, self._memory
        squares, outflows = (now.sums.squares * now.cells).tolist(), (now.restored * now.cells).tolist()
        for (low, high, most), square, outflow in zip(memory.alarms.tolist(), squares, outflows, strict=True):
            if not low <= square <= high or outflow > most:
                # Local streaming must know a step ahead that f will be looked at.
                memory.next_look[()] = min(float(memory.next_look), now.clock.steps + now.advection.is_local)

    @np.errstate(all="ignore")
    def decide(self) -> Decision:
        """It changes nothing, so a run that cannot do as decided can still be saved. Collective."""
        now, seen, memory = self._now, self._watch.look(), deepcopy(self._memory)
        decision = Decision({}, now.clock.next_dt, [], memory)
        memory.interval[()] = np.clip(2 * memory.interval, 1, _MOST_STEPS_BETWEEN_LOOKS)
        self._decide_grids(decision, seen)
        may_retime = now.clock.dt == now.clock.next_dt and now.clock.steps >= memory.steady_until
        if "time.step" in now.case.automatic and may_retime:
            self._decide_step(decision, seen)

        memory.last_look[()], memory.next_look[()] = now.time, now.clock.steps + memory.interval
        self._set_alarms(memory)
        return decision

    def remember(self, decision: Decision) -> None:
        for name, values in vars(decision.memory).items():
            getattr(self._memory, name)[...] = values

    def _set_alarms(self, memory: _Memory) -> None:
        now = self._now
        squares, outflow = now.sums.squares * now.cells, now.restored * now.cells
        particles = np.abs(now.advection.whole_step_counts) * now.mesh.size * now.cells
        most = outflow + _NOTABLE_OUTFLOW * (outflow - memory.outflow) + _SLIGHT_OUTFLOW * particles
        most[~self._movable.any(axis=(1, 2))] = np.finfo(float).max
        memory.alarms[:] = np.column_stack([squares / _NOTABLE_CHANGE, squares * _NOTABLE_CHANGE, most])
        memory.outflow[:] = outflow

    def _decide_grids(self, decision: Decision, seen: Look) -> None:
        """The next look comes before f can have crossed half the room that it has."""
        now, memory, gained = self._now, decision.memory, np.zeros(self._movable.shape)
        if self._movable.any():
            drifts = np.array([one.drift for one in seen.species.values()])
            present, foreseen = outward_accelerations(now, drifts, int(memory.interval))
            gained, memory.accelerations[:] = np.maximum(foreseen - memory.accelerations, 0.0), present
        for index, species in enumerate(now.advection.species):
            if not seen.species[species.name].profiles[0].any():  # there are no particles yet
                continue
            old, extents = species.grid.box, self._extents(index, seen, gained[index], memory)
            box, changes = self._rules[index].followed(old, extents)
            if changes:
                decision.boxes[species.name] = box
                decision.changes += changes
            for number, (was, axis, extent) in enumerate(
                zip(axes_of(old), axes_of(box), extents, strict=True)
            ):
                memory.has_pushed[index, number, OUTWARD * (axis.faces - was.faces) > 0] = True
                steps = axis.room(extent.occupied) / (2 * extent.travel)
                nears_face = self._movable[index, number] & (extent.travel > 0)
                memory.interval[()] = max(int(steps.min(initial=memory.interval, where=nears_face)), 1)

    def _extents(self, index: int, seen: Look, gained: np.ndarray, memory: _Memory) -> list[Extent]:
        """f is taken to go on moving as it has, and faster by the acceleration that the fields have `gained`.

        The fields alone would not tell, since pressure can balance them for ever.
        """
        clock, species = self._now.clock, self._now.advection.species[index]
        one, extents = seen.species[species.name], []
        for number, (axis, profile) in enumerate(zip(axes_of(species.grid.box), one.profiles, strict=True)):
            occupied, before = axis.reach(profile, OCCUPIED), memory.occupied[index, number]
            cells, grid_scale = np.ptp(occupied) / axis.cell, one.grid_scale[number]
            if before.any():
                speed = np.maximum(OUTWARD * (occupied - before), 0.0) / (clock.time - memory.last_look)
            else:
                speed, memory.first_shape[index, number] = np.zeros(2), (cells, grid_scale)
            before[:] = occupied
            # The occupied length also changes with the spread of the flow over space, which the part at the
            # grid's scale does not. That goes as the inverse fourth power of the thermal width.
            of_length, of_width = (cells, grid_scale) / memory.first_shape[index, number]
            extents.append(
                Extent(
                    profile=profile,
                    occupied=occupied,
                    travel=(speed + gained[number]) * clock.dt,
                    has_pushed=memory.has_pushed[index, number] > 0,
                    is_rough=grid_scale > _ROUGH or one.velocity_error > _VELOCITY_ERROR,
                    has_narrowed=of_length < _NARROWED and of_width > _NARROWED**-2,
                    has_spread=of_length > _SPREAD
                    and of_width < _SPREAD**-3
                    and one.velocity_error < _VELOCITY_ERROR / 4
                    and one.ripple[number] < _RIPPLED * one.perturbation + 1e-12,
                )
            )
        return extents

    def _decide_step(self, decision: Decision, seen: Look) -> None:
        """It never exceeds the first step, which was chosen for drivers and for the output's times too."""
        clock, memory, first = self._now.clock, decision.memory, self._now.case.time.step
        dt, (longest, reason) = clock.dt, longest_step(self._now, seen)
        memory.calm_looks[()] = memory.calm_looks + 1 if 2 * _SPARE * dt < longest else 0
        if dt > longest and dt > (shortest := first / 2**_MOST_HALVINGS):
            halvings = ceil(log2(dt / max(longest, shortest)))
            if self._now.case.scheme.method == "semi-implicit":
                # Each halving sets free some of the charge that its dielectric screens, which must settle.
                halvings, memory.interval[()] = 1, np.minimum(memory.interval, _STEPS_TO_SETTLE)
                memory.steady_until[()] = clock.steps + _STEPS_TO_SETTLE
            decision.dt = dt / 2**halvings
            decision.changes.append(f"the step shortens to {decision.dt:.6g}, for {reason}")
        elif memory.calm_looks >= _CALM_LOOKS and dt < first:
            # A longer step must start on a multiple of its length, or it would miss the output's times.
            if round(clock.time / dt) % 2:
                decision.dt, memory.calm_looks[()] = 2 * dt, 0
                decision.changes.append(f"the step doubles to {decision.dt:.6g}")
            else:
                memory.interval[()] = 1
