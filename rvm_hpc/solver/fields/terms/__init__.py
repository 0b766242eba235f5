"""Field terms: what a case adds to its plasma's own fields.

A new one is a file here and an entry in `FIELD_TERMS`.
"""

from rvm_hpc.case import Case
from rvm_hpc.solver.fields.terms.absorber import Absorber
from rvm_hpc.solver.fields.terms.antennas import Antennas
from rvm_hpc.solver.fields.terms.base import FieldTerm
from rvm_hpc.solver.fields.terms.body_forces import BodyForces
from rvm_hpc.solver.fields.terms.conductors import Conductors
from rvm_hpc.solver.fields.terms.external import ExternalFields
from rvm_hpc.solver.fields.terms.return_current import ReturnCurrent
from rvm_hpc.solver.fields.terms.tangential import TangentialField

FIELD_TERMS: list[type[FieldTerm]] = [
    ExternalFields,
    Conductors,
    TangentialField,
    Antennas,
    Absorber,
    ReturnCurrent,
    BodyForces,
]


def field_terms_of(case: Case) -> list[type[FieldTerm]]:
    return [term for term in FIELD_TERMS if term.applies_to(case)]
