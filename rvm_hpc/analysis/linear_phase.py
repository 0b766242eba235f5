"""Find the modes of a signal, and the stretch of time over which each is a clean exponential.

Windows of many lengths are split into exponentials. A term of a window is a *sighting*, and its error
is how far it moves in the window's first, middle and last half. Transients, saturation and recurrence
all make terms move, so the sighting that moves least lies in the linear phase.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from rvm_hpc.analysis.exponentials import decompose

FEWEST_SAMPLES = 12
RATE_TOLERANCE = 0.05
FREQUENCY_TOLERANCE = 2e-3
VISIBLE_SHARE = 2e-3
LEADING_SHARE = 0.35
ERROR_MARGIN = 2.0  # a drift goes on outside the window, where the halves cannot see it

Window = tuple[int, int]


@dataclass(frozen=True)
class Sighting:
    """One term of one window. A standing wave gives two, with opposite frequencies."""

    omega: complex
    error: float
    window: Window
    amplitude: float  # at the start of the window
    share: float
    mirror_amplitude: float  # of the wave that runs the other way

    @property
    def folded(self) -> complex:
        return complex(abs(self.omega.real), self.omega.imag)

    @property
    def tolerance(self) -> float:
        return max(RATE_TOLERANCE * abs(self.omega.imag), FREQUENCY_TOLERANCE * abs(self.omega))

    @property
    def doubt(self) -> float:
        """The same error counts for less in a longer window, which gave the term more room to move."""
        return self.error / (self.window[1] - self.window[0])

    @property
    def clean(self) -> bool:
        return self.error < self.tolerance


@dataclass
class Component:
    """The clean sightings of one mode, the best first."""

    sightings: list[Sighting]
    grows: bool

    @property
    def best(self) -> Sighting:
        return self.sightings[0]

    @property
    def share(self) -> float:
        return max(sighting.share for sighting in self.sightings)

    @property
    def leads(self) -> bool:
        return self.share > LEADING_SHARE

    @property
    def span(self) -> Window:
        starts, stops = zip(*(sighting.window for sighting in self.sightings), strict=True)
        return min(starts), max(stops)


class Choice(NamedTuple):
    sightings: list[Sighting]
    clean: bool  # whether the first is


def search_windows(count: int) -> Iterator[Window]:
    """Windows of every scale. A linear phase starts with the run, so short ones stay near the start."""
    yield 0, count
    for length in (count * 2 / 3, count / 2):
        while length >= 2 * FEWEST_SAMPLES:
            for start in np.arange(13) * length / 4:
                if start + length < count + 0.5:
                    yield int(start), int(start + length)
            length /= 2


def sight(signal: np.ndarray, interval: float, windows: list[Window]) -> list[Sighting]:
    """Every visible term of every window, with its error."""
    terms_of = cache(lambda start, stop: decompose(signal[start:stop], interval))
    sightings = []
    for start, stop in windows:
        whole = terms_of(start, stop)
        edges = [start + (stop - start) * quarter // 4 for quarter in range(5)]
        halves = [terms_of(edges[first], edges[first + 2]).omegas for first in range(3)]
        if not all(len(half) for half in halves):
            continue
        duration = (stop - start) * interval
        for omega, amplitude, share in zip(whole.omegas, np.abs(whole.amplitudes), whole.shares, strict=True):
            if share < VISIBLE_SHARE:
                continue
            drift = max(np.abs(half - omega).min() for half in halves)
            error = ERROR_MARGIN * drift + max(whole.residual, 1e-13) / (share * duration)
            mirrors = np.abs(whole.omegas + omega.conjugate()) < 0.01 * abs(omega.real)
            mirror_amplitude = float(np.abs(whole.amplitudes[mirrors]).sum())
            sightings.append(
                Sighting(complex(omega), float(error), (start, stop), amplitude, share, mirror_amplitude)
            )
    return sightings


def choose(sightings: list[Sighting], signal: np.ndarray, interval: float, near: float | None) -> Choice:
    """The best sighting of each linear mode or, where none is clean, the leading term that comes nearest.

    First is the fastest growing or least damped of the modes that lead the signal at some time. An
    instability counts even if the run ends before it leads.
    """
    components = _linear(_gather(sightings, len(signal) * interval), signal, interval)
    components.sort(
        key=lambda one: (one.grows, one.leads, one.best.omega.imag if one.leads else one.share), reverse=True
    )
    found = [component.best for component in components]
    if found and components[0].grows:  # what outgrows it and is not first is its nonlinear harmonic
        found = [sighting for sighting in found if sighting.omega.imag < 1.5 * found[0].omega.imag]
    if found and near is not None:
        return Choice(sorted(found, key=lambda sighting: abs(sighting.folded.real - near)), clean=True)
    if found and (components[0].leads or components[0].grows):
        return Choice(found, clean=True)
    leading = [sighting for sighting in sightings if sighting.share > LEADING_SHARE] or sightings
    guess = min(leading, key=lambda sighting: sighting.doubt / (abs(sighting.omega) + 1e-300))
    return Choice([guess, *found], clean=False)


def _gather(sightings: list[Sighting], duration: float) -> list[Component]:
    """Group the clean sightings by mode. A constant is no mode."""
    components: list[Component] = []
    for sighting in sorted(sightings, key=lambda sighting: sighting.doubt):
        if not sighting.clean or abs(sighting.omega) * duration < 1e-2:
            continue
        for component in components:
            if abs(component.best.folded - sighting.folded) < 2 * sighting.tolerance:
                component.sightings.append(sighting)
                break
        else:
            grows = sighting.omega.imag > max(10 * sighting.error, 0.1 / duration)
            components.append(Component([sighting], grows))
    return components


def _linear(components: list[Component], signal: np.ndarray, interval: float) -> list[Component]:
    """Those that were there from the start, beside the others, and any instability that comes to lead."""
    linear: list[Component] = []
    for component in sorted(components, key=lambda component: component.span):
        coexists = not linear or any(component.span[0] < other.span[1] for other in linear)
        original = coexists and _fits_the_start(component.best, signal, interval)
        if original or (component.grows and component.leads):
            linear.append(component)
    return linear


def _fits_the_start(sighting: Sighting, signal: np.ndarray, interval: float) -> bool:
    """Traced back to the start, a saturated wave is far above the signal, and a floor of noise far below."""
    first_period = int(2 * np.pi / (abs(sighting.omega) * interval)) + FEWEST_SAMPLES
    early = np.abs(signal[:first_period]).max()
    log_amplitude = np.log(sighting.amplitude) - sighting.omega.imag * sighting.window[0] * interval
    return bool(early > 0 and np.log(1e-4 * early) < log_amplitude < np.log(10 * early))
