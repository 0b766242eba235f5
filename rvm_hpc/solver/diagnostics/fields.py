"""The fields, and each species' density and current."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.numerics.maxwell import ELECTRIC
from rvm_hpc.numerics.parity import ELECTRIC_FIELD, MAGNETIC_FIELD, parities
from rvm_hpc.solver.advection.canonical import CanonicalAdvection
from rvm_hpc.solver.diagnostics.quantity import Quantity, over_space
from rvm_hpc.solver.diagnostics.whole_step import WholeStep


def electric_and_magnetic(now: WholeStep) -> np.ndarray:
    """Ex to Bz as they are reported, with the induced E and the guide field: (6, the basis' rows)."""
    fields = now.fields
    electric = now.basis.modes.from_frames(fields.recorded[:, :, ELECTRIC] + fields.induced)
    magnetic = fields.magnetic(fields.recorded) if now.case.momentum_dims > 1 else np.zeros_like(electric)
    values = now.basis.to_points(
        np.hstack([electric, magnetic]),
        parities(now.case, *ELECTRIC_FIELD, *MAGNETIC_FIELD),
    ).T
    values[:3] += fields.line
    values[3:] += fields.guide_field[:, None]
    return values


def _component(now: WholeStep, index: int) -> np.ndarray:
    return now.once(electric_and_magnetic)[index].copy()


def _potential(now: WholeStep, axis: int) -> np.ndarray:
    assert isinstance(now.advection, CanonicalAdvection)
    return now.advection.felt.at_rows[:, axis].copy()


def _density(now: WholeStep) -> np.ndarray:
    return now.advection.whole_step_moment(0) * now.cells[:, None]


def _current(now: WholeStep, axis: int) -> np.ndarray:
    return now.advection.whole_step_moment(1 + axis) * (now.cells * now.charges)[:, None]


def components(case: Case) -> Iterator[tuple[str, str, str, int]]:
    """The name, unit and meaning of each field that exists, and its place in `electric_and_magnetic`."""
    for name in case.field_names:
        letter, axis = name[0], name[1]
        if letter == "E":
            unit, meaning = "m u wp/e", f"electric field along {axis}"
        else:
            unit, meaning = "m wp/e", f"magnetic field along {axis}, with the guide field"
        yield name, unit, meaning, 3 * "EB".index(letter) + "xyz".index(axis)


def quantities(case: Case) -> Iterator[Quantity]:
    for name, unit, meaning, index in components(case):
        yield Quantity(name, unit, meaning, over_space(case), partial(_component, index=index))

    for index, axis in enumerate("yz"[: case.momentum_dims - 1] * case.scheme.is_canonical):
        meaning = f"vector potential along {axis}"
        yield Quantity(f"A{axis}", "m u/e", meaning, over_space(case), partial(_potential, axis=index))

    axes = over_space(case, "species")
    yield Quantity("density", "n", "integral of f over momentum", axes, _density)
    for index, axis in enumerate("xyz"[: case.momentum_dims]):
        meaning = f"integral of q v{axis} f over momentum"
        yield Quantity(f"J{axis}", "e n u", meaning, axes, partial(_current, axis=index))
