"""The momentum and energy that two species exchange, and the aims that lead each of them there.

For γ = 1 the equations of the moments are closed, and this is their exact solution. With relativity it is
that of a linear model, which has the right rates and the right equilibrium. A background is a second
species of infinite mass at rest.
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


class Partner(NamedTuple):
    moments: np.ndarray  # (rows, LOCAL_MOMENTS)
    aims: np.ndarray
    expected: np.ndarray  # the means among the moments, as the model leaves them
    mass: float
    cell_volume: float  # of momentum


class ExchangeWork(NamedTuple):
    rates: np.ndarray  # of the first species
    remaining: np.ndarray  # the time still to go at each row
    dims: int
    background: bool
    bgk: bool


@inline
def _integral(rate: float, length: float) -> float:
    """Of exp(−rate t)."""
    return -expm1(-rate * length) / rate if rate * length > 1e-200 else length


@inline
def _is_gentle(moments: np.ndarray, dims: int, push_squared: float, warming: float) -> bool:
    """Whether a change of ⟨p⟩ and of T/m is small enough for one implicit step, and for the linear model."""
    mu, theta = mobility(moments, dims), moments[SPREAD] / moments[DIVERGENCE]
    return push_squared * mu * (5 - 4 * mu) <= theta and (1 - mu) * abs(warming) <= 0.2 * theta


@part
def _aim(
    one: Partner,
    row: int,
    slip: tuple[float, float, float],
    push: float,
    gain: float,
    warming: float,
    duration: float,
    dims: int,
) -> None:
    """For ⟨p⟩ to change by `push` times the slip, ⟨K⟩ by `gain` and T/m by `warming`, in a step of ν h."""
    moments, aim, expected = one.moments[row], one.aims[row], one.expected[row]
    count, mu, duration = moments[COUNT], mobility(moments, dims), min(duration, LONGEST)
    if duration < 1e-200:
        return
    aim[COUNT], aim[ENERGY], aim[DURATION] = count, moments[ENERGY] + count * gain, duration
    heat, cooling = gain, moments[DIVERGENCE] / dims
    for axis in range(3):
        change = push * slip[axis]
        lead = mu * change / relaxed_share(mu * duration, 1.0)
        aim[MOMENTUM + axis] = moments[MOMENTUM + axis] + count * change
        aim[DRIFT + axis] = moments[FLOW + axis] + lead
        expected[FLOW + axis] += mu * change
        heat += lead * lead * relaxed_share(mu * duration, 2.0) / (2 * mu) - aim[DRIFT + axis] * change
    expected[SPREAD] += warming * moments[DIVERGENCE]
    spread = moments[SPREAD] + 2 * cooling * heat / relaxed_share(cooling * duration, 2.0)
    aim[THETA] = max(spread, 0.1 * min(moments[SPREAD], abs(expected[SPREAD]))) / moments[DIVERGENCE]


@inline
def _exchange_at(row: int, first: Partner, second: Partner, work: ExchangeWork) -> float:
    """Returns the time covered."""
    one, two, dims, m1, m2 = first.moments[row], second.moments[row], work.dims, first.mass, second.mass
    slip = two[FLOW] - one[FLOW], two[FLOW + 1] - one[FLOW + 1], two[FLOW + 2] - one[FLOW + 2]
    slip_squared = slip[0] ** 2 + slip[1] ** 2 + slip[2] ** 2
    ratio = gap = 0.0
    if not work.background:
        ratio = m1 * one[COUNT] * first.cell_volume / (m2 * two[COUNT] * second.cell_volume)
        gap = m2 * two[SPREAD] / two[DIVERGENCE] - m1 * one[SPREAD] / one[DIVERGENCE]
    length = work.remaining[row]
    nu1 = min(work.rates[row], LONGEST / length)
    nu2, mu1 = nu1 * ratio, mobility(one, dims)
    friction = nu1 * mu1 + nu2 * mobility(two, dims)

    # dT₁/dt = k₁ (b₂ gap + slip²) and dT₂/dt = k₂ (slip² − b₁ gap), where the gap is T₂ − T₁.
    b1, b2 = one[DIVERGENCE] / m1, two[DIVERGENCE] / m2
    k1, k2 = 2 * nu1 * one[DIVERGENCE] / (dims * (b1 + b2)), 2 * nu2 * two[DIVERGENCE] / (dims * (b1 + b2))
    closing = k1 * b2 + k2 * b1
    while True:
        slipping, rubbing = _integral(friction, length), slip_squared * _integral(2 * friction, length)
        gaps = gap * _integral(closing, length)
        if closing < 2 * friction:
            gaps += (
                (k2 - k1) * (slip_squared * _integral(closing, length) - rubbing) / (2 * friction - closing)
            )
        push1, push2 = nu1 * slipping, -nu2 * slipping
        warming1, warming2 = k1 * (rubbing + b2 * gaps) / m1, k2 * (rubbing - b1 * gaps) / m2
        gentle = _is_gentle(one, dims, push1**2 * slip_squared, warming1) and (
            work.background or _is_gentle(two, dims, push2**2 * slip_squared, warming2)
        )
        if gentle or not friction * length > 1e-6:
            break
        length /= 2

    along = one[FLOW] * slip[0] + one[FLOW + 1] * slip[1] + one[FLOW + 2] * slip[2]
    gain = push1 * (along + mu1 * push1 * slip_squared / 2) + dims * warming1 / 2
    if work.background:
        _aim(first, row, slip, push1, 0.0, warming1, nu1 * length, dims)
        if work.bgk:  # its f_eq is at rest, whatever γ is
            for index in range(MOMENTUM, ENERGY):
                first.aims[row, index] = one[index] * np.exp(-nu1 * length)
        return length
    if work.bgk:  # its f_eq moves with the centre of mass, so the same friction takes a higher rate
        nu1, nu2 = nu1 * (1 + m1 / m2), nu2 * (1 + m2 / m1)
    _aim(first, row, slip, push1, gain, warming1, nu1 * length, dims)
    _aim(second, row, slip, push2, -gain * ratio, warming2, nu2 * length, dims)
    return length


@Kernel
def exchange(first: Partner, second: Partner, work: ExchangeWork) -> bool:
    """Aim both species as far through the remaining time as is safe. Returns whether any is then left."""
    unfinished = False
    for row in range(len(work.rates)):
        for one in (first, second):
            one.aims[row, DURATION] = 0.0
            for index in range(FLOW, LOCAL_MOMENTS):
                one.expected[row, index] = one.moments[row, index]
        present = first.moments[row, DIVERGENCE] > 0 and (
            work.background or second.moments[row, DIVERGENCE] > 0
        )
        if present and work.rates[row] * work.remaining[row] > 0:
            work.remaining[row] -= _exchange_at(row, first, second, work)
            unfinished |= work.remaining[row] > 0
        else:
            work.remaining[row] = 0.0
    return unfinished
