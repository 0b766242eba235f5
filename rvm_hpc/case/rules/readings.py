"""Rules for losses, and for formulas that read the plasma."""

from collections.abc import Iterator, Mapping

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.formulas.readings import kind_and_species
from rvm_hpc.case.schema import Collisions, Scheme
from rvm_hpc.case.schema.boundary import Boundary
from rvm_hpc.case.schema.species import AllSpecies


def _species_read(formula: Formula | None, wanted: str) -> list[str]:
    readings = map(kind_and_species, sorted(formula.readings if formula else ()))
    return [name for kind, name in readings if kind == wanted]


def _losses_that_are_read(species: AllSpecies, collisions: Mapping[str, Collisions]) -> Iterator[str]:
    own = [formula for one in species.values() for formula in (one.source, one.loss, one.relaxation)]
    for formula in filter(None, [*own, *(table.rate for table in collisions.values())]):
        for name in _species_read(formula, "lost"):
            if name not in species:  # its table is faulty, and has been reported
                continue
            if (loss := species[name].loss) is None:
                yield f"{formula.key}: lost({name}) is what species.{name}.loss removes. Add that key."
            elif formula.key.endswith(".loss") and _species_read(loss, "lost"):
                yield (
                    f"{formula.key}: it reads lost({name}), and species.{name}.loss reads lost(...) too. "
                    "Write one of them with density(...)."
                )


def _walls_that_are_read(species: AllSpecies, boundary: Boundary | None) -> Iterator[str]:
    for name, one in species.items():
        if boundary is None and _species_read(one.source, "wall_flux"):
            yield f"species.{name}.source: a periodic box has no wall_flux. Add walls, with boundary.x."


def _order_of_reading(species: AllSpecies, scheme: Scheme) -> Iterator[str]:
    for name, one in species.items():
        if scheme.order == 4 and one.source and one.source.readings:
            yield (
                f"scheme.order: species.{name}.source reads the plasma, which is done only to order 2. "
                "Set scheme.order = 2."
            )


READING_RULES = (_losses_that_are_read, _walls_that_are_read, _order_of_reading)
