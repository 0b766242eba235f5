"""The pressure in the frame of the box, the flow, and the temperature and heat flux in the frame of the flow.

That frame moves at u = ⟨v⟩, so no particles cross it: it is Eckart's. Tensors are (i, j, species, rows).
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError
from rvm_hpc.numerics.exb import NO_TURN
from rvm_hpc.numerics.vectors import vector_at_points
from rvm_hpc.solver.diagnostics.fields import electric_and_magnetic
from rvm_hpc.solver.diagnostics.quantity import Quantity, over_space
from rvm_hpc.solver.diagnostics.sums_of_f import sums_of_f
from rvm_hpc.solver.diagnostics.whole_step import WholeStep

_VACUUM = 1e-10  # of a species' mean density. With less, a point has no flow or temperature but NaN


def _outer(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[:, None] * b


def _applied(tensor: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return np.einsum("ij...,j...->i...", tensor, vector)


def _per_particle(count: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """1/`count`, or NaN at points that are a vacuum beside the species' `mean`."""
    return 1 / np.where(count > _VACUUM * np.abs(mean)[:, None], count, np.nan)


def _pressure(now: WholeStep) -> np.ndarray:
    """m∫p v f, with what the sums left out by counting momenta from their origin."""
    sums = sums_of_f(now)
    if not sums.origin.any():
        return sums.stress * now.masses[:, None]
    carried = _outer(sums.origin, sums.flux + sums.origin * sums.density / 2)
    return (sums.stress + carried + carried.swapaxes(0, 1)) * now.masses[:, None]


def _flow(now: WholeStep) -> np.ndarray:
    """From the moments that the step has, so it needs no pass over f."""
    count, *flux = map(now.advection.whole_step_moment, range(1 + now.case.momentum_dims))
    return np.array(flux) * _per_particle(count, now.advection.whole_step_counts)


def _in_frame_of_flow(now: WholeStep) -> tuple[np.ndarray, np.ndarray]:
    """The temperature and the heat flux, from a boost of the stress-energy tensor less that of a cold flow.

    No term holds the rest energy, so c may be as large as it likes.
    """
    sums, inverse_c2, mass = sums_of_f(now), now.case.physics.inverse_c2, now.masses[:, None]
    each = _per_particle(sums.density, now.advection.whole_step_counts * now.cells)
    u, energy, energy_flux = sums.flux * each, sums.energy * each, sums.energy_flux
    spread = sums.stress * each - _outer(u, u)
    if not len(energy):  # without relativity or a heat flux, no boost is needed
        return mass * spread, np.zeros(0)
    energy_flux, spread_u = energy_flux * each, _applied(spread, u)
    # A mean over an f that has rung negative can be faster than light.
    inverse_gamma_squared = 1 - inverse_c2 * (u * u).sum(axis=0)
    gamma = np.where(inverse_gamma_squared > 0, inverse_gamma_squared, np.nan) ** -0.5
    along = inverse_c2 * gamma**2 / (1 + gamma)  # the boost takes a vector a to a + along (u·a) u
    u_spread_u, u_flux = (u * spread_u).sum(axis=0), (u * energy_flux).sum(axis=0)
    boosted_flux = energy_flux + along * u_flux * u
    # The boost adds a symmetric tensor to the spread, which is `half` plus its transpose.
    half = along * spread_u - gamma * inverse_c2 * boosted_flux
    half = _outer(u, half + (along**2 * u_spread_u + gamma**2 * inverse_c2 * energy) / 2 * u)
    heat = boosted_flux - spread_u - (along * u_spread_u + gamma * (energy - inverse_c2 * u_flux)) * u
    return mass * gamma * (spread + half + half.swapaxes(0, 1)), mass * gamma * sums.density * heat


def _temperature(now: WholeStep) -> np.ndarray:
    return now.once(_in_frame_of_flow)[0]


def _heat_flux(now: WholeStep) -> np.ndarray:
    return now.once(_in_frame_of_flow)[1]


def _along_and_across(now: WholeStep) -> np.ndarray:
    """The temperatures by the B that particles feel. With two axes of momentum, both lie across it."""
    temperature = _temperature(now)
    if len(temperature) == 2:
        return np.stack([np.trace(temperature) / 2] * 2)
    field = now.once(electric_and_magnetic)[3:]
    if now.case.external:
        where = now.mesh.coordinates(now.basis.rows)
        try:
            with now.basis.evaluating():
                field = field + vector_at_points(now.case.external, "B", where, t=now.time)
        except CaseError:  # a formula need only hold at the times of the kicks
            field = field * np.nan
    size = np.linalg.norm(field, axis=0)
    direction = (field / np.where(size * now.clock.dt > NO_TURN, size, np.nan))[:, None]
    parallel = (direction * _applied(temperature, direction)).sum(axis=0)
    return np.stack([parallel, (np.trace(temperature) - parallel) / 2])


def _part(now: WholeStep, whole: Callable[[WholeStep], np.ndarray], index: Any) -> np.ndarray:
    return now.once(whole)[index].copy()


def quantities(case: Case) -> Iterator[Quantity]:
    moments, axes = case.output.moments, list(enumerate("xyz"[: case.momentum_dims]))
    pairs = [((i, j), a, b) for (i, a), (j, b) in combinations_with_replacement(axes, 2)]

    def part(
        name: str, unit: str, meaning: str, whole: Callable[[WholeStep], np.ndarray], index: Any
    ) -> Quantity:
        compute = partial(_part, whole=whole, index=index)
        return Quantity(name, unit, meaning, over_space(case, "species"), compute, needs_f=whole is not _flow)

    for pair, a, b in pairs if case.output.pressure else ():
        yield part(f"P{a}{b}", "m n u^2", f"integral of m p{a} v{b} f over momentum", _pressure, pair)
    for i, a in axes if "velocity" in moments else ():
        yield part(f"u{a}", "u", f"flow along {a}, the mean of v{a}", _flow, i)
    if "temperature" in moments:
        for pair, a, b in pairs:
            yield part(
                f"T{a}{b}",
                "m u^2",
                f"temperature along {a} and {b}, in the frame of the flow",
                _temperature,
                pair,
            )
        if len(axes) > 2:
            yield part("T_parallel", "m u^2", "temperature along the local B", _along_and_across, 0)
        if len(axes) > 1:
            yield part("T_perpendicular", "m u^2", "temperature across the local B", _along_and_across, 1)
    for i, a in axes if "heat_flux" in moments else ():
        yield part(f"q{a}", "m n u^3", f"heat flux along {a}, in the frame of the flow", _heat_flux, i)
