"""The fields at the nodes that are nearest to chosen points, at every step."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.solver.diagnostics.fields import components, electric_and_magnetic
from rvm_hpc.solver.diagnostics.quantity import Quantity
from rvm_hpc.solver.diagnostics.whole_step import WholeStep


def _own_probes(now: WholeStep) -> tuple[np.ndarray, np.ndarray]:
    """The probes that lie among the basis' rows, and where."""
    wanted, rows = now.mesh.probes, np.array(now.basis.rows, int)
    own = np.flatnonzero(np.isin(wanted, rows))
    return own, np.searchsorted(rows, wanted[own])


def _measure(now: WholeStep) -> np.ndarray:
    (own, places), fields = now.kept(_own_probes), np.zeros((6, len(now.case.output.probes)))
    fields[:, own] = now.once(electric_and_magnetic)[:, places]
    return now.add_up(fields)


def _component(now: WholeStep, index: int) -> np.ndarray:
    return now.once(_measure)[index].copy()


def quantities(case: Case) -> Iterator[Quantity]:
    for name, unit, meaning, index in components(case) if case.output.probes else ():
        yield Quantity(
            f"probe_{name}", unit, meaning, ("probe_time", "probe"), partial(_component, index=index)
        )
