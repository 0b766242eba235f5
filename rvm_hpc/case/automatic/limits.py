"""A limit on a step or on a cell, and the choice that the tightest one makes."""

from collections.abc import Iterable
from math import comb, inf
from typing import Any, NamedTuple

AIM = 0.01  # the error that each limit allows


class Limit(NamedTuple):
    """The longest step, or the widest cell, that one scale allows."""

    size: float
    reason: str


class Choice(NamedTuple):
    """The value of a key, and what set it: one reason, or one for each axis."""

    value: Any
    reasons: tuple[str, ...]


def rounded(number: float, digits: int = 4) -> float:
    """Machines differ in the last digits of a scale, and those must not decide a choice."""
    return float(f"{number:.{digits}g}")


def limit(allowed: float, scale: float, reason: str) -> Limit:
    """The size at which its product with a frequency or a wavenumber, the `scale`, is the `allowed` phase."""
    return Limit(allowed / scale if scale > 0 else inf, reason)


def tightest(limits: Iterable[Limit]) -> Limit:
    return min((Limit(rounded(size), reason) for size, reason in limits), key=lambda one: one.size)


def phase_in_a_cell(shifts: float, degree: int) -> float:
    """The k Δx at which so many interpolations, each by half a cell, take AIM from a wave."""
    m = (degree + 1) // 2
    loss = comb(2 * m, m) / 16**m  # in one of them, over (k Δx)^2m
    return (AIM / (loss * max(shifts, 1.0))) ** (1 / (2 * m))
