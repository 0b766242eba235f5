"""The rates of collisions and reactions that follow the plasma, at its present density and temperature."""

from typing import NamedTuple

import numpy as np

from rvm_hpc.case.automatic.scales import Scales, scales_if_known
from rvm_hpc.case.names import DENSITY_NAMES, TEMPERATURE_NAMES
from rvm_hpc.case.schema import Collisions
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.resolution.look import look


class PresentRate(NamedTuple):
    key: str
    table: Collisions | None  # None for a relaxation, a loss or a source
    first: float  # in the initial plasma
    rate: float


def first_scales(now: WholeStep) -> Scales | None:
    """None unless some rate follows the plasma."""
    local = {*DENSITY_NAMES, *TEMPERATURE_NAMES}
    if any(one.text == "coulomb" or one.readings or one.variables & local for one in now.case.formulas()):
        return scales_if_known(now.case)
    return None


def present_rates(now: WholeStep) -> list[PresentRate]:
    """At each species' highest density and its mean temperature. Collective."""
    if not (first := now.kept(first_scales)):
        return []
    densest = now.world.largest_of(now.advection.whole_step_moment(0).max(axis=1, initial=0.0))
    reached = {}
    for index, species in enumerate(now.advection.species):
        if densest[index] > 0:
            one = now.once(look).species[species.name]
            narrowest = min(species.grid.spacing) / 2 * one.inverse_gamma  # that the grid can measure
            speed_squared = max(float(np.mean(one.thermal_speed**2)), narrowest**2)
            temperature = now.masses[index] * speed_squared / one.inverse_gamma
            reached[species.name] = (densest[index] * now.cells[index], temperature)
    tables = {table.rate.key: table for table in now.case.collisions.values()}
    return [
        PresentRate(key, tables.get(key), first.collision_rates.get(key, 0.0), rate)
        for key, rate in first.collision_rates_at(now.time, reached).items()
    ]
