"""The kick: the Lorentz force moves f in momentum, ∂f/∂t + (q/m)(E + v×B)·∇ₚf = 0."""

import numpy as np

from rvm_hpc.backend.kick import Impulses, bind_own_pushes, bind_pushes
from rvm_hpc.solver.advection.base import Advection
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fast_drift import FAST, FastDrift, measure_fast_drift
from rvm_hpc.solver.fields.terms.body_forces import BodyForces


class Acceleration:
    """`pushes` are those of the last kick, with any of the species' own `forces`."""

    def __init__(self, context: Context, advection: Advection, forces: BodyForces | None) -> None:
        species, sums = advection.species, advection.sums
        self._species, self._sums = species, sums
        self._world, self._stopwatch = context.world, context.stopwatch
        # How the E×B drift of each species is corrected. At most one of the two is not 0.
        self._gyration_factors = context.state.zeros("acceleration/mean_inverse_gamma", len(species))
        self._fast_drifts = context.state.zeros(
            "acceleration/fast_drifts", (len(species), len(FastDrift._fields))
        )
        self._pushes, self._find_pushes = bind_pushes(species, self._gyration_factors, self._fast_drifts)
        self.pushes = self._pushes.copy() if forces else self._pushes
        self._forces, self._own_rows = forces, advection.rows_in_basis
        self._own = Impulses.zeros(len(species[0].rows) if forces else 0)
        self._find_own_pushes = {
            index: bind_own_pushes(
                self.pushes[index : index + 1],
                self._own,
                self._gyration_factors[index : index + 1],
                self._fast_drifts[index : index + 1],
                species[index].inverse_c2,
            )
            for index in (forces.accelerated if forces else ())
        }
        self._calls = [
            call
            for one, pushes, own_sums in zip(species, self.pushes, sums.by_thread, strict=True)
            for call in context.backend.bind_kick(one, context.case.scheme, pushes, own_sums)
        ]

    def correct_exb_drift(self, index: int, gyration_factor: float) -> None:
        """Set up the correction of `numerics.exb` for a species, as suits its present f. Collective."""
        one = self._species[index]
        # A fast drift lowers the gyration factor by more than this, which spares most species a pass over f.
        may_be_fast = len(one.grid.shape) > 1 and 0 < gyration_factor**2 < 1 - FAST**2
        if may_be_fast and (drift := measure_fast_drift(one, self._world)):
            self._fast_drifts[index] = drift
        else:
            self._gyration_factors[index] = gyration_factor

    def kick(self, impulses: Impulses) -> np.ndarray:
        """Kick every species. Returns the pushes of E and B alone, which the next kick overwrites."""
        self._sums.clear()
        self._find_pushes(impulses.values)
        if self._forces:
            self._add_forces(self._forces, impulses)
        for call in self._calls:
            call()
        self._stopwatch.lap("kick")
        return self._pushes

    def _add_forces(self, forces: BodyForces, impulses: Impulses) -> None:
        """Before the pushes are found, so that the drift across B is corrected as that of E is."""
        self.pushes[:] = self._pushes
        for index, find_pushes in self._find_own_pushes.items():
            np.multiply(impulses.values, self._species[index].charge_to_mass, out=self._own.values)
            self._own.early += forces.early[index, self._own_rows]
            self._own.late += forces.late[index, self._own_rows]
            find_pushes()
