"""A simulation's beginning at t = 0, from the formulas of its case."""

from collections.abc import Iterator

import numpy as np

from rvm_hpc.backend.distribution import Distribution
from rvm_hpc.case.names import MOMENTUM_AXES
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.canonical import on_grid
from rvm_hpc.solver.context import Context
from rvm_hpc.solver.fields.initial import background_charge, initial_fields
from rvm_hpc.solver.single_precision import refuse_extreme_peak
from rvm_hpc.solver.stepper import Stepper

_POINTS_AT_ONCE = 2**15  # of f
_CLEARLY_NEGATIVE = 1e-3  # of the largest f


class FromFormulas:
    """A `Beginning`."""

    time = 0.0

    def fill_particles(self, stepper: Stepper) -> None:
        set_up_for_f(stepper, [_fill_distribution(stepper.context, one) for one in stepper.advection.species])

    def fill_fields(self, stepper: Stepper, charge: np.ndarray) -> None:
        context, fields = stepper.context, stepper.fields
        fields.background[:] = background_charge(context.case, fields.basis, charge)
        fields.at_kick[:], fields.guide_field[:] = initial_fields(
            context, fields.basis, charge + fields.background
        )


def set_up_for_f(stepper: Stepper, gyration_factors: list[float]) -> None:
    """Fit the kick and the fields to the f that a run begins with. Collective."""
    clock = stepper.context.clock
    stepper.work.gyration_factors[:] = gyration_factors
    if stepper.substeps(clock.dt, clock.next_dt)[0].kick.corrects_exb:
        for index, factor in enumerate(gyration_factors):
            stepper.acceleration.correct_exb_drift(index, factor)
    stepper.field_model.see_initial_f(stepper.advection.species)
    for term in stepper.field_terms:
        term.see_initial_f(stepper.advection.species)


def gyration_factor(context: Context, species: Distribution, by_column: np.ndarray) -> float:
    """g, from f's sums over this rank's rows. Collective.

    The species' current turns about B at g qB/m. In V momentum dimensions, g² = ⟨(1 − 2v²/Vc²)/γ²⟩.
    """
    if not species.inverse_c2:
        return 1.0
    sums = np.zeros(2)
    for columns, momenta in species.grid.slabs():
        p_over_c_squared = np.ravel(sum(p**2 for p in momenta)) * species.inverse_c2
        gamma_squared = 1 + p_over_c_squared
        weight = (1 - 2 / len(momenta) * p_over_c_squared / gamma_squared) / gamma_squared
        with np.errstate(over="ignore"):  # an f that is too large is refused later
            sums += (by_column[columns] * weight).sum(), by_column[columns].sum()
    context.world.sum_in_place(sums)
    weighted, particles = sums
    return float(np.sqrt(max(weighted / particles, 0))) if particles > 0 else 1.0


def _fill_distribution(context: Context, species: Distribution) -> float:
    """Evaluate this rank's rows of f, and return the species' `gyration_factor`. Collective."""
    world, by_column = context.world, np.zeros(species.grid.size)
    lowest = highest = 0.0
    with world.together(), np.errstate(over="ignore"):  # an f that is too large is refused below
        for rows, columns, values in _in_pieces(context, species):
            species.f.write(rows, columns, values)
            lowest, highest = min(lowest, values.min()), max(highest, values.max())
            if species.inverse_c2:
                by_column[columns] += values.sum(axis=0)
    lowest, highest = min(world.allgather(lowest)), max(world.allgather(highest))
    if lowest < -_CLEARLY_NEGATIVE * highest:
        raise CaseError(
            f"{species.description.f.key} is negative: it falls to {lowest:.3g}, where its largest value "
            f"is {highest:.3g}. Check its sign, and keep any perturbation smaller than what it perturbs."
        )
    refuse_extreme_peak(context.case, species.description.f.key, highest)
    return gyration_factor(context, species, by_column)


def _in_pieces(context: Context, species: Distribution) -> Iterator[tuple[slice, slice, np.ndarray]]:
    """The formula's values at many rows and a few px at a time, so that its factors in p serve many rows."""
    mesh, grid = context.mesh, species.grid
    formula = on_grid(context.case, species.description, species.description.f)
    plane = grid.size // grid.shape[0]  # the columns that have one px
    row_count = max(1, min(_POINTS_AT_ONCE // plane, len(species.rows)))
    plane_count = max(1, _POINTS_AT_ONCE // (plane * row_count))
    for row in range(0, len(species.rows), row_count):
        rows = species.rows[row : row + row_count]
        where = {name: x.reshape(-1, *(1,) * len(grid.shape)) for name, x in mesh.coordinates(rows).items()}
        for first in range(0, grid.shape[0], plane_count):
            axes = [grid.axes[0][first : first + plane_count], *grid.axes[1:]]
            momenta = dict(zip(MOMENTUM_AXES, np.ix_(*axes), strict=False))
            values = np.broadcast_to(formula(**where, **momenta), (len(rows), *map(len, axes)))
            columns = slice(first * plane, (first + len(axes[0])) * plane)
            yield slice(row, row + len(rows)), columns, values.reshape(len(rows), -1)
