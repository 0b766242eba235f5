"""The rules of collisions, relaxation and losses. `combined.py` says what a rule is."""

from collections.abc import Iterator, Mapping

from rvm_hpc.case.formulas.formula import acts
from rvm_hpc.case.names import shown, suggestion
from rvm_hpc.case.schema import Collisions, Scheme
from rvm_hpc.case.schema.species import AllSpecies


def _partners(species: AllSpecies, collisions: Mapping[str, Collisions]) -> Iterator[str]:
    for name, table in collisions.items():
        for partner in table.species:
            if partner not in species:
                cure = suggestion(partner, species)
                yield f"collisions.{name}.species: there is no species {shown(partner)}. {cure}"
        if table.background and len(table.species) == 2:
            yield (
                f"collisions.{name}.background: a background takes the place of the second species. "
                f"Remove the key, or name one species in collisions.{name}.species."
            )


def _coulomb_keys(species: AllSpecies, collisions: Mapping[str, Collisions]) -> Iterator[str]:
    for name, table in collisions.items():
        if table.coulomb_logarithm and not table.is_coulomb:
            yield f'collisions.{name}.coulomb_logarithm: it serves only rate = "coulomb". Remove the key.'
        for key in ("ion_charge", "ion_density"):
            if getattr(table, key) is not None and not (table.is_coulomb and table.background):
                yield (
                    f'collisions.{name}.{key}: it serves only rate = "coulomb" with background = true. '
                    "Remove the key."
                )
        neutral = [one for one in table.species if one in species and not species[one].charge]
        if table.is_coulomb and neutral:
            yield f"collisions.{name}.rate: {neutral[0]} have no charge, so give a formula for the rate."


def _no_dissipation_backwards(
    species: AllSpecies, collisions: Mapping[str, Collisions], scheme: Scheme
) -> Iterator[str]:
    rates = [*(table.rate for table in collisions.values()), *(one.relaxation for one in species.values())]
    rates += [one.loss for one in species.values()]
    if scheme.order == 4 and (keys := [rate.key for rate in rates if acts(rate)]):
        yield (
            f"scheme.order: order 4 has a substep backwards in time, which {' and '.join(keys)} would make "
            "unstable. Set scheme.order = 2."
        )


COLLISION_RULES = (_partners, _coulomb_keys, _no_dissipation_backwards)
