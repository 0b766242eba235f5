"""The step and the size of the momentum grids, in a run that may change them."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.solver.diagnostics.quantity import Quantity
from rvm_hpc.solver.following import follows


def quantities(case: Case) -> Iterator[Quantity]:
    if follows(case):
        yield Quantity("time_step", "1/wp", "length of the next step", ("time",), lambda now: now.clock.dt)
        yield Quantity(
            "momentum_nodes",
            "",
            "number of nodes in the momentum grid",
            ("time", "species"),
            lambda now: np.array([one.grid.size for one in now.advection.species], float),
        )
