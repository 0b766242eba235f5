"""The species of a case that collide, which are in equilibrium only as Maxwellians."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from rvm_hpc.case import Case
from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.names import DENSITY_NAMES, TEMPERATURE_NAMES
from rvm_hpc.case.plasma.coulomb import Coulomb, Gas, background_ions
from rvm_hpc.case.schema import Collisions
from rvm_hpc.errors import CaseError
from rvm_hpc.theory.plasma.equilibrium import Equilibrium

# A plasma is no equilibrium if its f, drifts or temperatures are off by more than this share of f's peak, the
# thermal speed or the temperature.
_LARGEST_DEPARTURE = 1e-3


@dataclass(frozen=True, eq=False)
class Maxwellian:
    """The Maxwellian with the moments of a species' f₀, which differs from it by `misfit` of its peak."""

    name: str
    charge: float
    mass: float
    density: float
    drift: np.ndarray
    thermal_speed: float
    misfit: float

    @property
    def temperature(self) -> float:
        return self.mass * self.thermal_speed**2


@dataclass(frozen=True)
class CollisionTerm:
    """One term of a species' collisions. The `partner` may be itself, or None for a background at rest."""

    species: Maxwellian
    partner: Maxwellian | None
    operator: str
    rate: float


def collision_terms(case: Case) -> list[CollisionTerm]:
    """The terms of every collision that acts. Raises `CaseError` if they would change the mean plasma."""
    tables = {name: table for name, table in case.collisions.items() if acts(table.rate)}
    names = dict.fromkeys(name for table in tables.values() for name in table.species)
    equilibria = (Equilibrium(case, name) for name in names)
    species = {e.name: _nearest_maxwellian(e) for e in equilibria if not e.empty}
    terms = []
    for name, table in tables.items():
        if not species.keys() >= set(table.species):
            continue
        if table.operator == "landau":
            raise CaseError(
                f"collisions.{name}.operator: linear theory does not have Landau's operator, whose roots "
                'differ from the others\'. To see one of those, set it to "dougherty" or "bgk".'
            )
        first, last = species[table.species[0]], species[table.species[-1]]
        partner = None if table.background else last
        _require_equilibrium(f"collisions.{name}", first, partner)
        rate = _uniform_rate(case, table, first, last)
        terms.append(CollisionTerm(first, partner, table.operator, rate))
        if last is not first:
            rate_on_partner = rate * first.mass * first.density / (last.mass * last.density)
            terms.append(CollisionTerm(last, first, table.operator, rate_on_partner))
    return terms


def _nearest_maxwellian(equilibrium: Equilibrium) -> Maxwellian:
    """The moments come from a Gauss–Hermite rule, which each estimate of them centres and scales anew."""
    dims, sample = equilibrium.dims, equilibrium.sample
    nodes, weights = hermegauss(20)
    unit = np.array(np.meshgrid(*[nodes] * dims)).reshape(dims, -1)
    volumes = np.prod(np.meshgrid(*[weights * np.exp(nodes**2 / 2)] * dims), axis=0).ravel()
    drift, thermal_speed = equilibrium.flux / equilibrium.density, np.sqrt(sample.var(axis=1).mean() / 2)
    with np.errstate(all="ignore"):
        for _ in range(4):
            p = drift[:, None] + np.nan_to_num(thermal_speed) * unit
            masses = equilibrium(*p) * volumes * thermal_speed**dims
            density = masses.sum()
            drift = np.nan_to_num(p @ masses / density)
            thermal_speed = np.sqrt(((p - drift[:, None]) ** 2 @ masses).mean() / density)
        exponent = ((sample - drift[:, None]) ** 2).sum(axis=0) / (2 * thermal_speed**2)
        fitted = density * np.exp(-exponent) / (np.sqrt(2 * np.pi) * thermal_speed) ** dims
    misfit = float(abs(equilibrium(*sample) - fitted).max() / equilibrium.peak)
    species = equilibrium.species
    if not misfit < _LARGEST_DEPARTURE:
        raise CaseError(
            f"{species.f.key}: the mean of f is no Maxwellian, so collisions change it and it has no modes. "
            "Set the rate to 0 for the modes that it has before they act."
        )
    return Maxwellian(
        name=equilibrium.name,
        charge=species.charge,
        mass=species.mass,
        density=density,
        drift=drift,
        thermal_speed=thermal_speed,
        misfit=misfit,
    )


def _require_equilibrium(key: str, first: Maxwellian, partner: Maxwellian | None) -> None:
    slip = np.linalg.norm(first.drift - (partner.drift if partner else 0))
    if slip > _LARGEST_DEPARTURE * max(first.thermal_speed, partner.thermal_speed if partner else 0):
        fault = f"{first.name} drift through {partner.name if partner else 'the background'}"
    elif partner and abs(first.temperature / partner.temperature - 1) > _LARGEST_DEPARTURE:
        fault = f"{first.name} and {partner.name} differ in temperature"
    else:
        return
    raise CaseError(
        f"{key}: {fault}, so these collisions change the mean plasma and it has no modes. "
        f"Set {key}.rate = 0 for the modes that it has before they act."
    )


def _uniform_rate(case: Case, table: Collisions, first: Maxwellian, last: Maxwellian) -> float:
    """The rate at which `first` collides with `last` in the mean plasma."""
    local = dict.fromkeys(DENSITY_NAMES, first.density) | dict.fromkeys(TEMPERATURE_NAMES, first.temperature)
    rate = table.rate
    for formula in filter(None, (rate, table.ion_density)):
        if varying := sorted(formula.variables - local.keys()):
            raise CaseError(
                f"{formula.key} varies with {', '.join(varying)}, and linear theory needs collisions that "
                "are steady and uniform. A rate may depend on the density and the temperature."
            )
    if table.is_coulomb:
        return _coulomb_rate(case, table, first, last)
    if (value := float(rate(**{name: local[name] for name in rate.variables}))) < 0:
        raise CaseError(f"{rate.key}: the rate is negative, {value:.3g}. Keep it at 0 or above.")
    return value


def _coulomb_rate(case: Case, table: Collisions, first: Maxwellian, last: Maxwellian) -> float:
    assert case.units is not None
    one, other = (Gas(s.charge, s.mass, np.array(s.density), np.array(s.temperature)) for s in (first, last))
    if table.background:
        other = background_ions(one, table.ion_charge, table.ion_density() if table.ion_density else None)
    return float(Coulomb(case.units.reference).rate(one, other, table.coulomb_logarithm))
