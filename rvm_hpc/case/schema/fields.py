"""[fields] and [external]: the initial E and B, and those that are imposed from outside."""

from typing import Annotated

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.schema.table import SPACE, FormulaOf, In, Table

Initial = Annotated[Formula | None, FormulaOf(SPACE)]
Imposed = Annotated[Formula | None, FormulaOf(SPACE, "t")]
_ELECTRIC, _MAGNETIC = In("electric field"), In("magnetic field")


class Fields(Table):
    Ex: Annotated[Initial, _ELECTRIC] = None
    Ey: Annotated[Initial, _ELECTRIC] = None
    Ez: Annotated[Initial, _ELECTRIC] = None
    Bx: Annotated[Initial, _MAGNETIC] = None
    By: Annotated[Initial, _MAGNETIC] = None
    Bz: Annotated[Initial, _MAGNETIC] = None


class External(Table):
    Ex: Annotated[Imposed, _ELECTRIC] = None
    Ey: Annotated[Imposed, _ELECTRIC] = None
    Ez: Annotated[Imposed, _ELECTRIC] = None
    Bx: Annotated[Imposed, _MAGNETIC] = None
    By: Annotated[Imposed, _MAGNETIC] = None
    Bz: Annotated[Imposed, _MAGNETIC] = None
