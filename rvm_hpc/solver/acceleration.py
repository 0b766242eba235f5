"""The acceleration: the Lorentz force moves f in momentum, by a semi-Lagrangian kick."""

from collections.abc import Sequence

from rvm_hpc.kernels.feet import Impulses
from rvm_hpc.kernels.kick import bind_kick, kick_scratch
from rvm_hpc.kernels.rows import KickWork
from rvm_hpc.solver.context import Call, Context
from rvm_hpc.solver.distribution import Distribution
from rvm_hpc.solver.sums import Sums


class Acceleration:
    """Bound to the arrays of `impulses`, which the field solver fills anew for each kick."""

    def __init__(
        self, context: Context, species: Sequence[Distribution], impulses: Impulses, sums: Sums
    ) -> None:
        self._impulses, self._sums, self._stopwatch = impulses, sums, context.stopwatch
        # Of each species, for the correction of its E×B drift; 0 for a kick that has none.
        self.mean_inverse_gamma = context.state.zeros("acceleration/mean_inverse_gamma", len(species))
        degree, in_passes = context.case.scheme.interpolation, context.case.scheme.acceleration == "passes"
        self._calls: list[Call] = []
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
            self._calls += bind_kick(work, one.grid.shape, degree, in_passes)

    def kick(self, impulses: Impulses) -> None:
        assert impulses is self._impulses
        self._sums.clear()
        for call in self._calls:
            call()
        self._stopwatch.lap("kick")
