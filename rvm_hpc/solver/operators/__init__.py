"""Local operators, such as collisions and sources. A new one is a file here and an entry in `OPERATORS`."""

from rvm_hpc.case import Case
from rvm_hpc.solver.operators.base import LocalOperator
from rvm_hpc.solver.operators.collisions import Collide
from rvm_hpc.solver.operators.reactions import Reactions
from rvm_hpc.solver.operators.relaxation import Relaxation
from rvm_hpc.solver.operators.source import Source

OPERATORS: list[type[LocalOperator]] = [Source, Reactions, Relaxation, Collide]


def operators_of(case: Case) -> list[type[LocalOperator]]:
    return [operator for operator in OPERATORS if operator.applies_to(case)]
