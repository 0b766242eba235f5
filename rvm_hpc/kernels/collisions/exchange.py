"""The momentum and energy that two species exchange, and the targets that lead each of them there.

For γ = 1 the equations of the moments are closed, and this is their exact solution. With relativity it is
that of a linear model, which has the right rates and the right equilibrium. A background is a second
species of infinite mass at rest.

The *slip* is u₂ − u₁, and the *gap* is T₂ − T₁. With μ as in `mobility`, and b = ⟨∇ₚ·v⟩/m, the model is

    d⟨p⟩₁/dt = ν₁ slip                  d⟨p⟩₂/dt = −ν₂ slip
    dT₁/dt = k₁ (slip² + b₂ gap)        dT₂/dt = k₂ (slip² − b₁ gap)        k = 2ν m b / (dims (b₁ + b₂))

So the slip decays at the rate ν₁μ₁ + ν₂μ₂, and the gap closes at k₁b₂ + k₂b₁.
"""

from math import expm1
from typing import NamedTuple

import numpy as np

from rvm_hpc.kernels.collisions.arguments import DRIFT, DURATION, LONGEST, THETA, mobility
from rvm_hpc.kernels.collisions.local_moments import (
    COUNT,
    DIVERGENCE,
    ENERGY,
    FLOW,
    LOCAL_MOMENTS,
    MOMENTUM,
    SPREAD,
)
from rvm_hpc.kernels.collisions.tridiagonal import relaxed_share
from rvm_hpc.kernels.runtime.compile import inline, part
from rvm_hpc.kernels.runtime.kernel import Kernel

_TINY = 1e-200  # ν h that counts as none
_SHORTEST = 1e-6  # e-foldings of the slip, below which a step is not halved again
_MOST_WARMING = 0.2  # of θ in one step, times 1 − μ, which is how far the linear model is from exact
_MOST_COOLING = 0.1  # the θ to relax with is at least this part of the species' own


class Partner(NamedTuple):
    """One of the two species."""

    moments: np.ndarray  # (rows, LOCAL_MOMENTS)
    targets: np.ndarray  # (rows, TARGET_SIZE): output
    expected: np.ndarray  # (rows, LOCAL_MOMENTS): output; the means, as the model leaves them
    mass: float
    cell_volume: float  # of momentum


class ExchangeWork(NamedTuple):
    rates: np.ndarray  # ν₁ at each row
    remaining: np.ndarray  # the time still to go at each row
    dims: int  # of momentum
    background: bool  # whether the second species is one
    bgk: bool  # whether the operator is BGK's, and not Dougherty's


class _Change(NamedTuple):
    """What one step does to the means of a species."""

    pull: float  # ⟨p⟩ changes by this times the slip
    energy: float  # of ⟨K⟩
    warming: float  # of θ


@inline
def _integral(rate: float, length: float) -> float:
    """∫ exp(−rate t) dt from 0 to `length`."""
    return -expm1(-rate * length) / rate if rate * length > _TINY else length


@inline
def _is_gentle(moments: np.ndarray, dims: int, momentum_squared: float, warming: float) -> bool:
    """Whether changes of ⟨p⟩, given as its square, and of θ suit one implicit step and the linear model."""
    mu, theta = mobility(moments, dims), moments[SPREAD] / moments[DIVERGENCE]
    moves_little = momentum_squared * mu * (5 - 4 * mu) <= theta  # a thermal width, or less with relativity
    warms_little = (1 - mu) * abs(warming) <= _MOST_WARMING * theta
    return moves_little and warms_little


@part
def _set_target(
    one: Partner, row: int, slip: tuple[float, float, float], change: _Change, duration: float, dims: int
) -> None:
    """Fill a row's target: the new invariants, and the u and θ with which a step of ν h leads there."""
    moments, target, expected = one.moments[row], one.targets[row], one.expected[row]
    count, mu, duration = moments[COUNT], mobility(moments, dims), min(duration, LONGEST)
    if duration < _TINY:
        return
    target[COUNT], target[ENERGY], target[DURATION] = count, moments[ENERGY] + count * change.energy, duration
    heat = change.energy  # less, below, what the drag towards the target's u does to ⟨K⟩
    for axis in range(3):
        added = change.pull * slip[axis]
        lead = mu * added / relaxed_share(mu * duration, 1.0)  # of the target's u over the row's own
        target[MOMENTUM + axis] = moments[MOMENTUM + axis] + count * added
        target[DRIFT + axis] = moments[FLOW + axis] + lead
        expected[FLOW + axis] += mu * added
        heat += lead * lead * relaxed_share(mu * duration, 2.0) / (2 * mu) - target[DRIFT + axis] * added
    expected[SPREAD] += change.warming * moments[DIVERGENCE]
    cooling = moments[DIVERGENCE] / dims  # θ relaxes at 2ν times this
    spread = moments[SPREAD] + 2 * cooling * heat / relaxed_share(cooling * duration, 2.0)
    least = _MOST_COOLING * min(moments[SPREAD], abs(expected[SPREAD]))
    target[THETA] = max(spread, least) / moments[DIVERGENCE]


