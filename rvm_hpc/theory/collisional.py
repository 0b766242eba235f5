"""The modes of an unmagnetised plasma in which some species collide, for γ = 1."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from rvm_hpc.errors import CaseError
from rvm_hpc.theory.aligned import Aligned
from rvm_hpc.theory.plasma.maxwellians import Encounter, encounters_of
from rvm_hpc.theory.plasma.uniform import Plasma
from rvm_hpc.theory.problem import Mode
from rvm_hpc.theory.response.collisions import CollidingSpecies
from rvm_hpc.theory.response.dispersion import Branch
from rvm_hpc.theory.response.species import Response, Unmagnetised, vacuum
from rvm_hpc.theory.roots.peaks import Peaks, Scales


class Collisional(Aligned):
    """Collisions keep a Maxwellian's symmetries, so the branches are those without them."""

    def __init__(self, plasma: Plasma, k: np.ndarray) -> None:
        keys = ", ".join(plasma.collision_keys)
        if plasma.case.physics.inverse_c2:
            raise CaseError(
                f"{keys}: linear theory with collisions needs γ = 1. Set physics.relativistic = false."
            )
        if plasma.guide_field.any():
            raise CaseError(
                f"{keys}: linear theory has collisions only without a guide field. Set the rate to 0."
            )
        super().__init__(plasma, k)
        self._encounters = encounters_of(plasma.case)
        for one in (encounter.species for encounter in self._encounters):
            if one.misfit > 1e-5:
                self.warn(f"species.{one.name}.f is taken as Maxwellian, which it is to {one.misfit:.1g}.")

    def solve(self, branch: Branch, damped: bool) -> list[Mode]:
        names = {encounter.species.name for encounter in self._encounters}
        free = [Unmagnetised(self.spectrum(e, 0.0), branch.axes) for e in self.species if e.name not in names]
        colliding = [self._response(group, branch) for group in _groups(self._encounters)]
        light = self.light if any(branch.axes) else 0.0

        def determinant(omega: np.ndarray, rough: bool = False) -> np.ndarray:
            matrix = sum((response(omega, rough) for response in free), vacuum(omega, branch.axes, light))
            factor = np.ones_like(omega)
            for group in colliding:
                response, poles = group.with_poles(omega, rough)
                matrix, factor = matrix + response, factor * poles
            return np.linalg.det(matrix) * factor

        responses: list[Response] = [*free, *colliding]
        peaks = Peaks(determinant, responses, Scales.of(self.species, responses, light), symmetric=False)
        roots = peaks.roots(damped)
        self.warn_of_search(peaks)
        return [self.mode(branch, root) for root in roots]

    def _response(self, encounters: list[Encounter], branch: Branch) -> CollidingSpecies:
        species, dims = list(dict.fromkeys(one.species for one in encounters)), self.case.momentum_dims
        drift = np.average([s.drift for s in species], axis=0, weights=[s.mass * s.density for s in species])
        return CollidingSpecies(species, encounters, self.k, self.frame[:dims, :dims] @ drift, branch.axes)


def _groups(encounters: list[Encounter]) -> list[list[Encounter]]:
    """The encounters, sorted so that no species is in two groups."""
    linked = [[b.species in (a.species, a.partner) for b in encounters] for a in encounters]
    count, labels = connected_components(np.reshape(linked, (len(encounters),) * 2), directed=False)
    return [[one for one, label in zip(encounters, labels, strict=True) if label == n] for n in range(count)]
