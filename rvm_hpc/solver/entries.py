"""Which entries a case's budget has."""

from rvm_hpc.case import Case
from rvm_hpc.solver.budget import Entry
from rvm_hpc.solver.fields.absorber import ABSORBED
from rvm_hpc.solver.fields.antennas import ANTENNA_WORK
from rvm_hpc.solver.fields.conductors import WALL_ENTRIES
from rvm_hpc.solver.fields.solver import FieldSolver
from rvm_hpc.solver.operators import operators_of


def budget_entries(case: Case) -> list[Entry]:
    of_operators = (entry for operator in operators_of(case) for entry in operator.entries)
    of_light = [ANTENNA_WORK] * bool(case.antenna or case.laser) + [ABSORBED] * bool(case.absorber)
    of_walls = WALL_ENTRIES if case.boundary else ()
    return list(dict.fromkeys([*FieldSolver.ENTRIES, *of_walls, *of_light, *of_operators]))
