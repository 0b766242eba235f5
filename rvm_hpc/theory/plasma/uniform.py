"""The uniform plasma that a case perturbs."""

from functools import cached_property

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.assumptions import Assumption, keys_that_break
from rvm_hpc.theory.plasma.equilibrium import Equilibrium
from rvm_hpc.theory.plasma.geometry import frame_along
from rvm_hpc.theory.plasma.gyrotropic import Gyrotropic
from rvm_hpc.theory.plasma.omissions import magnetic_field, omissions, unevenness

_NOT_GYROTROPIC, _NEARLY_GYROTROPIC = 1e-2, 1e-4  # of the peak of f


class Plasma:
    """The `species` that carry charge, the `guide_field`, and `warnings` of what they leave out of the case.

    `uniform` says whether the case is only a small ripple on them. With a guide field and three momentum
    dimensions, the first axis of each species is along the field.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        broken = keys_that_break(case, *Assumption)
        self.collision_keys = [key for key in broken if key.startswith("collisions.")]
        if keys := [key for key in broken if key not in self.collision_keys]:
            raise CaseError(
                f"{', '.join(keys)}: linear theory here is for a periodic box without sources or relaxation, "
                "and with no force but that of E and B. Leave these keys out."
            )
        charged = (Equilibrium(case, name) for name, species in case.species.items() if species.charge)
        self.species = [equilibrium for equilibrium in charged if not equilibrium.empty]
        if not self.species:
            raise CaseError(
                "species: there are no charged particles, so the only waves are light, at ω = ck. "
                "Give a species a charge and an f that is not 0."
            )
        self.guide_field = magnetic_field(case)[0]
        uneven = list(unevenness(case, self.species))
        self.uniform = not uneven
        self.warnings = [*uneven, *omissions(case, self.species)]
        if self.guide_field.any():
            self.species = [self._about_the_field(equilibrium) for equilibrium in self.species]

    @cached_property
    def gyrotropic(self) -> list[Gyrotropic]:
        return [Gyrotropic(equilibrium) for equilibrium in self.species]

    def gyrofrequency(self, equilibrium: Equilibrium) -> float:
        """qB/m, with the sign of the charge."""
        return float(np.linalg.norm(self.guide_field)) * equilibrium.species.charge / equilibrium.species.mass

    def _about_the_field(self, equilibrium: Equilibrium) -> Equilibrium:
        """f₀ with its first axis along B, averaged over the gyrophase. It must be nearly gyrotropic."""
        if equilibrium.dims == 3:
            equilibrium = equilibrium.turned(frame_along(self.guide_field))
        key, asymmetry = equilibrium.species.f.key, equilibrium.asymmetry()
        if asymmetry > _NOT_GYROTROPIC:
            field = ", ".join(f"{component:.3g}" for component in self.guide_field)
            raise CaseError(
                f"{key}: the mean of f changes as it turns about the guide field B = ({field}), so it is no "
                "equilibrium and has no modes. Make it gyrotropic: a function of the momentum along B, "
                "and of the size of the momentum across B."
            )
        if asymmetry > _NEARLY_GYROTROPIC:
            self.warnings.append(
                f"{key} changes by {asymmetry:.1g} of its peak as it turns about the guide field. "
                "These modes are those of its mean over that turn."
            )
        return equilibrium.gyroaveraged()
