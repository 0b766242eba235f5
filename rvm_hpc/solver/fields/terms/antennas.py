"""Given currents: the antenna's and the lasers'. Their transverse part joins J at each stage."""

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.laser_current import LaserCurrent
from rvm_hpc.numerics.lasers import beams
from rvm_hpc.numerics.parity import SOURCES, parities
from rvm_hpc.solver.basis.base import Basis
from rvm_hpc.solver.budget import Budget
from rvm_hpc.solver.cell_means import Amplitude
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.stored import Fields
from rvm_hpc.solver.fields.terms.base import ANTENNA_WORK, FieldTerm


class Antennas(FieldTerm):
    entries = (ANTENNA_WORK,)

    def __init__(self, context: Context, fields: Fields, budget: Budget) -> None:
        super().__init__(context, fields, budget)
        self._where = context.mesh.coordinates(fields.basis.rows)
        self._antenna = AntennaCurrent(context, fields.basis)
        self._beams = beams(context.case)
        self._lasers = []  # the points at which each has a current, and that current
        for beam in self._beams:
            points = np.flatnonzero(beam.covers(self._where["x"]))
            current = LaserCurrent(beam, {axis: values[points] for axis, values in self._where.items()})
            self._lasers.append((points, current))

    @staticmethod
    def applies_to(case: Case) -> bool:
        return bool(case.antenna or case.laser)

    def start(self, first_kick: float) -> None:
        for beam in self._beams:
            beam.refuse_opaque_start()

    def add_current(self, modes: np.ndarray, times: np.ndarray) -> None:
        case, basis = self.context.case, self.fields.basis
        updates_in_a_step = 1 if case.scheme.order == 1 else 2
        current = self._antenna(times)
        with basis.evaluating():
            for points, laser in self._lasers:
                current[points] += laser(times, interval=self.context.clock.dt / updates_in_a_step)
        side_by_side = current.reshape(len(current), 3 * len(times))
        modes += basis.to_modes(side_by_side, parities(case, *SOURCES[1:]) * len(times)).reshape(modes.shape)


class AntennaCurrent:
    """The J of [antenna] at the rows of a basis. A sheet thinner than a cell keeps its surface current."""

    def __init__(self, context: Context, basis: Basis) -> None:
        where, world = context.mesh.coordinates(basis.rows), context.world if basis.is_on_blocks else None
        self._rows = len(basis.rows)
        self._components = {
            "xyz".index(name[1]): Amplitude(formula, context.case, where, world)
            for name, formula in context.case.antenna.items()
        }

    def __call__(self, times: np.ndarray) -> np.ndarray:
        """As (rows, times, axis). Collective."""
        current = np.zeros((self._rows, len(times), 3))
        for axis, component in self._components.items():
            current[..., axis] = component.at(times)
        return current
