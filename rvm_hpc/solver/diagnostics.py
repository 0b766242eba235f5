"""What a history holds. A new quantity is one entry in `quantities`.

Units are those of the reference plasma (charge e, mass m, density n, frequency wp), with u the unit of
velocity and L = u/wp that of length.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.kernels.sums import KINETIC, NEGATIVE, SQUARES
from rvm_hpc.solver.row import Row
from rvm_hpc.solver.state import DAMPED, EXTERNAL_WORK


@dataclass(frozen=True)
class Quantity:
    name: str
    meaning: str
    unit: str
    axes: tuple[str, ...]
    compute: Callable[[Row], Any]


def _kinetic_energy(row: Row) -> np.ndarray:
    return row.state.row_totals[:, KINETIC] * row.masses * row.node_volumes


def total_energy(row: Row) -> float:
    return row.field_energy(0) + row.field_energy(1) + float(_kinetic_energy(row).sum())


def _energy_error(row: Row) -> float:
    budget = row.state.row_budget
    return float(total_energy(row) - row.state.first_energy + budget[DAMPED] - budget[EXTERNAL_WORK])


def quantities(case: Case) -> list[Quantity]:
    """Every dataset of the case's history but the coordinates."""
    space, directions = tuple("xyz"[: case.space.dims]), "xyz"[: case.momentum_dims]
    count = f"n L^{case.space.dims}"
    energy = f"m u^2 {count}"
    found = []

    def add(axes: tuple[str, ...], name: str, unit: str, meaning: str, compute: Callable[[Row], Any]) -> None:
        found.append(Quantity(name, meaning, unit, axes, compute))

    # fmt: off
    total = partial(add, ("time",))
    total("electric_energy", energy, "integral of |E|^2/2",
          lambda row: row.field_energy(0))
    total("magnetic_energy", energy, "integral of c^2 |B|^2/2, without the guide field",
          lambda row: row.field_energy(1))
    total("total_energy", energy, "electric, magnetic and kinetic energy",
          total_energy)
    total("damped_energy", energy, "field energy that the scheme has removed on purpose",
          lambda row: float(row.state.row_budget[DAMPED]))
    total("external_work", energy, "work done by the external fields",
          lambda row: float(row.state.row_budget[EXTERNAL_WORK]))
    total("energy_error", energy, "total_energy + damped_energy - external_work, less its first value",
          _energy_error)
    total("gauss_residual", "e n", "largest absolute value of div E less the charge density",
          Row.gauss_residual)

    each = partial(add, ("time", "species"))
    each("kinetic_energy", energy, "integral of m f |p|^2/(gamma + 1)",
         _kinetic_energy)
    each("particles", count, "integral of f",
         lambda row: row.state.row_moments[:, 0, 0].real * row.box_volumes)
    each("restored_particles", count, "absolute amounts put back after each interpolation, summed",
         lambda row: row.state.restored * row.node_volumes)
    each("l2_norm", f"n (L^{case.space.dims}/u^{case.momentum_dims})^(1/2)",
         "root of the integral of f^2, as the last kick left f",
         lambda row: np.sqrt(row.state.row_totals[:, SQUARES] * row.node_volumes))
    each("negative_particles", count, "integral of max(-f, 0), as the last kick left f",
         lambda row: row.state.row_totals[:, NEGATIVE] * row.node_volumes)

    field = partial(add, ("field_time", *space))
    for name in case.field_names:
        axis = "xyz".index(name[1])
        if name[0] == "E":
            field(name, "m u wp/e", f"electric field along {name[1]}",
                  partial(Row.electric, axis=axis))
        else:
            field(name, "m wp/e", f"magnetic field along {name[1]}, with the guide field",
                  partial(Row.magnetic, axis=axis))

    moment = partial(add, ("field_time", "species", *space))
    moment("density", "n", "integral of f over momentum",
           Row.density)
    for axis, letter in enumerate(directions):
        moment(f"J{letter}", "e n u", f"integral of q v{letter} f over momentum",
               partial(Row.current, axis=axis))
    if case.output.pressure:
        for (i, a), (j, b) in combinations_with_replacement(enumerate(directions), 2):
            moment(f"P{a}{b}", "m n u^2", f"integral of m p{a} v{b} f over momentum",
                   partial(Row.pressure, i=i, j=j))
    # fmt: on
    return found
