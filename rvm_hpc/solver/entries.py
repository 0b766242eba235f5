"""Which entries a case's budget has."""

from rvm_hpc.case import Case
from rvm_hpc.solver.advection.emission import EMITTED
from rvm_hpc.solver.budget import STANDING_ENTRIES, Entry
from rvm_hpc.solver.fields.terms import field_terms_of
from rvm_hpc.solver.operators import operators_of


def budget_entries(case: Case) -> list[Entry]:
    """In the order of the history, and each only once, though several parts may add to it."""
    of_terms = [entry for term in field_terms_of(case) for entry in term.entries]
    of_operators = [entry for operator in operators_of(case) for entry in operator.entries]
    emitted = EMITTED if case.emission else ()
    return list(dict.fromkeys([*STANDING_ENTRIES, *of_terms, *emitted, *of_operators]))
