"""Local advection of an f in canonical transverse momentum, where v depends on x through the potential."""

import numpy as np

from rvm_hpc.backend.canonical import CanonicalKernels, Felt
from rvm_hpc.case import Case
from rvm_hpc.parallel.layout import widest_strip
from rvm_hpc.solver.advection import local_costs
from rvm_hpc.solver.advection.local import LocalAdvection
from rvm_hpc.solver.advection.sweep import Sweep
from rvm_hpc.solver.basis.series import series_for
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.substeps import JoinedSubstep


class CanonicalAdvection(LocalAdvection):
    """A pass streams f in the A of the whole step that it crosses.

    `potential` has the modes (y or z, modes) of that A. The field model gives it to `follow`.
    """

    kernels: list[CanonicalKernels]  # of each species
    felt: Felt

    def __init__(self, context: Context) -> None:
        self.kernels = []
        super().__init__(context)
        self.series = series_for(context, self.basis)
        self.felt_flux = np.zeros((len(self.species), len(self.rows), 2))  # Σv⊥f in the last kick
        shape = context.case.momentum_dims - 1, len(self.basis.modes)
        self.potential = context.state.zeros_across_x("canonical/whole_step", *shape, self.basis.placement)

    @staticmethod
    def numbers_per_rank(case: Case, ranks: int, threads: int) -> tuple[int, int]:
        of_f, others = local_costs.numbers_per_rank(case, ranks, threads)
        points, species = case.space.points[0], len(case.species)
        lines = 3 * widest_strip(case.scheme.number_type) * threads * species * points // ranks
        for_spectrum = case.f_points // ranks if case.output.energy_spectrum else 0
        return of_f + lines + for_spectrum, others + 64 * local_costs.field_points(case, ranks)

    def _make_sweeps(self) -> list[Sweep]:
        context = self._context
        if not self.kernels:
            self.felt = Felt(len(self.rows))
            self.kernels = [
                CanonicalKernels(one, context.case.scheme, self.felt, context.backend.threads)
                for one in self.species
            ]
        return [
            Sweep(context, self._cutting, kernels.streaming(reach), one, walls, reach)
            for kernels, one, walls, reach in zip(
                self.kernels, self.species, self._walls, self._reaches, strict=True
            )
        ]

    def follow(self, potential: np.ndarray) -> None:
        """Take these modes for the A of the coming whole step."""
        self.potential[:] = potential
        self.series.fill_with_faces(self.felt.at_rows, self.felt.at_faces, potential)

    def resume(self, last: JoinedSubstep) -> None:
        super().resume(last)
        self.follow(self.potential)
