"""In a box with walls: the potential, the charge that has crossed them, and the balance of charge."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.maxwell import ELECTRIC
from rvm_hpc.solver.advection.arrivals import arrived
from rvm_hpc.solver.diagnostics.quantity import Quantity, over_space
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.fields.terms.conductors import CROSSED_PARTICLES, SIDES


def _mean_field(now: WholeStep) -> float:
    return now.fields.mean_along_x(now.fields.recorded[:, :, ELECTRIC])


def _potential(now: WholeStep) -> np.ndarray:
    """A sine series that is 0 at both walls, and the line that the mean of Ex adds to it."""
    basis = now.basis
    modes = 1j * now.fields.recorded[:, :1, ELECTRIC] * basis.modes.inverse_wavenumber[:, None]
    return basis.to_points(modes)[:, 0] - now.once(_mean_field) * now.mesh.coordinates(basis.rows)["x"]


def _crossed_charge(now: WholeStep, side: int) -> np.ndarray:
    return now.budget.recorded[CROSSED_PARTICLES[side]] * now.charges


def _arrived(now: WholeStep, side: int) -> np.ndarray:
    return arrived(now.case, now.state)[side].copy()


def _charge_inside(now: WholeStep) -> float:
    return float(now.charges @ (now.advection.whole_step_counts * now.cells) * now.mesh.volume)


def charge_error(now: WholeStep) -> float:
    gained = np.sum(now.charges * now.budget.gained_particles())
    return float(_charge_inside(now) - now.budget.first_charge - gained)


def quantities(case: Case) -> Iterator[Quantity]:
    if case.boundary is None:
        return
    charge, potential = f"e n L^{case.space.dims}", "m u^2/e"
    for index, side in enumerate(SIDES):
        meaning = f"net charge that has left through the {side} wall"
        yield Quantity(
            f"{side}_wall_charge", charge, meaning, ("time", "species"), partial(_crossed_charge, side=index)
        )
        if case.output.wall_spectrum:
            meaning = f"particles that have reached the {side} wall so far, in each bin of energy and angle"
            axes, unit = ("field_time", "species", "wall_bin", "wall_angle"), f"n L^{case.space.dims}"
            yield Quantity(f"{side}_wall_spectrum", unit, meaning, axes, partial(_arrived, side=index))
    meaning = "charge inside and through the walls, less what sources added and its first value"
    yield Quantity("charge_error", charge, meaning, ("time",), charge_error)
    meaning = "potential of the right wall above the left"
    yield Quantity(
        "voltage", potential, meaning, ("time",), lambda now: -now.once(_mean_field) * now.mesh.length[0]
    )
    yield Quantity(
        "potential", potential, "electrostatic potential above the left wall", over_space(case), _potential
    )
