"""The acceleration: the Lorentz force moves f in momentum, by a semi-Lagrangian kick."""

from collections.abc import Sequence

from rvm_hpc.kernels.kick.binding import bind_kick, kick_scratch
from rvm_hpc.kernels.kick.feet import Impulses
from rvm_hpc.kernels.kick.rows import KickWork
from rvm_hpc.solver.context import Call, Context
from rvm_hpc.solver.distribution import Distribution
from rvm_hpc.solver.fast_drift import INVERSE_GAMMA_SQUARED, SLOWEST, balanced_shifts, measure_drift
from rvm_hpc.solver.sums import Sums


class Acceleration:
    """Bound to the arrays of `impulses`, which the field solver fills anew for each kick."""

    def __init__(
        self, context: Context, species: Sequence[Distribution], impulses: Impulses, sums: Sums
    ) -> None:
        self._impulses, self._sums, self._stopwatch = impulses, sums, context.stopwatch
        self._species, self._world = species, context.world
        # Of each species, for the kernels' correction of its E×B drift; 0 where they are to make none.
        self.mean_inverse_gamma = context.state.zeros("acceleration/mean_inverse_gamma", len(species))
        self._fast_drifts = context.state.zeros("acceleration/fast_drifts", (len(species), 3))
        degree, in_passes = context.case.scheme.interpolation, context.case.scheme.acceleration == "passes"
        self._calls: list[list[Call]] = []
        for index, one in enumerate(species):
            work = KickWork(
                f=one.f.tiles,
                box=one.box,
                inverse_c2=one.inverse_c2,
                **impulses._asdict(),
                charge_to_mass=one.description.charge / one.description.mass,
                mean_inverse_gamma=self.mean_inverse_gamma[index : index + 1],
                scratch=kick_scratch(one.grid.shape, degree, context.workers),
                sums=sums.by_worker[index],
            )
            self._calls.append(bind_kick(work, one.grid.shape, degree, in_passes))

    def correct_drift(self, index: int, mean_inverse_gamma: float) -> None:
        """Have the kernels correct a species' E×B drift, unless it moves too fast for them. Collective."""
        one = self._species[index]
        # A drift lowers the mean of 1/γ by more than this, which spares most species a pass over f.
        if len(one.grid.shape) > 1 and 0 < mean_inverse_gamma**2 < 1 - SLOWEST**2:
            self._fast_drifts[index] = measure_drift(one, self._world)
        if not self._fast_drifts[index, INVERSE_GAMMA_SQUARED]:
            self.mean_inverse_gamma[index] = mean_inverse_gamma

    def kick(self, impulses: Impulses) -> None:
        assert impulses is self._impulses
        self._sums.clear()
        for index, calls in enumerate(self._calls):
            shifts = None
            if self._fast_drifts[index, INVERSE_GAMMA_SQUARED]:
                shifts = balanced_shifts(impulses, self._species[index], self._fast_drifts[index])
            if shifts is not None:
                plain = impulses.early.copy()
                impulses.early[:] = impulses.late[:] = shifts
            for call in calls:
                call()
            if shifts is not None:
                impulses.early[:] = impulses.late[:] = plain
        self._stopwatch.lap("kick")
