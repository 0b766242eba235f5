"""How fast the fields can move each species towards the faces of its momentum box."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from rvm_hpc.errors import CaseError
from rvm_hpc.solver.diagnostics.fields import electric_and_magnetic
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.following.axis import OCCUPIED

_KICKS_AT_ONCE = 16


def outward_accelerations(now: WholeStep, drifts: np.ndarray, steps: int) -> np.ndarray:
    """The largest wherever each species is, for particles with its `drifts` (species, axes). Collective.

    They are (in the coming kick or in any of so many `steps`, species, axes, towards the low face or the
    high). Only the given forces are foreseen: the plasma's own are taken to stay as they are.
    """
    dims, own = now.case.momentum_dims, now.once(electric_and_magnetic)
    counts = now.advection.whole_step_moment(0)
    is_present = counts > OCCUPIED * now.world.largest_of(counts.max(axis=1, initial=0.0))[:, None]
    # For each species, the matrix that takes E and B to q(E + v × B)/m.
    lorentz = [
        ratio * np.hstack([np.eye(3), np.cross(np.pad(drift, (0, 3 - dims)), np.eye(3)).T])[:dims]
        for drift, ratio in zip(drifts, now.charges / now.masses, strict=True)
    ]
    largest = np.zeros((2, len(drifts), dims, 2))
    for number, (external, of_species) in enumerate(_given_forces(now, steps)):
        for index, (matrix, where) in enumerate(zip(lorentz, is_present, strict=True)):
            along = matrix @ (own + external)[..., where] + of_species[index][..., where]
            pairs = np.stack([-along.min(axis=(0, 2), initial=0.0), along.max(axis=(0, 2), initial=0.0)], 1)
            span = largest[min(number, 1) :, index]
            np.maximum(span, pairs, out=span)
    return now.world.largest_of(largest)


def _given_forces(now: WholeStep, steps: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The external E and B as (kicks, 6, rows), and each species' acceleration as (kicks, axes, rows).

    They are at the coming kick, and then at a few of the later ones at a time.
    """
    own = [one.acceleration or () for one in now.case.species.values()]
    formulas, rows = now.case.external, now.basis.rows
    varies = any("t" in formula.variables for formula in chain(formulas.values(), *own))
    kicks = now.time + now.clock.dt * (np.arange(steps if varies else 1) + 0.5)
    where = now.mesh.coordinates(rows) if formulas or any(own) else {}
    for times in np.split(kicks, range(1, len(kicks), _KICKS_AT_ONCE)):
        fields = np.zeros((len(times), 6, len(rows)))
        for name, formula in formulas.items():
            # The run may end before a formula fails, and a Python callable may take only one time at once.
            with suppress(CaseError):
                values = formula(**where, t=times[:, None] if len(times) > 1 else times[0])
                fields[:, 3 * "EB".index(name[0]) + "xyz".index(name[1])] = values
        accelerations = np.zeros((len(own), len(times), now.case.momentum_dims, len(rows)))
        for components, values in zip(own, accelerations, strict=True):
            for axis, formula in enumerate(components):
                with suppress(CaseError):
                    values[:, axis] = formula(**where, t=times[:, None] if len(times) > 1 else times[0])
        yield fields, accelerations
