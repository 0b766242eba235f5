"""The field solver: Gauss's, Ampère's and Faraday's laws, as a small matrix for each mode of a basis."""

from collections.abc import Callable

import numpy as np

from rvm_hpc.kernels.fields import (
    ELECTRIC,
    MAGNETIC,
    FieldArrays,
    ModeTable,
    UpdateWork,
    advance_fields,
    cartesian_impulses,
)
from rvm_hpc.kernels.kick.feet import Impulses
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, parities
from rvm_hpc.numerics.schemes import light_frequencies
from rvm_hpc.solver.advection.base import Moments
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.budget import Budget, Counts, Entry
from rvm_hpc.solver.context import Call, Context
from rvm_hpc.solver.fields.absorber import ABSORBED, Absorber
from rvm_hpc.solver.fields.antennas import ANTENNA_WORK, Antennas
from rvm_hpc.solver.fields.conductors import Conductors
from rvm_hpc.solver.fields.external import ExternalFields
from rvm_hpc.solver.fields.initial import background_charge, initial_fields
from rvm_hpc.solver.substeps import JoinedSubstep

DAMPED = Entry("damped_energy", "field energy that the scheme has removed on purpose", Counts.ENERGY_LOST)
EXTERNAL_WORK = Entry("external_work", "work done by the external fields", Counts.ENERGY_GAINED)

_Energies = tuple[float, float]  # that an update has damped, and that the antennas have given in it


