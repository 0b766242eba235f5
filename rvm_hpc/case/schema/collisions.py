"""[collisions.NAME]: a model of collisions within a species, between two, or with a background."""

from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

from rvm_hpc.case.formula import Formula
from rvm_hpc.case.schema.table import LOCAL, NOT_NEGATIVE, SPACE, FormulaOf, Table
from rvm_hpc.case.values import Flag, as_list, one_of, text


def _partners(value: Any) -> list[str]:
    names = [text(name) for name in as_list(value)]
    if not 1 <= len(names) <= 2:
        raise ValueError(f"there are {len(names)} names. Give one, or two, and a table for each other pair.")
    return list(dict.fromkeys(names))


def _not_coulomb(value: Any, info: ValidationInfo) -> Any:
    assert info.context is not None
    word = value.strip() if isinstance(value, str) else ""
    if word.lower() == "coulomb" and word not in info.context["scope"].constants:
        raise ValueError(
            '"coulomb" needs laboratory units, which a case cannot have yet. Give the rate as a number, '
            'or as a formula such as "0.01 * density / temperature^1.5".'
        )
    return value


class Collisions(Table):
    species: Annotated[tuple[str, ...], BeforeValidator(_partners)]
    operator: Annotated[str, one_of("dougherty", "bgk")] = "dougherty"
    rate: Annotated[Formula, FormulaOf(SPACE, "t", LOCAL), BeforeValidator(_not_coulomb), NOT_NEGATIVE]
    background: Flag = False

    @property
    def is_exchange(self) -> bool:
        """Whether the first species gives momentum to anything else."""
        return self.background or len(self.species) == 2
