"""The longest step that the plasma's present frequencies allow."""

from collections.abc import Iterator
from math import hypot, inf

import numpy as np

from rvm_hpc.case.automatic.limits import Limit, limit
from rvm_hpc.case.automatic.step import accurate_phase
from rvm_hpc.case.plasma.semi_implicit import Motion, semi_implicit_step
from rvm_hpc.solver.diagnostics.whole_step import WholeStep
from rvm_hpc.solver.resolution.look import Look

_TOLERATED = 1.5  # times the phases for which the first step was chosen
_STABLE_FLIGHT = 1.5  # k v dt, in the shortest wave to which the plasma responds
_BEYOND_SEMI_IMPLICIT = 1.1  # times its limits, so that a run that begins at them need not halve at once
_THIN = 0.01  # of a species' highest density. Where there is less, its flow does not count


def longest_step(now: WholeStep, seen: Look) -> Limit:
    """Collective."""
    return min(_limits(now, seen), key=lambda one: one.size)


def _limits(now: WholeStep, seen: Look) -> Iterator[Limit]:
    case, phase = now.case, _TOLERATED * accurate_phase(now.case.scheme)
    space = case.space.mirrored() if case.boundary else case.space
    if case.scheme.method == "semi-implicit":
        longest, cause = semi_implicit_step(space, now.advection.is_local, _motions(now, seen))
        yield Limit(_BEYOND_SEMI_IMPLICIT * longest, cause)
        return
    yield limit(phase, seen.gyrofrequency, "gyration")
    yield limit(phase, seen.plasma_frequency, "the plasma frequency")
    k = min(space.k_max, _debye_wavenumber(now, seen))  # the plasma does not respond to shorter waves
    for name, one in seen.species.items():
        if case.species[name].charge:
            speed = hypot(*one.drift[: space.dims], *one.thermal_speed[: space.dims])
            yield limit(_STABLE_FLIGHT, k * speed, f"the speed of {name}")


def _motions(now: WholeStep, seen: Look) -> Iterator[Motion]:
    """A jet is unstable however small a part of the box it fills, so each species has its fastest flow."""
    counts = now.advection.whole_step_moment(0)
    is_dense = counts > _THIN * now.world.largest_of(counts.max(axis=1, initial=0.0))[:, None]
    flows = np.array([now.advection.whole_step_moment(1 + axis) for axis in range(now.case.space.dims)])
    fastest = now.world.largest_of(np.abs(flows / counts).max(axis=2, initial=0.0, where=is_dense))
    for (name, one), flow, charge in zip(seen.species.items(), fastest.T, now.charges, strict=True):
        if charge:
            yield Motion(name, flow, one.thermal_speed, gyrofrequency=0.0)
    at_rest = np.zeros(now.case.space.dims)
    yield Motion("the lightest species", at_rest, at_rest, seen.gyrofrequency)


def _debye_wavenumber(now: WholeStep, seen: Look) -> float:
    """That of the mean plasma."""
    densities = np.maximum(now.advection.whole_step_counts * now.cells, 0.0)
    responses = [one.mobility / (one.thermal_speed.max() ** 2 or inf) for one in seen.species.values()]
    return float(np.sqrt(densities * now.charges**2 / now.masses @ responses))
