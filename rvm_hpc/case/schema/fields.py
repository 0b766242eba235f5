"""[fields] and [external]: the initial E and B, and those that are imposed from outside."""

from typing import Annotated

from rvm_hpc.case.formula import Formula
from rvm_hpc.case.schema.table import SPACE, FormulaOf, Table

Initial = Annotated[Formula | None, FormulaOf(SPACE)]
Imposed = Annotated[Formula | None, FormulaOf(SPACE, "t")]


class Fields(Table):
    Ex: Initial = None
    Ey: Initial = None
    Ez: Initial = None
    Bx: Initial = None
    By: Initial = None
    Bz: Initial = None


class External(Table):
    Ex: Imposed = None
    Ey: Imposed = None
    Ez: Imposed = None
    Bx: Imposed = None
    By: Imposed = None
    Bz: Imposed = None
