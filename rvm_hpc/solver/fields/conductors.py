"""The two conducting walls: what they collect, and the circuit that sets the mean of Ex between them."""

import numpy as np

from rvm_hpc.errors import CaseError, stopped_at
from rvm_hpc.kernels.fields import ELECTRIC
from rvm_hpc.numerics.mesh import MomentumGrid
from rvm_hpc.numerics.parity import parities
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.budget import Budget, Counts, Entry
from rvm_hpc.solver.context import Context

SIDES = ("left", "right")
CROSSED_PARTICLES = [
    Entry(
        f"{side}_wall_particles",
        f"net particles that have left through the {side} wall",
        Counts.PARTICLES,
        True,
    )
    for side in SIDES
]
CROSSED_ENERGY = [
    Entry(
        f"{side}_wall_energy",
        f"net kinetic energy that has left through the {side} wall",
        Counts.ENERGY_LOST,
        True,
    )
    for side in SIDES
]
CIRCUIT_WORK = Entry("circuit_work", "work done by the circuit between the walls", Counts.ENERGY_GAINED)
WALL_ENTRIES = (*CROSSED_PARTICLES, *CROSSED_ENERGY, CIRCUIT_WORK)


class Conductors:
    def __init__(self, context: Context, basis: Basis, budget: Budget) -> None:
        case, mesh = context.case, context.mesh
        assert case.boundary is not None
        self._context, self._basis = context, basis
        self._is_floating, self._voltage = case.boundary.circuit == "floating", case.boundary.voltage
        self.is_biased = self._voltage is not None
        self._area = mesh.volume / mesh.length[0]
        self._mean = np.flatnonzero(basis.modes.is_mean)  # only one rank has it, if the modes are shared
        self._field = context.state.zeros("walls/mean_field", ())
        # Charge that no particle has brought.
        self._left_offset = context.state.zeros("walls/left_offset", ())
        self._work = budget.running[CIRCUIT_WORK]

        species = case.species.values()
        self._charges = np.array([one.charge for one in species])
        nodes = np.array([MomentumGrid(one).cell_volume * mesh.volume / mesh.size for one in species])
        self._scales = np.stack([nodes, nodes * [one.mass for one in species]])[:, None]
        self._left = budget.running[CROSSED_PARTICLES[0]]
        self._crossed = budget.running_together([*CROSSED_PARTICLES, *CROSSED_ENERGY]).reshape(2, 2, -1)
        self._dipole: np.ndarray | None = None

    def start(self, fields: np.ndarray) -> None:
        """The walls are charged before t = 0, which is no work of the run's."""
        self.settle(fields, 0.0)
        self._work[0] = 0.0

    def take_over(self, fields: np.ndarray, mean_field: float, time: float) -> None:
        """Floating walls are charged so that the mean of Ex stays as another run left it."""
        if self._is_floating:
            self._left_offset[()] = self._area * (mean_field - self._floating_field(fields))
        work = self._work[0]
        self.settle(fields, time)
        self._work[0] = work

    def follow_charge(self, fields: np.ndarray) -> float:
        """After charge has appeared in the box. Returns the gain in the mean field's energy."""
        before = float(self._field)
        if self._is_floating:
            self.settle(fields, 0.0)
        return self._context.mesh.volume * (float(self._field) ** 2 - before**2) / 2

    def collect(self, crossed: np.ndarray) -> None:
        """Book sums over nodes, (Σf or its energy, wall, species), that have left through the walls."""
        self._crossed += crossed * self._scales

    def settle(self, fields: np.ndarray, time: float) -> None:
        """Give `fields` the mean of Ex that the circuit holds at `time`."""
        if not (self._is_floating or self.is_biased):
            return
        mean = self._floating_field(fields) if self._is_floating else self._biased_field(time)
        if not self._is_floating:  # the circuit charges the walls
            self._work[0] += self._context.mesh.volume * (mean**2 - self._field**2) / 2
        self._field[()] = mean
        fields[self._mean, 0, ELECTRIC] = mean

    def drive(self, current: np.ndarray, length: float) -> None:
        """Book the work of the mean field in a kick, on a current given as (modes, direction)."""
        if self.is_biased:
            mean_current = self._basis.total(current[self._mean, 0].real.sum())
            self._work[0] += length * self._context.mesh.volume * self._field * mean_current

    def _biased_field(self, time: float) -> float:
        if self._voltage is None:
            return 0.0
        try:
            return -float(self._voltage(t=time)) / self._context.mesh.length[0]
        except CaseError as error:
            raise (stopped_at(time, error) if time else error) from None

    def _floating_field(self, fields: np.ndarray) -> float:
        """Ex starts from the left wall's charge, so its mean is that plus ∫(1 − x/L)ρ dx.

        The series of Ex converges slowly at the wall itself, and this integral does not.
        """
        basis, mesh = self._basis, self._context.mesh
        if self._dipole is None:
            ramp = 1 - mesh.coordinates(basis.rows)["x"][:, None] / mesh.length[0]
            weights = basis.to_modes(ramp, parities(self._context.case, "rho"))[:, 0] * basis.modes.weights
            self._dipole = weights.conj() * 1j * basis.modes.wavenumber  # since ρ = ik E
        inside = basis.total(float((self._dipole @ fields[:, 0, ELECTRIC]).real))
        return (float(self._charges @ self._left + self._left_offset) + inside) / self._area
