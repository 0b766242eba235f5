"""The kick in canonical transverse momentum, which moves f along px alone."""

import numpy as np

from rvm_hpc.backend.kick import Impulses
from rvm_hpc.solver.advection.base import Advection
from rvm_hpc.solver.advection.canonical import CanonicalAdvection
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.terms.body_forces import BodyForces


class CanonicalKick:
    """It stands in for `Acceleration`. The field model has put the potential into `particles.felt`."""

    def __init__(self, context: Context, particles: Advection, forces: BodyForces | None) -> None:
        assert isinstance(particles, CanonicalAdvection) and forces is None  # a case with both is refused
        self.pushes = np.zeros(0)  # those across x are known only once the fields have felt the current
        self._particles, self._stopwatch = particles, context.stopwatch
        self._calls = [
            call
            for kernels, sums, flux in zip(
                particles.kernels, particles.sums.by_thread, particles.felt_flux, strict=True
            )
            for call in kernels.bind_kick(sums, flux)
        ]

    def correct_exb_drift(self, index: int, gyration_factor: float) -> None:
        """Nothing turns, so there is no drift to correct."""

    def kick(self, impulses: Impulses) -> np.ndarray:
        self._particles.sums.clear()
        np.add(impulses.early[:, 0], impulses.late[:, 0], out=self._particles.felt.impulse)
        for call in self._calls:
            call()
        self._stopwatch.lap("kick")
        return self.pushes
