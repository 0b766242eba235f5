"""[boundary]: the two ends of x, and the circuit that joins their walls."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.names import shown
from rvm_hpc.case.schema.table import FormulaOf, In, Table
from rvm_hpc.case.values import Real, as_list, one_of, plain_word

End = Annotated[str, one_of("absorbing", "reflecting", "reservoir", "open")]


def _both_ends(value: Any) -> Any:
    """The kinds of the left and the right end. A single name stands for both."""
    ends = as_list(value)
    if "periodic" in map(plain_word, ends):
        raise ValueError("a box without [boundary] is periodic. Remove the table.")
    if len(ends) not in (1, 2):
        raise ValueError(f'{shown(value)} is not two ends. Write ["absorbing", "reflecting"], say.')
    return ends[0], ends[-1]


def _at_both_ends(value: Any) -> Any:
    if len(values := as_list(value)) not in (1, 2):
        raise ValueError(f"{shown(value)} is not a value for each end. Give one for both, or a list of two.")
    return values[0], values[-1]


AtEnds = Annotated[tuple[Real, Real], BeforeValidator(_at_both_ends)]
Ends = Annotated[tuple[End, End], BeforeValidator(_both_ends)]


class Boundary(Table):
    x: Ends
    circuit: Annotated[str, one_of("grounded", "floating")] = "grounded"
    voltage: Annotated[Formula | None, FormulaOf("t"), In("voltage")] = None
    Ey: Annotated[AtEnds | None, In("electric field")] = None
    Ez: Annotated[AtEnds | None, In("electric field")] = None

    def following_defaults(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        """It is provisional, since `plasma.choices` may find that the walls should float."""
        return {"circuit": "grounded"}

    @classmethod
    def outdated_keys(cls, given: Mapping[str, Any], changed: set[str]) -> set[str]:
        is_floating = plain_word(given.get("circuit")) == "floating"
        return {"voltage"} if "circuit" in changed and is_floating else set()
