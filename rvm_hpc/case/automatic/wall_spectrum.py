"""The limits that `output.wall_spectrum` sets on the cells.

Ions keep their spread of energy as they fall through a sheath, so f becomes a thin sheet in x and px. A grid
that is too coarse for it still gives their flux and mean energy, but puts false peaks into their spectrum.
"""

from collections.abc import Iterator
from math import sqrt

from rvm_hpc.case.automatic.box import fall_of_potential
from rvm_hpc.case.automatic.limits import Limit, limit
from rvm_hpc.case.automatic.scales import Scales, SpeciesScales


def space_limits(scales: Scales) -> Iterator[Limit]:
    for one in scales.charged:
        if fall := _fall(scales, one):
            # By Child's law the field at a wall grows as the fourth root of the fall.
            thermal = max(scales.charged, key=lambda other: other.speed[0]).temperature
            force = 0.8 * thermal / scales.debye_length * (fall / thermal) ** 0.25
            yield limit(_detail(scales, one, fall) / 4, force, _reason(one))


def momentum_limits(scales: Scales, one: SpeciesScales) -> Iterator[Limit]:
    if fall := _fall(scales, one):
        yield limit(_detail(scales, one, fall) / 3, sqrt(2 * one.species.mass * fall), _reason(one))


def _fall(scales: Scales, one: SpeciesScales) -> float:
    """The energy that a sheath gives to a species that it attracts, if its spectrum is wanted. Else 0."""
    case = scales.case
    if not (case.output.wall_spectrum and scales.charged and "absorbing" in case.ends_of(one.name)):
        return 0.0
    fastest = max(scales.charged, key=lambda other: other.speed[0])
    if scales.lasers or scales.is_semi_implicit or fastest.species.charge * one.species.charge >= 0:
        return 0.0
    return abs(one.species.charge) * fall_of_potential(scales, one)


def _detail(scales: Scales, one: SpeciesScales, fall: float) -> float:
    """The least difference of energy to resolve: the width of a bin, or half the temperature."""
    options = scales.case.output.spectrum_at_walls
    return float(max(one.lowest_temperature / 2, options.get("max", fall) / options["bins"]))


def _reason(one: SpeciesScales) -> str:
    return f"the spectrum of {one.name} at a wall"
