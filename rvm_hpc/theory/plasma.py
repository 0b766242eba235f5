"""The uniform plasma that a case perturbs, and what of the case that leaves out."""

import logging

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError
from rvm_hpc.theory.average import space_points
from rvm_hpc.theory.equilibrium import Equilibrium

logger = logging.getLogger(__name__)


def uniform_plasma(case: Case) -> tuple[list[Equilibrium], float]:
    """The species that carry charge, and the guide field along x."""
    guide_field = _guide_field(case)
    charged = (Equilibrium(case, name) for name, species in case.species.items() if species.charge)
    plasma = [equilibrium for equilibrium in charged if not equilibrium.empty]
    if not plasma:
        raise CaseError(
            "species: there are no charged particles, so the only waves are light, at ω = ck. "
            "Give a species a charge and an f that is not 0."
        )
    for equilibrium in plasma:
        if guide_field and not equilibrium.gyrotropic:
            raise CaseError(
                f"{equilibrium.species.f.key}: the mean of f changes as it turns about the guide field, "
                "so it is no equilibrium and has no modes. Make it a function of px and py**2 + pz**2."
            )
    current = sum(e.species.charge * e.flux for e in plasma)
    traffic = sum(abs(e.species.charge) * e.speed_flux for e in plasma)
    if case.physics.mean_current == "keep" and np.linalg.norm(current) > 1e-3 * traffic:
        logger.warning(
            'The plasma carries a current, which oscillates with physics.mean_current = "keep". '
            "These modes are those of the steady drift."
        )
    return plasma, guide_field


def _guide_field(case: Case) -> float:
    """The mean of the initial B and of the steady external B."""
    means = dict.fromkeys(("Bx", "By", "Bz"), 0.0)
    largest = 0.0
    for is_external, fields in enumerate((case.fields, case.external)):
        for name, formula in fields.items():
            if name in means and "t" not in formula.variables:
                values = formula(**space_points(case, formula))
                means[name] += float(np.mean(values))
                largest = max(largest, float(np.max(abs(values))))
            if is_external and (name not in means or formula.variables):
                logger.warning(
                    f"{formula.key} is left out: of the external fields only a steady mean B enters."
                )
    guide = {name: mean for name, mean in means.items() if abs(mean) > 1e-10 * largest}
    if across := sorted(guide.keys() - {"Bx"}):
        raise CaseError(
            f"{across[0]} has the mean {guide[across[0]]:.3g}, which is a guide field across k. The theory "
            "takes k along x, and solves only a guide field along it: use Bx, with three momentum dimensions."
        )
    return guide.get("Bx", 0.0)
