"""The watch over a run: it looks at regular steps, and keeps the worst value of each measure."""

from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from itertools import chain
from math import pi

import numpy as np

from rvm_hpc.case.names import MOMENTUM_AXES, SPACE_AXES
from rvm_hpc.case.plasma.semi_implicit import Motion, semi_implicit_step
from rvm_hpc.numerics.lasers import beams
from rvm_hpc.numerics.measures import (
    MOST_FALSE_TRANSPORT,
    MOST_RECURRENCE,
    Verdict,
    false_transport,
    limiting,
    measures,
    needs_no_viscosity,
)
from rvm_hpc.numerics.rounding import LAST_PLACE, slowest_phase
from rvm_hpc.solver.budget import EXTERNAL_WORK, Counts
from rvm_hpc.solver.diagnostics.totals import total_energy
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.fields.terms.base import ANTENNA_WORK
from rvm_hpc.solver.resolution.light import LightLoss
from rvm_hpc.solver.resolution.lines import GOLDEN_RATIO
from rvm_hpc.solver.resolution.look import Look, look
from rvm_hpc.solver.resolution.memory import Memory
from rvm_hpc.solver.resolution.rates import first_scales, present_rates
from rvm_hpc.solver.resolution.species import SpeciesLook

# A look has a fixed cost, and one that grows with f. These keep both to a few percent of the steps between.
_FIRST_INTERVAL, _SHORTEST_INTERVAL, _LONGEST_INTERVAL = 32, 64, 256
_POINT_STEPS_BETWEEN_LOOKS = 2**24

_ROUNDING = {"double": 1e-12, "single": 1e-6}  # of f. Its square is that of an energy
_GROWN = 100  # times the energy that the fields first held
_LINEAR = 0.1  # the largest perturbation whose filaments last. A larger one moves them, and they are smeared
_NEAR_NYQUIST = 2.2  # radians a cell
_ONSET = 0.8  # of the time of a recurrence, at which the wave begins to come back
_WIDEST_CELL = 1.5  # in Debye lengths, in which a jump of the density can relax
_NEW_WAVE = 100  # times any perturbation before it

Values = Iterator[tuple[str, float]]  # by the name of their measure


