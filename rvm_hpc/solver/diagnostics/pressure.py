"""The pressure tensor, m ∫ pᵢ vⱼ f."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.solver.diagnostics.quantity import Quantity, over_space
from rvm_hpc.solver.diagnostics.whole_step import WholeStep


def _tensor(now: WholeStep) -> np.ndarray:
    return now.integrate(lambda p, v: p[:, None] * v)


def _component(now: WholeStep, i: int, j: int) -> np.ndarray:
    return now.once(_tensor)[:, i, j] * now.masses[:, None]


def quantities(case: Case) -> Iterator[Quantity]:
    if case.output.pressure:
        for (i, a), (j, b) in combinations_with_replacement(enumerate("xyz"[: case.momentum_dims]), 2):
            meaning, axes = f"integral of m p{a} v{b} f over momentum", over_space(case, "species")
            yield Quantity(f"P{a}{b}", "m n u^2", meaning, axes, partial(_component, i=i, j=j), needs_f=True)