@inline
def _exchange_at(row: int, first: Partner, second: Partner, work: ExchangeWork) -> float:
    """Fill both targets of a row, for as much of its remaining time as is gentle. Returns that time."""
    one, two, dims, m1, m2 = first.moments[row], second.moments[row], work.dims, first.mass, second.mass
    slip = two[FLOW] - one[FLOW], two[FLOW + 1] - one[FLOW + 1], two[FLOW + 2] - one[FLOW + 2]
    slip_squared = slip[0] ** 2 + slip[1] ** 2 + slip[2] ** 2
    ratio = gap = 0.0  # the ratio is m₁n₁/m₂n₂
    if not work.background:
        ratio = m1 * one[COUNT] * first.cell_volume / (m2 * two[COUNT] * second.cell_volume)
        gap = m2 * two[SPREAD] / two[DIVERGENCE] - m1 * one[SPREAD] / one[DIVERGENCE]
    length = work.remaining[row]
    nu1 = min(work.rates[row], LONGEST / length)
    nu2, mu1 = nu1 * ratio, mobility(one, dims)
    friction = nu1 * mu1 + nu2 * mobility(two, dims)
    b1, b2 = one[DIVERGENCE] / m1, two[DIVERGENCE] / m2
    k1, k2 = 2 * nu1 * one[DIVERGENCE] / (dims * (b1 + b2)), 2 * nu2 * two[DIVERGENCE] / (dims * (b1 + b2))
    closing = k1 * b2 + k2 * b1
    while True:
        # The integrals over the step of slip/slip(0), of slip² and of the gap.
        of_slip, of_square = _integral(friction, length), slip_squared * _integral(2 * friction, length)
        of_gap = gap * _integral(closing, length)
        if closing < 2 * friction:
            from_heating = slip_squared * _integral(closing, length) - of_square
            of_gap += (k2 - k1) * from_heating / (2 * friction - closing)
        pull1, pull2 = nu1 * of_slip, -nu2 * of_slip
        warming1, warming2 = k1 * (of_square + b2 * of_gap) / m1, k2 * (of_square - b1 * of_gap) / m2
        first_is_gentle = _is_gentle(one, dims, pull1**2 * slip_squared, warming1)
        second_is_gentle = work.background or _is_gentle(two, dims, pull2**2 * slip_squared, warming2)
        if (first_is_gentle and second_is_gentle) or not friction * length > _SHORTEST:
            break
        length /= 2

    along = one[FLOW] * slip[0] + one[FLOW + 1] * slip[1] + one[FLOW + 2] * slip[2]  # u₁·slip
    gain = pull1 * (along + mu1 * pull1 * slip_squared / 2) + dims * warming1 / 2  # of ⟨K⟩₁
    if work.background:
        _set_target(first, row, slip, _Change(pull1, energy=0.0, warming=warming1), nu1 * length, dims)
        if work.bgk:  # its f_eq is at rest, whatever γ is
            for index in range(MOMENTUM, ENERGY):
                first.targets[row, index] = one[index] * np.exp(-nu1 * length)
        return length
    if work.bgk:  # its f_eq moves with the centre of mass, so the same friction takes a higher rate
        nu1, nu2 = nu1 * (1 + m1 / m2), nu2 * (1 + m2 / m1)
    _set_target(first, row, slip, _Change(pull1, energy=gain, warming=warming1), nu1 * length, dims)
    _set_target(second, row, slip, _Change(pull2, energy=-gain * ratio, warming=warming2), nu2 * length, dims)
    return length


@Kernel
def exchange(first: Partner, second: Partner, work: ExchangeWork) -> bool:
    """Fill the targets for as much of the remaining time as is safe. Returns whether any is then left."""
    unfinished = False
    for row in range(len(work.rates)):
        for one in (first, second):
            one.targets[row, DURATION] = 0.0
            for index in range(FLOW, LOCAL_MOMENTS):
                one.expected[row, index] = one.moments[row, index]
        first_is_present = first.moments[row, DIVERGENCE] > 0
        second_is_present = work.background or second.moments[row, DIVERGENCE] > 0
        if first_is_present and second_is_present and work.rates[row] * work.remaining[row] > 0:
            work.remaining[row] -= _exchange_at(row, first, second, work)
            unfinished |= work.remaining[row] > 0
        else:
            work.remaining[row] = 0.0
    return unfinished
