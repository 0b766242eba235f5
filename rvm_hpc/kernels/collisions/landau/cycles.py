"""Landau collisions at every row, in as many cycles as each needs."""

from math import pi, sqrt

import numpy as np

from rvm_hpc.kernels.collisions.arguments import LONGEST
from rvm_hpc.kernels.collisions.landau.arguments import BACKGROUND, BETWEEN, LandauWork, Side
from rvm_hpc.kernels.collisions.landau.coefficients import MOST_CYCLES, find_coefficients
from rvm_hpc.kernels.collisions.landau.conservation import (
    add_change,
    agree_on_exchange,
    finish,
    keep_momentum_gained,
)
from rvm_hpc.kernels.collisions.landau.potentials import expand_potentials, find_potentials
from rvm_hpc.kernels.collisions.landau.reference import find_reference
from rvm_hpc.kernels.collisions.landau.stepping import step
from rvm_hpc.kernels.collisions.local_moments import COUNT, DIVERGENCE, FLOW, SPREAD, measure
from rvm_hpc.kernels.layout import share_of
from rvm_hpc.kernels.runtime.compile import inline
from rvm_hpc.kernels.runtime.workers import WorkerKernel

_STRENGTH = 3 * sqrt(2 * pi) / 4  # Γ n′ (1 + m/m′) over ν (θ + θ′)^(3/2)
# E-foldings of the gap between two temperatures: in a cycle if there are cycles to spare, and at most.
_ACCURATE_EXCHANGE, _STABLE_EXCHANGE = 0.05, 0.5


@inline
def _strengths(
    first: Side, second: Side, work: LandauWork, row: int, length: float
) -> tuple[float, float, float]:
    """Γ n′ h of each species, and how often the gap between their temperatures e-folds."""
    one, two, duration = first.moments[row], second.moments[row], min(work.rates[row] * length, LONGEST)
    theta = one[SPREAD] / one[DIVERGENCE]
    if work.kind == BACKGROUND:
        return _STRENGTH * duration * theta**1.5, 0.0, 0.0
    theta += two[SPREAD] / two[DIVERGENCE]
    masses, densities = (
        first.mass / second.mass,
        one[COUNT] * first.cell_volume / (two[COUNT] * second.cell_volume),
    )
    strength = _STRENGTH * duration * theta**1.5 / (1 + masses)
    if work.kind != BETWEEN:
        return strength, 0.0, 0.0
    with_slip = theta
    for index in range(FLOW, FLOW + 3):
        with_slip += (one[index] - two[index]) ** 2 / 3
    exchange = 2 * duration * (theta / with_slip) ** 1.5 * (1 + densities) * masses / (1 + masses)
    if exchange > _STABLE_EXCHANGE * MOST_CYCLES:  # the two will be in equilibrium before the time is up
        strength *= _STABLE_EXCHANGE * MOST_CYCLES / exchange
    return strength, strength * masses**2 * densities, exchange


@inline
def _coarsest(side: Side) -> float:
    spacing = side.corners.spacing
    return max(spacing[0], spacing[1], spacing[2])


@inline
def _collide_row(first: Side, second: Side, work: LandauWork, worker: int, row: int, length: float) -> None:
    strength1, strength2, exchange = _strengths(first, second, work, row, length)
    is_pair, remaining = work.kind == BETWEEN, 1.0
    for _ in range(2 * MOST_CYCLES):
        find_reference(first, worker, row, _coarsest(second))
        if is_pair:
            find_reference(second, worker, row, _coarsest(first))
            find_potentials(second, first, work, worker, row)
        if work.kind != BACKGROUND:
            find_potentials(first, second, work, worker, row)
            expand_potentials(first, worker)
        stiffness1, pace = find_coefficients(first, second, work, worker, strength1)
        stiffness2 = 0.0
        if is_pair:
            expand_potentials(second, worker)
            stiffness2, pace2 = find_coefficients(second, first, work, worker, strength2)
            pace = max(pace, pace2, min(exchange / _ACCURATE_EXCHANGE, MOST_CYCLES))
        cycles = max(np.ceil(remaining * pace), 1.0)

        f1 = step(first, worker, remaining / cycles, stiffness1)
        add_change(first, worker, row, f1)
        if is_pair:
            f2 = step(second, worker, remaining / cycles, stiffness2)
            add_change(second, worker, row, f2)
            agree_on_exchange(first, second, worker, row)
            finish(second, worker, row, f2)
        elif work.kind == BACKGROUND:
            keep_momentum_gained(first, worker)
        finish(first, worker, row, f1)

        if not (cycles > 1 or work.updates_moments):
            return
        goes_on = measure(first.lines, row, first.moments[row])
        if is_pair:
            goes_on &= measure(second.lines, row, second.moments[row])
        if not (cycles > 1 and goes_on):
            return
        remaining -= remaining / cycles


@WorkerKernel
def collide(worker: int, workers: int, first: Side, second: Side, work: LandauWork, length: float) -> None:
    start, stop = share_of(worker, workers, len(work.rates))
    for row in range(start, stop):
        are_present = first.moments[row, DIVERGENCE] > 0 and second.moments[row, DIVERGENCE] > 0
        if are_present and work.rates[row] * length > 0:
            _collide_row(first, second, work, worker, row, length)