class FieldSolver:
    """Between steps the fields are at the next kick, and `recorded` at the whole step before it.

    Both are (modes, direction, E or H), as in `kernels.fields`.
    The force is for the `particle_rows` among those of the basis.
    """

    ENTRIES = (DAMPED, EXTERNAL_WORK)

    def __init__(self, context: Context, basis: Basis, particle_rows: slice, budget: Budget) -> None:
        self._context, self.basis, self._budget = context, basis, budget
        case, modes, state, count = context.case, basis.modes, context.state, len(basis.modes)
        self.fields = state.zeros("fields/modes", (count, 3, 2), complex, basis.placement)
        self.recorded = state.zeros("fields/recorded", (count, 3, 2), complex, basis.placement)
        self.induced = state.zeros("fields/induced", (count, 3), complex, basis.placement)
        # The fixed charge.
        self.background = state.zeros("fields/background", count, complex, basis.placement)
        self.guide_field = state.zeros("fields/guide", 3)
        self._current = state.zeros("fields/current", (count, 3), complex, basis.placement)
        self._external = ExternalFields(context, basis) if case.external else None
        self._walls = Conductors(context, basis, budget) if case.boundary else None
        self._damped, self._external_work = budget.running[DAMPED], budget.running[EXTERNAL_WORK]

        first_driven = np.where(
            modes.is_mean, 0 if case.physics.mean_current == "keep" and not self._walls else 3, 1
        )
        first_driven[np.isinf(light_frequencies(case, modes.wavenumber))] = 3
        self._table = ModeTable(modes.frames, modes.weights, modes.inverse_wavenumber, first_driven)
        self._absorber = Absorber(context, basis, first_driven) if case.absorber else None
        self._antennas = Antennas(context, basis) if case.antenna or case.laser else None
        self._given_currents: dict[JoinedSubstep, np.ndarray] = {}

        self._impulse_modes = np.zeros((count, 3, 3), complex)
        values = np.zeros((len(basis.rows), 9))
        self._impulses_to_points = basis.bind_inverse(
            self._impulse_modes.reshape(count, 9),
            values,
            parities(case, *ELECTRIC_FIELD, *MAGNETIC_FIELD, *ELECTRIC_FIELD),
        )
        self._all_impulses = Impulses(*np.split(values, 3, axis=1))
        self.impulses = Impulses(*(part[particle_rows] for part in self._all_impulses))
        self._find_impulses: dict[JoinedSubstep, Call] = {}
        self._advance: dict[Moments, Callable[[], tuple[_Energies, _Energies]]] = {}

    def mean_ex(self) -> float:
        """Collective. At the whole step."""
        return self.basis.total(float(self.recorded[self.basis.modes.is_mean, 0, ELECTRIC].real.sum()))

    def plan(self, substep: JoinedSubstep, moments: Moments) -> None:
        """Get ready for a substep whose sources will be in `moments`. Local."""
        kick, table = substep.kick, self._table
        self._find_impulses[substep] = cartesian_impulses.bind(
            self.fields,
            table.frames,
            table.inverse_wavenumber,
            kick.impulse,
            (float(kick.early), float(kick.length), float(kick.late)),
            1 / self._context.case.physics.c,
            self.guide_field,
            self._impulse_modes,
        )
        stages = [len(update.times) for update in substep.updates]
        given = np.zeros((len(self.fields) if self._antennas else 0, sum(stages), 3), complex)
        self._given_currents[substep], works = given, []
        for update, sampling, antenna in zip(
            substep.updates, moments.samplings, np.split(given, stages[:1], axis=1), strict=True
        ):
            matrix, weights = np.ascontiguousarray(update.matrix), np.array(update.weights, float)
            works.append(
                UpdateWork(matrix, weights, sampling.stage_samples, sampling.start, sampling.end, antenna)
            )
        stage_currents = np.zeros(max(len(work.weights) for work in works), complex)
        arrays = FieldArrays(self.fields, self._current, self.recorded, self.induced, stage_currents)
        self._advance[moments] = advance_fields.bind(
            arrays, moments.sources, table, kick.magnetostatic, float(kick.length), *works
        )

    def start(self, moments: Moments, first_kick_time: float) -> None:
        """Set the fields at t = 0, where the first sample of `moments` is."""
        charge = moments.sources[0, :, 0]
        self.background[:] = background_charge(self._context.case, self.basis, charge)
        self.fields[:], self.guide_field[:] = initial_fields(
            self._context, self.basis, charge + self.background
        )
        if self._walls:
            self._walls.start(self.fields)
        if self._absorber:
            self._absorber.rate()
        if self._external:
            self._external.evaluate(first_kick_time)

    def take_over(self, moments: Moments, fields: np.ndarray, mean_field: float, time: float) -> None:
        """The same at a later `time`, with `background` set: from `fields`, whatever Gauss's law leaves free.

        `mean_field` is Ex between floating walls.
        """
        modes, charge = self.basis.modes, moments.sources[0, :, 0]
        self.background[modes.is_mean] = -charge[modes.is_mean]
        self.fields[:] = fields * (np.arange(3) >= self._table.first_driven[:, None])[:, :, None]
        self.fields[modes.is_mean, :, MAGNETIC] = fields[modes.is_mean, :, MAGNETIC]
        self.fields[:, 0, ELECTRIC] -= 1j * (charge + self.background) * modes.inverse_wavenumber
        if self._walls:
            self._walls.take_over(self.fields, mean_field, time)
        if self._absorber:
            self._absorber.rate()
        if self._external:
            self._external.evaluate(time)

    def force(self, substep: JoinedSubstep, time: float) -> Impulses:
        """What E and B, with the external fields at `time`, do over the substep's kick."""
        self._absorb(substep.kick.early)
        self._find_impulses[substep]()
        self._impulses_to_points()
        if self._external:
            self._external.add_impulses(self._all_impulses, substep.kick, time)
        self._context.stopwatch.lap("fields")
        return self.impulses

    def advance(self, moments: Moments, substep: JoinedSubstep, time: float) -> None:
        """From the kick at `time` to the next, recording the fields and the budget between the updates."""
        walls, (first, second) = self._walls, substep.updates
        if self._external or (walls and walls.is_biased):
            self._book_work(moments, substep.kick.length)
        self._absorb(substep.kick.late)
        if self._antennas:
            self._antennas.fill(self._given_currents[substep], substep.updates, time)
        in_first, in_second = self._advance[moments]()
        self._book_update(in_first, substep.damps)
        if walls:
            walls.collect(moments.crossed[0])
            walls.settle(self.recorded, time + first.length)
        self._budget.record()
        self._book_update(in_second, substep.damps)
        if walls:
            walls.collect(moments.crossed[1] - moments.crossed[0])
            walls.settle(self.fields, time + first.length + second.length)
        self._context.stopwatch.lap("fields")

    def _absorb(self, length: float) -> None:
        """Like the local operators, the absorber acts on both sides of the kick."""
        if self._absorber and length:
            self._budget.running[ABSORBED] += self._absorber.absorb(self.fields, length)

    def _book_update(self, energies: _Energies, damps: bool) -> None:
        # Multiplied, not skipped, so that a NaN in the fields always reaches the budget.
        self._damped[0] += self.basis.total(energies[0]) * damps
        if self._antennas:
            self._budget.running[ANTENNA_WORK] += self.basis.total(energies[1])

    def _book_work(self, moments: Moments, length: float) -> None:
        """That of given fields in the last kick, on the mean of the currents before and after it."""
        current = (self._current + self.basis.modes.to_frames(moments.sources[0, :, 1:])) / 2
        if self._external:
            self._external_work[0] += length * self._external.power(current)
        if self._walls:
            self._walls.drive(current, length)

    def add_charge(self, density: np.ndarray) -> float:
        """Keep Gauss's law when charge appears with no current, and return the gain in E's energy.

        The background follows the mean, since a periodic box must be neutral.
        """
        basis, longitudinal = self.basis, self.fields[:, :1, ELECTRIC]
        added = basis.to_modes(density[:, None], parities(self._context.case, "rho"))
        self.background -= added[:, 0] * basis.modes.is_mean
        change = -1j * added * basis.modes.inverse_wavenumber[:, None]
        gained = basis.modes.integrate_product(longitudinal + change / 2, change)
        longitudinal += change
        return basis.total(gained) + (self._walls.follow_charge(self.fields) if self._walls else 0.0)

    def electric(self, fields: np.ndarray) -> np.ndarray:
        """The modes (modes, axis) of E in `fields` or `recorded`."""
        return self.basis.modes.from_frames(fields[:, :, ELECTRIC])

    def magnetic(self, fields: np.ndarray) -> np.ndarray:
        """The same of B without the guide field."""
        return (
            np.einsum("mda,md->ma", self.basis.modes.magnetic_frames, fields[:, :, MAGNETIC])
            / self._context.case.physics.c
        )
