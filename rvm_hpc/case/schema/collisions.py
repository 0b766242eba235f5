"""[collisions.NAME]: a model of collisions within a species, between two, or with a background."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, NoReturn

from pydantic import BeforeValidator, ValidationInfo, WrapValidator

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.formulas.readings import LOCAL_READINGS
from rvm_hpc.case.formulas.scope import Scope
from rvm_hpc.case.schema.table import LOCAL, NOT_NEGATIVE, SPACE, FormulaOf, In, Table
from rvm_hpc.case.values import Flag, Positive, as_list, one_of, text
from rvm_hpc.errors import CaseError


def _partners(value: Any) -> list[str]:
    names = [text(name) for name in as_list(value)]
    if not 1 <= len(names) <= 2:
        raise ValueError(f"there are {len(names)} names. Give one, or two, and a table for each other pair.")
    return list(dict.fromkeys(names))


class CoulombFormula(Formula):
    """Stands for `rate = "coulomb"`, whose value needs the charges and masses of both partners."""

    def __init__(self, key: str, scope: Scope) -> None:
        super().__init__(key, "0", scope)
        self.text, self.variables = "coulomb", frozenset({"density", "temperature"})

    def __call__(self, **values: Any) -> NoReturn:
        raise CaseError(f'{self.key}: "coulomb" cannot be used here. Give the rate that `check` shows.')


def _or_coulomb(value: Any, read: Callable[[Any], Formula], info: ValidationInfo) -> Formula:
    """The rate: "coulomb", unless a parameter has that name, or else a formula."""
    assert info.context is not None
    word, scope = (value.text if isinstance(value, Formula) else str(value)).strip(), info.context["scope"]
    if word.lower() != "coulomb" or word in scope.constants:
        return read(value)
    if scope.units is None and not scope.has_faulty_units:
        raise ValueError(
            '"coulomb" needs laboratory units. Add [units] with the reference density, or give the rate as '
            'a formula such as "0.01 * density / temperature^1.5".'
        )
    return CoulombFormula(f"{info.context['key']}.rate", scope)


class Collisions(Table):
    species: Annotated[tuple[str, ...], BeforeValidator(_partners)]
    operator: Annotated[str, one_of("landau", "dougherty", "bgk")] = "dougherty"
    rate: Annotated[
        Formula,
        FormulaOf(SPACE, "t", LOCAL, readings=LOCAL_READINGS),
        In("rate"),
        NOT_NEGATIVE,
        WrapValidator(_or_coulomb),
    ]
    background: Flag = False
    coulomb_logarithm: Positive | None = None
    ion_charge: Annotated[Positive | None, In("charge")] = None
    ion_density: Annotated[Formula | None, FormulaOf(SPACE), In("density")] = None

    def following_defaults(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        return {"operator": "landau" if self.is_coulomb else "dougherty"}

    @property
    def is_coulomb(self) -> bool:
        return isinstance(self.rate, CoulombFormula)

    @property
    def is_exchange(self) -> bool:
        """Whether the first species exchanges momentum with a second one, or with a background."""
        return self.background or len(self.species) == 2
