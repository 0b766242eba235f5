"""Given currents: the antenna's and the lasers'. Their transverse part joins J at each stage."""

from collections.abc import Sequence

import numpy as np

from rvm_hpc.errors import CaseError, stopped_at
from rvm_hpc.numerics.lasers import beams
from rvm_hpc.numerics.maxwell import Interval
from rvm_hpc.numerics.parity import SOURCES, parities
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.budget import Counts, Entry
from rvm_hpc.solver.context import Context

ANTENNA_WORK = Entry(
    "antenna_work", "energy that the antenna and the lasers have given", Counts.ENERGY_GAINED
)


class Antennas:
    def __init__(self, context: Context, basis: Basis) -> None:
        case = context.case
        self._basis, self._formulas = basis, case.antenna
        self._where = {name: x[:, None] for name, x in context.mesh.coordinates(basis.rows).items()}
        self._parities = parities(case, *SOURCES[1:])
        self._beams = []
        for beam in beams(case):
            rows = np.flatnonzero(beam.covers(self._where["x"]))
            self._beams.append((beam, rows, {name: x[rows, 0] for name, x in self._where.items()}))

    def fill(self, modes: np.ndarray, intervals: Sequence[Interval], time: float) -> None:
        """Fill `modes` (modes, stages, axis) with J at the times of two intervals that start at `time`.

        Where a scheme wants the mean over an interval, it gets the value at the middle.
        """
        first, second = intervals
        times = time + np.array([*first.times, *(first.length + offset for offset in second.times)])
        current = np.zeros((len(self._basis.rows), len(times), 3))
        try:
            with self._basis.evaluating():
                for name, formula in self._formulas.items():
                    current[..., "xyz".index(name[1])] = formula(**self._where, t=times)
                for beam, rows, where in self._beams:
                    current[rows] += beam.current(where, times)
        except CaseError as error:
            raise (stopped_at(time, error) if time else error) from None
        flat = current.reshape(len(current), 3 * len(times))
        modes[...] = self._basis.to_modes(flat, self._parities * len(times)).reshape(modes.shape)
