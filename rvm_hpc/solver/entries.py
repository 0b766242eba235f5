"""Which entries a case's budget has."""

from rvm_hpc.case import Case
from rvm_hpc.solver.budget import Entry
from rvm_hpc.solver.fields.conductors import WALL_ENTRIES
from rvm_hpc.solver.fields.solver import FieldSolver
from rvm_hpc.solver.operators import operators_of


def budget_entries(case: Case) -> list[Entry]:
    of_operators = (entry for operator in operators_of(case) for entry in operator.entries)
    return list(
        dict.fromkeys([*FieldSolver.ENTRIES, *(WALL_ENTRIES if case.boundary else ()), *of_operators])
    )