class Watch:
    """Its memory is part of the state, so neither output nor a restart can change what it finds."""

    def __init__(self, now: WholeStep) -> None:
        self._now, case = now, now.case
        self._measures = measures(case)
        self._light_loss = LightLoss(now)
        self._memory, self._rounding = now.resolution, _ROUNDING[case.scheme.precision]
        points = now.mesh.size * sum(one.grid.size for one in now.advection.species)
        affordable = 2 ** (_POINT_STEPS_BETWEEN_LOOKS // points).bit_length()
        self._interval = min(max(affordable, _SHORTEST_INTERVAL), _LONGEST_INTERVAL)
        self._is_semi_implicit = case.scheme.method == "semi-implicit"
        self._of_lasers = sum(beam.amplitude**2 / 2 for beam in beams(case))  # their density of energy
        ends = case.kinds_of_end()
        self._is_open = bool(ends & {"reservoir", "open"})
        # That method spreads a sheath over a few cells on any grid.
        self._spreads_sheath = self._is_semi_implicit and bool(ends & {"reservoir", "absorbing"})

    @property
    def is_on(self) -> bool:
        return bool(self._memory.last_look[0] >= 0)

    @property
    def blamed(self) -> int:
        """The index of the `limiting` measure."""
        return int(self._now.resolution.blamed)

    def verdict(self) -> Verdict:
        return Verdict.of(self._measures, self._now.resolution.worst, self.blamed)

    def look(self) -> Look:
        """At the present step, which must have kept f. Collective."""
        return self._now.once(look)

    def is_due_at(self, step: int) -> bool:
        """Once in each interval, at a place that varies, so that no wave is always seen in the same phase.

        Early intervals are shorter: they end at steps 32, 64, 96, 128, 192, 256 and so on.
        """
        interval = min(max(2 ** step.bit_length() // 4, _FIRST_INTERVAL), self._interval)
        place = step % interval
        return place == interval // 2 + int((step - place) * GOLDEN_RATIO % 1 * interval / 2)

    @property
    def needs_next_f(self) -> bool:
        clock = self._now.clock
        return self.is_on and (self.is_due_at(clock.steps + 1) or clock.steps_left == 1)

    def start(self, foreseen: Mapping[str, float]) -> None:
        """Given the values of the measures that the case alone decides. Collective."""
        self._keep_worst(self._memory, foreseen)
        if not self.is_on:  # after a resume, one more look would change the result
            self._note(self._memory)
        elif not self._now.clock.steps_left:
            self._note_the_end()

    def after_step(self, is_last: bool) -> None:
        """Collective."""
        if self.is_on and self.is_due_at(self._now.clock.steps):
            self._note(self._memory)
        if self.is_on and is_last:
            self._note_the_end()

    def _note_the_end(self) -> None:
        """This look stays out of the state, since a run with a later end would not take it."""
        if self._memory.last_look[0] < self._now.clock.steps:
            self._note(deepcopy(self._memory))

    @np.errstate(all="ignore")
    def _note(self, memory: Memory) -> None:
        now, seen = self._now, self.look()
        if at_start := not self.is_on:
            memory.last_look[:] = now.clock.steps, now.time
            memory.first_gyrofrequency[()] = seen.gyrofrequency
        steps = now.clock.steps - int(memory.last_look[0])
        values = dict(self._of_step(memory, seen, steps, at_start))
        values.update(self._of_streaming(memory, seen, steps))
        for index, (name, one) in enumerate(seen.species.items()):
            of_species = chain(
                self._of_species(index, one, seen), self._of_perturbation(memory, index, seen, steps)
            )
            values.update((f"{name}: {measure}", value) for measure, value in of_species)
        if now.case.scheme.is_single and now.clock.steps_left <= 0:  # until then, a wave may yet grow
            values["rounding"] = self._rounding_over_change(memory, seen)
        memory.last_look[:] = now.clock.steps, now.time
        self._keep_worst(memory, values)

    def _keep_worst(self, memory: Memory, values: Mapping[str, float]) -> None:
        np.fmax(memory.worst, [values.get(one.name, 0.0) for one in self._measures], out=memory.worst)
        memory.blamed[()] = limiting(self._measures, memory.worst, int(memory.blamed))
        self._now.resolution = memory

    def _of_step(self, memory: Memory, seen: Look, steps: int, at_start: bool) -> Values:
        now, dt, total = self._now, self._now.clock.dt, total_energy(self._now)
        if self._is_semi_implicit:
            yield "step over the semi-implicit limit", dt / self._semi_implicit_limit(seen)
        else:
            yield "plasma phase", seen.plasma_frequency * dt
        yield "gyration phase", seen.gyrofrequency * dt
        yield "false transport", max(self._false_transports(seen), default=0.0)

        # A step cannot tell apart frequencies that differ by 2π/dt, so only a resolved growth can be trusted.
        energy = seen.field_energy if seen.field_energy > self._rounding**2 * total else 0.0
        first, most = memory.field_energy[0] or energy, max(memory.field_energy[1], energy)
        memory.field_energy[:] = first, most
        has_grown = energy > _GROWN * first
        yield "phase of growing waves", max(seen.wave_frequency, seen.gyrofrequency) * dt * has_grown

        lost = self._light_loss.damped(memory.light, memory.most_light, steps, most) if most else 0.0
        yield "lost light", self._light_loss.removed_at_start(energy, total) if at_start and energy else lost

        # The error is measured against all the energy that has been in the box, and not only what is left.
        handled = total * self._fillings(seen.species.values()) + sum(
            np.abs(amounts).sum()
            for entry, amounts in now.budget.recorded.items()
            if entry.counts is not Counts.PARTICLES
        )
        yield "energy error", abs(now.budget.energy_error(total)) / (handled or 1.0)

    def _false_transports(self, seen: Look) -> Iterator[float]:
        """Of the rates that follow the plasma. The others have been judged with the case."""
        now, case = self._now, self._now.case
        is_uneven = any(one.perturbation > 100 * self._rounding for one in seen.species.values())
        for key, table, first, rate in now.once(present_rates):
            counts = key.endswith(".source")
            if table and (is_uneven or case.external or case.accelerations):
                speed = float(np.mean(seen.species[table.species[0]].thermal_speed ** 2)) ** 0.5
                # An automatic step passes over collisions only where that is harmless.
                passes_over = false_transport(table, first * case.time.step) > MOST_FALSE_TRANSPORT
                is_meant = passes_over and "time.step" in case.automatic
                counts = not (is_meant or needs_no_viscosity(now.kept(first_scales), table, speed / rate))
            if counts:
                yield false_transport(table, rate * now.clock.dt)

    def _rounding_over_change(self, memory: Memory, seen: Look) -> float:
        """Over what the run's largest wave changes f by in a step. It is 0 if the plasma stayed uniform."""
        now, amplitude = self._now, memory.most_perturbation.max()
        speeds = [float(np.linalg.norm(one.thermal_speed)) for one in seen.species.values()]
        phase = slowest_phase(now.case, speeds, 2 * pi / min(now.mesh.length), now.clock.dt)
        return LAST_PLACE / (amplitude * phase) if amplitude > self._rounding else 0.0

    def _semi_implicit_limit(self, seen: Look) -> float:
        case = self._now.case
        charged = {name: one for name, one in seen.species.items() if case.species[name].charge}
        motions = [
            Motion(name, one.drift, one.thermal_speed, seen.gyrofrequency) for name, one in charged.items()
        ]
        space = case.space.mirrored() if case.boundary else case.space
        return semi_implicit_step(space, self._now.advection.is_local, motions).step

    def _fillings(self, species: Iterable[SpeciesLook]) -> float:
        """How many times these have filled the box: once, and again in each transit if particles enter it."""
        fastest = max(np.hypot(one.drift[0], one.thermal_speed[0]) for one in species)
        return 1 + self._is_open * self._now.time * fastest / self._now.mesh.length[0]

    def _of_streaming(self, memory: Memory, seen: Look, steps: int) -> Values:
        """Filaments of f carry no flow, so what is smeared from the flow is lost by waves.

        It is set against the most that waves have had, in the flow or as light, and the work of drivers.
        """
        now, volume = self._now, self._now.mesh.volume
        flow = sum(one.flow.max() for one in seen.species.values())
        memory.most_in_waves[()] = max(
            memory.most_in_waves, flow + seen.light_energy / volume, self._of_lasers
        )
        memory.smeared_flow += steps * sum(one.streaming_smears_flow for one in seen.species.values())
        work = sum(
            np.abs(now.budget.recorded.get(entry, 0.0)).sum() for entry in (EXTERNAL_WORK, ANTENNA_WORK)
        )
        scale = memory.most_in_waves + (work + self._rounding**2 * total_energy(now)) / volume
        if self._spreads_sheath:  # over about √N of the N cells
            yield "share of the box in a sheath", now.mesh.shape[0] ** -0.5
        for axis, lost in zip(SPACE_AXES, memory.smeared_flow, strict=False):
            if not (axis == "x" and self._spreads_sheath):
                yield f"smearing along {axis}", lost / (scale * self._fillings(seen.species.values()) or 1.0)

    def _of_species(self, index: int, one: SpeciesLook, seen: Look) -> Values:
        now = self._now
        for axis, cell in enumerate(now.mesh.spacing):
            fastest = max(other.thermal_speed[axis] for other in seen.species.values())
            misses_debye_length = cell * seen.plasma_frequency > _WIDEST_CELL * fastest
            yield f"grid scale along {SPACE_AXES[axis]}", one.in_space[axis]
            if misses_debye_length and not self._is_semi_implicit:  # which damps what a jump would ring with
                yield f"density jump along {SPACE_AXES[axis]}", one.density_jump[axis]
        for name, share in zip(MOMENTUM_AXES, one.grid_scale, strict=False):
            yield f"grid scale along {name}", share
        yield "velocity error", one.velocity_error

        count = now.advection.whole_step_counts[index] * now.mesh.size
        at_faces = {
            f"faces along {name}": max(profile[0], profile[-1])
            for name, profile in zip(MOMENTUM_AXES, one.profiles, strict=False)
            if len(profile) > 1
        }
        at_faces["restored particles"] = (
            now.restored[index] / (count * self._fillings([one])) if count > 0 else 0.0
        )
        if one.rings_at_faces:  # a wider box would not help
            at_faces = {"ringing at the faces": max(at_faces.values())}
        yield from at_faces.items()
        yield "negative particles", now.sums.negative[index] / count if count > 0 else 0.0

    def _of_perturbation(self, memory: Memory, index: int, seen: Look, steps: int) -> Values:
        """A filament at the grid's scale does harm only if it comes back: by recurrence, or by gyration."""
        now, one = self._now, list(seen.species.values())[index]
        if one.perturbation > _NEW_WAVE * memory.most_perturbation[index]:
            memory.wave_began[index] = memory.last_look[1]
        largest = memory.most_perturbation[index] = max(
            memory.most_perturbation[index], one.perturbation, self._rounding
        )
        age, is_linear = now.time - memory.wave_began[index], largest < _LINEAR

        # A ripple winds up at a steady rate, and is the wave again at 2π a cell. It is then as much weaker
        # again as collisions have made it on the way to π.
        ripple, winding = memory.ripple[index], memory.winding[index]
        for axis, cell in enumerate(now.advection.species[index].grid.spacing):
            angle, share = one.ripple_angle[axis], (one.ripple[axis] / largest) ** 2
            if is_linear and age and angle > _NEAR_NYQUIST and share > MOST_RECURRENCE / 4:
                ripple[axis] = max(ripple[axis], one.ripple[axis])
                winding[axis] = max(winding[axis], angle / (cell * age))
            is_back = winding[axis] * age * cell > _ONSET * 2 * pi
            yield f"recurrence along {MOMENTUM_AXES[axis]}", (ripple[axis] / largest) ** 2 * is_back

        # A B that the run has made itself turns f by little, and what it smears are its own filaments.
        turns = steps * min(memory.first_gyrofrequency / (seen.gyrofrequency or 1.0), 1.0)
        smeared = memory.smeared_by_gyration[index]
        smeared[0] += turns * one.turn_smears_mean
        smeared[1] += turns * one.turn_smears_perturbation * seen.share_across_field * is_linear
        has_turned = memory.first_gyrofrequency * age > pi  # and so has brought its filaments back
        share = max(smeared[0], has_turned * smeared[1] / largest**2)
        yield "smearing by gyration", share / self._fillings([one])
