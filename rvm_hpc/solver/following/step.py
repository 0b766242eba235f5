"""The longest step that the plasma's present frequencies allow."""

from collections.abc import Iterator
from math import hypot, inf, sqrt

import numpy as np

from rvm_hpc.case.automatic.limits import Limit, limit
from rvm_hpc.case.automatic.step import accurate_collisions, accurate_phase
from rvm_hpc.case.plasma.semi_implicit import Motion, semi_implicit_step
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.resolution.look import Look
from rvm_hpc.solver.resolution.rates import present_rates

_TOLERATED = 1.5  # times the phases for which the first step was chosen
_STABLE_FLIGHT = 1.5  # k v dt, in the shortest wave to which a species responds
_CELLS_CROSSED = 2.0  # in a step, between walls that take particles
_WITHIN_SEMI_IMPLICIT = 0.95  # of its limits, so that the plasma does not pass them between two looks
_THIN = 0.01  # of a species' highest density. Where there is less, its flow does not count


def longest_step(now: WholeStep, seen: Look) -> Limit:
    """Collective."""
    return min(_limits(now, seen), key=lambda one: one.size)


def _limits(now: WholeStep, seen: Look) -> Iterator[Limit]:
    case, phase = now.case, _TOLERATED * accurate_phase(now.case.scheme)
    space = case.space.mirrored() if case.boundary else case.space
    densest = now.world.largest_of(now.advection.whole_step_moment(0).max(axis=1, initial=0.0))
    yield from _collisions(now)
    if case.scheme.method == "semi-implicit":
        longest, cause = semi_implicit_step(space, now.advection.is_local, _motions(now, seen, densest))
        yield Limit(_WITHIN_SEMI_IMPLICIT * longest, cause)
        return
    yield limit(phase, seen.gyrofrequency, "gyration")
    yield limit(phase, seen.plasma_frequency, "the plasma frequency")
    has_sheaths = {"absorbing", "reservoir"} & case.kinds_of_end()
    responses = np.maximum(densest, 0.0) * now.cells * now.charges**2 / now.masses
    for (name, one), response in zip(seen.species.items(), responses, strict=True):
        speeds = np.hypot(one.drift, one.thermal_speed)[: space.dims]
        # A species does not respond to waves that are shorter than its Debye length.
        debye_wavenumber = sqrt(response * one.mobility) / (one.thermal_speed.max() or inf)
        k = min(space.k_max, debye_wavenumber)
        yield limit(_STABLE_FLIGHT, k * hypot(*speeds), f"the speed of {name}")
        if has_sheaths:
            yield limit(_CELLS_CROSSED * now.mesh.spacing[0], speeds[0], f"the flight of {name} to a wall")


def _collisions(now: WholeStep) -> Iterator[Limit]:
    for one in now.once(present_rates):
        most = _TOLERATED * accurate_collisions(one.table)
        if one.first * now.case.time.step < most:  # the first step passes over some collisions on purpose
            yield limit(most, one.rate, one.key)


def _motions(now: WholeStep, seen: Look, densest: np.ndarray) -> Iterator[Motion]:
    """A jet is unstable however small a part of the box it fills, so each species has its fastest flow."""
    counts = now.advection.whole_step_moment(0)
    is_dense = counts > _THIN * densest[:, None]
    flows = np.array([now.advection.whole_step_moment(1 + axis) for axis in range(now.case.space.dims)])
    fastest = now.world.largest_of(np.abs(flows / counts).max(axis=2, initial=0.0, where=is_dense))
    for (name, one), flow, charge in zip(seen.species.items(), fastest.T, now.charges, strict=True):
        if charge:
            yield Motion(name, flow, one.thermal_speed, gyrofrequency=0.0)
    at_rest = np.zeros(now.case.space.dims)
    yield Motion("the lightest species", at_rest, at_rest, seen.gyrofrequency)
