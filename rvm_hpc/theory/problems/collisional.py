"""The modes of an unmagnetised plasma in which some species collide, for γ = 1."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from rvm_hpc.errors import CaseError
from rvm_hpc.theory.plasma.maxwellians import CollisionTerm, collision_terms
from rvm_hpc.theory.plasma.uniform import Plasma
from rvm_hpc.theory.problems.aligned import Aligned
from rvm_hpc.theory.problems.problem import Mode
from rvm_hpc.theory.response.collisions import CollidingSpecies
from rvm_hpc.theory.response.dispersion import Branch, vacuum
from rvm_hpc.theory.response.species import Response, Unmagnetised
from rvm_hpc.theory.roots.peaks import PeakSearch

_NOTABLE_MISFIT = 1e-5  # from a Maxwellian, over the peak of f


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
        self._terms = collision_terms(plasma.case)
        for one in (term.species for term in self._terms):
            if one.misfit > _NOTABLE_MISFIT:
                self.warn(f"species.{one.name}.f is taken as Maxwellian, which it is to {one.misfit:.1g}.")

    def solve(self, branch: Branch, damped: bool) -> list[Mode]:
        colliding_names = {term.species.name for term in self._terms}
        collisionless = [
            Unmagnetised(self.table(one, 0.0), branch.axes)
            for one in self.species
            if one.name not in colliding_names
        ]
        colliding = [self._response(group, branch) for group in _independent_groups(self._terms)]
        kc = self.kc if any(branch.axes) else 0.0

        def determinant(omega: np.ndarray, rough: bool = False) -> np.ndarray:
            matrix = sum(
                (response(omega, rough) for response in collisionless), vacuum(omega, branch.axes, kc)
            )
            cancelling_poles = np.ones_like(omega)
            for group in colliding:
                response, factor = group.with_poles(omega, rough)
                matrix, cancelling_poles = matrix + response, cancelling_poles * factor
            return np.linalg.det(matrix) * cancelling_poles

        responses: list[Response] = [*collisionless, *colliding]
        search = PeakSearch(
            determinant,
            responses,
            slowest=self._slowest_frequency(),
            plasma_frequency=sum(one.plasma_frequency for one in self.species),
            kc=kc,
            symmetric=False,
        )
        roots = search.roots(damped)
        self.warn_of_search(search)
        return [self.mode(branch, root) for root in roots]

    def _slowest_frequency(self) -> float:
        """Where collisions are frequent, it is the rate of diffusion over a wavelength, (k v_th)²/ν."""
        diffusion = [
            (self.k * term.species.thermal_speed) ** 2 / term.rate for term in self._terms if term.rate
        ]
        return min([*diffusion, *(one.slowest_frequency(self.k) for one in self.species)])

    def _response(self, terms: list[CollisionTerm], branch: Branch) -> CollidingSpecies:
        species = list(dict.fromkeys(term.species for term in terms))
        mass_densities = [one.mass * one.density for one in species]
        drift = np.average([one.drift for one in species], axis=0, weights=mass_densities)
        dims = self.case.momentum_dims
        return CollidingSpecies(species, terms, self.k, self.frame[:dims, :dims] @ drift, branch.axes)


def _independent_groups(terms: list[CollisionTerm]) -> list[list[CollisionTerm]]:
    """The terms in groups, such that no species of one group collides with any of another."""
    linked = [[b.species in (a.species, a.partner) for b in terms] for a in terms]
    count, labels = connected_components(np.reshape(linked, (len(terms),) * 2), directed=False)
    return [[one for one, label in zip(terms, labels, strict=True) if label == n] for n in range(count)]
