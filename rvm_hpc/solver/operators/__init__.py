"""Local operators, such as collisions and sources. A new one is a file here and an entry in `OPERATORS`."""

from rvm_hpc.case import Case
from rvm_hpc.solver.operators.base import LocalOperator

OPERATORS: list[type[LocalOperator]] = []


def operators_of(case: Case) -> list[type[LocalOperator]]:
    return [operator for operator in OPERATORS if operator.applies_to(case)]
