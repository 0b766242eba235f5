"""Given currents: the antenna's and the lasers'. Their transverse part joins J at each stage."""

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.lasers import beams
from rvm_hpc.numerics.parity import SOURCES, parities
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import ANTENNA_WORK, FieldTerm


class Antennas(FieldTerm):
    entries = (ANTENNA_WORK,)

    def __init__(self, context: Context, fields: Fields, budget: Budget) -> None:
        super().__init__(context, fields, budget)
        case, basis = context.case, fields.basis
        self._basis, self._formulas = basis, case.antenna
        self._where = {name: x[:, None] for name, x in context.mesh.coordinates(basis.rows).items()}
        self._parities = parities(case, *SOURCES[1:])
        self._beams = []
        for beam in beams(case):
            rows = np.flatnonzero(beam.covers(self._where["x"]))
            self._beams.append((beam, rows, {name: x[rows, 0] for name, x in self._where.items()}))

    @staticmethod
    def applies_to(case: Case) -> bool:
        return bool(case.antenna or case.laser)

    def add_current(self, modes: np.ndarray, times: np.ndarray) -> None:
        current = np.zeros((len(self._basis.rows), len(times), 3))
        with self._basis.evaluating():
            for name, formula in self._formulas.items():
                current[..., "xyz".index(name[1])] = formula(**self._where, t=times)
            for beam, rows, where in self._beams:
                current[rows] += beam.current(where, times)
        flat = current.reshape(len(current), 3 * len(times))
        modes += self._basis.to_modes(flat, self._parities * len(times)).reshape(modes.shape)
