"""The two conducting walls: what they collect, and the circuit that sets the mean of Ex between them."""

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.maxwell import ELECTRIC
from rvm_hpc.numerics.schemes import Kick
from rvm_hpc.solver.advection.base import Moments
from rvm_hpc.solver.budget import Budget, Counts, Entry
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import FieldTerm

SIDES = ("left", "right")
CROSSED_PARTICLES = [
    Entry(
        f"{side}_wall_particles",
        f"net particles that have left through the {side} wall",
        Counts.PARTICLES,
        per_species=True,
        particles_sign=-1,
    )
    for side in SIDES
]
CROSSED_ENERGY = [
    Entry(
        f"{side}_wall_energy",
        f"net kinetic energy that has left through the {side} wall",
        Counts.ENERGY_LOST,
        per_species=True,
    )
    for side in SIDES
]
CIRCUIT_WORK = Entry("circuit_work", "work done by the circuit between the walls", Counts.ENERGY_GAINED)


class Conductors(FieldTerm):
    """The basis of sines and cosines already makes the walls conduct. This sets what that leaves free."""

    entries = (*CROSSED_PARTICLES, *CROSSED_ENERGY, CIRCUIT_WORK)

    def __init__(self, context: Context, fields: Fields, budget: Budget) -> None:
        super().__init__(context, fields, budget)
        case, mesh = context.case, context.mesh
        assert case.boundary is not None
        self._is_floating, self._voltage = case.boundary.circuit == "floating", case.boundary.voltage
        self._area = mesh.volume / mesh.length[0]
        self._mean_mode = fields.basis.modes.mean
        self._mean_ex = context.state.zeros("walls/mean_field", ())
        # The left wall's charge that no particle has brought.
        self._left_offset = context.state.zeros("walls/left_offset", ())
        # Whether the stored fields allow for `numerics.wall_charge`. Release 2.0.0 stored the plain series.
        self._is_corrected = context.state.zeros("walls/charge_is_corrected", ())
        self._work = budget.running[CIRCUIT_WORK]

        self._charges = np.array([one.charge for one in case.species.values()])
        masses = np.array([one.mass for one in case.species.values()])
        node_volumes = np.array(
            [grid.cell_volume * mesh.volume / mesh.size for grid in context.grids.values()]
        )
        # From sums over nodes to particles and energy, in the order of `Moments.crossed` for one update.
        self._per_node = np.repeat([node_volumes, node_volumes * masses], len(SIDES), axis=0).ravel()
        self._crossed = budget.running_together([*CROSSED_PARTICLES, *CROSSED_ENERGY])
        self._left_particles = budget.running[CROSSED_PARTICLES[0]]
        self._dipole_weights: np.ndarray | None = None

    @staticmethod
    def applies_to(case: Case) -> bool:
        return case.boundary is not None

    def take_over(self, earlier: Fields) -> None:
        """Floating walls are charged so that the mean of Ex stays as the other run left it."""
        if self._is_floating:
            lacking = earlier.mean_along_x(earlier.displacement) - self._floating_mean_ex(self.fields.at_kick)
            self._left_offset[()] = self._area * lacking

    def start(self, first_kick: float) -> None:
        """The walls are charged before the run, which is no work of the run's."""
        work = self._work[0]
        self._set_mean_ex(self.fields.at_kick, self.context.clock.time)
        self._work[0] = work
        self._is_corrected[()] = 1

    def resume(self) -> None:
        if self._is_corrected:
            return
        fields, modes = self.fields, self.fields.basis.modes
        assert fields.basis.wall_charge is not None
        corrected = fields.basis.wall_charge.corrected
        for charge in (fields.background, self.context.state.placed["advection/charge"][0]):
            charge[:] = corrected(charge)
        for along_k in (fields.at_kick[:, 0, ELECTRIC], fields.recorded[:, 0, ELECTRIC]):
            field = corrected(modes.wavenumber * along_k) * modes.inverse_wavenumber
            np.copyto(along_k, field, where=~modes.is_mean)
        self._is_corrected[()] = 1

    def after_kick(self, kick: Kick, time: float, moments: Moments) -> None:
        """A given voltage works on the mean current."""
        if self._voltage is not None:
            current = self.fields.current_in_kick(moments)[self._mean_mode, 0]
            mean_current = self.fields.basis.total(current.real.sum())
            self._work[0] += kick.length * self.context.mesh.volume * self._mean_ex * mean_current

    def after_update(self, amplitudes: np.ndarray, time: float, crossed: np.ndarray) -> None:
        self._crossed += crossed.ravel() * self._per_node
        self._set_mean_ex(amplitudes, time)

    def follow_charge(self) -> float:
        if not self._is_floating:
            return 0.0
        before = float(self._mean_ex)
        self._set_mean_ex(self.fields.at_kick, self.context.clock.time)
        return self.context.mesh.volume * (float(self._mean_ex) ** 2 - before**2) / 2

    def _set_mean_ex(self, amplitudes: np.ndarray, time: float) -> None:
        """To what the circuit holds at `time`."""
        mesh = self.context.mesh
        if self._is_floating:
            mean = self._floating_mean_ex(amplitudes)
        elif self._voltage is not None:
            mean = -float(self._voltage(t=time)) / mesh.length[0]
            self._work[0] += mesh.volume * (mean**2 - self._mean_ex**2) / 2  # in charging the walls
        else:
            return
        self._mean_ex[()] = mean
        amplitudes[self._mean_mode, 0, ELECTRIC] = mean

    def _floating_mean_ex(self, amplitudes: np.ndarray) -> float:
        """Ex starts from the left wall's charge, so its mean is that plus ∫(1 − x/L)ρ dx, for unit area.

        The series of Ex converges slowly at the wall itself, and this integral does not.
        """
        basis, mesh = self.fields.basis, self.context.mesh
        if self._dipole_weights is None:
            weights = basis.weights_of_charge(1 - mesh.coordinates(basis.rows)["x"] / mesh.length[0])
            self._dipole_weights = weights * 1j * basis.modes.wavenumber  # since ρ = ik E
        inside = basis.total(float((self._dipole_weights @ amplitudes[:, 0, ELECTRIC]).real))
        on_left_wall = float(self._charges @ self._left_particles + self._left_offset)
        return (on_left_wall + inside) / self._area
