"""How small a wave an f in single precision can carry.

A step rounds away a change of under half a unit in the last place. So what counts is a wave's amplitude times
its phase in one step, which is small for ions. Measured on ion sound, the error is 10% where that product is
5e-7, and under 0.5% at 2e-6.
"""

from collections.abc import Sequence
from math import sqrt

from rvm_hpc.case import Case

LAST_PLACE = 2.0**-23  # of a single, over its value, at most
_LARGEST_PHASE = 0.05  # With more, the noise that rounding adds matters more than what it takes away.


def slowest_phase(case: Case, thermal_speeds: Sequence[float], wavenumber: float, dt: float) -> float:
    """The radians in a step of the slowest species that moves within the run, each at its speed of sound."""
    masses = [one.mass for one in case.species.values()]
    hottest = max(mass * speed**2 for mass, speed in zip(masses, thermal_speeds, strict=True))
    rates = [wavenumber * sqrt(hottest / mass) for mass in masses]
    return min([_LARGEST_PHASE, *(rate * dt for rate in rates if rate * case.time.end > 1)])
