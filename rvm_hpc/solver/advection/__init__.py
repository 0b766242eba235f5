"""Streaming: f moves in space, ∂f/∂t + v·∇ₓf = 0.

A new kind is an `Advection` and an entry in `ADVECTIONS`.
"""

from rvm_hpc.case import Case
from rvm_hpc.solver.advection.base import Advection
from rvm_hpc.solver.advection.canonical import CanonicalAdvection
from rvm_hpc.solver.advection.local import LocalAdvection
from rvm_hpc.solver.advection.spectral import SpectralAdvection

ADVECTIONS: dict[str, type[Advection]] = {"spectral": SpectralAdvection, "local": LocalAdvection}


def advection_of(case: Case) -> type[Advection]:
    return CanonicalAdvection if case.scheme.is_canonical else ADVECTIONS[case.scheme.streaming]
