"""What a history holds. A new diagnostic is one file here and one entry in `DIAGNOSTICS`."""

from collections.abc import Callable, Iterable

from rvm_hpc.case import Case
from rvm_hpc.solver.diagnostics import (
    averages,
    fields,
    followed,
    light,
    moments,
    probes,
    spectrum,
    totals,
    walls,
)
from rvm_hpc.solver.diagnostics.quantity import Quantity

DIAGNOSTICS: list[Callable[[Case], Iterable[Quantity]]] = [
    totals.quantities,
    fields.quantities,
    moments.quantities,
    spectrum.quantities,
    probes.quantities,
    walls.quantities,
    light.quantities,
    followed.quantities,
    averages.quantities,
]


def quantities(case: Case) -> list[Quantity]:
    """Every dataset of the case's history but the coordinates."""
    return [quantity for diagnostic in DIAGNOSTICS for quantity in diagnostic(case)]
