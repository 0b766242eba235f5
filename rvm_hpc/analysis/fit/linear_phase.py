"""Find the modes of a signal, and the stretch of time over which each is a clean exponential.

Windows of many lengths are split into exponentials. A term of a window is a *sighting*, and its error
is how far it moves in the window's first, middle and last half. Transients, saturation and recurrence
all make terms move, so the sighting that moves least lies in the linear phase.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from rvm_hpc.analysis.fit.exponentials import Exponentials, decompose

FEWEST_SAMPLES = 12
RATE_TOLERANCE = 0.05
FREQUENCY_TOLERANCE = 2e-3
VISIBLE_SHARE = 2e-3
LEADING_SHARE = 0.35
UNSETTLED_SHARE = 0.15
RIVALS = 10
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
    leads: bool  # whether no other term of the window is much larger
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
    original: bool = False  # there from the start, unlike what nonlinearity drives

    @property
    def best(self) -> Sighting:
        return self.sightings[0]

    @property
    def estimate(self) -> Sighting:
        """The best sighting. As the best of many it may be lucky, so its error must reach its rivals."""
        rivals = [one for one in self.sightings[:RIVALS] if one.error < 10 * self.best.error]
        spread = max(abs(one.folded - self.best.folded) for one in rivals)
        return replace(self.best, error=max(self.best.error, spread))

    @property
    def share(self) -> float:
        return max(sighting.share for sighting in self.sightings)

    @property
    def leads(self) -> bool:
        return any(sighting.leads for sighting in self.sightings)

    @property
    def span(self) -> Window:
        starts, stops = zip(*(sighting.window for sighting in self.sightings), strict=True)
        return min(starts), max(stops)


class Choice(NamedTuple):
    sightings: list[Sighting]
    clean: bool  # whether the first is
    unsettled: Sighting | None = None  # a large term beside a clean first one, that is itself no clean mode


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
    sightings: list[Sighting] = []
    for start, stop in windows:
        edges = [start + (stop - start) * quarter // 4 for quarter in range(5)]
        halves = [terms_of(edges[first], edges[first + 2]) for first in range(3)]
        for whole, *parts in zip(terms_of(start, stop), *halves, strict=False):
            sightings += _sight_terms(whole, parts, (start, stop), interval)
    return sightings


def _sight_terms(
    whole: Exponentials, halves: list[Exponentials], window: Window, interval: float
) -> Iterator[Sighting]:
    duration = (window[1] - window[0]) * interval
    for omega, amplitude, share in zip(whole.omegas, whole.amplitudes, whole.shares, strict=True):
        if share > VISIBLE_SHARE:
            drift = max(np.abs(half.omegas - omega).min() for half in halves)
            mirrors = np.abs(whole.omegas + omega.conjugate()) < 0.01 * abs(omega.real)
            yield Sighting(
                omega=complex(omega),
                error=float(ERROR_MARGIN * drift + max(whole.residual, 1e-13) / (share * duration)),
                window=window,
                amplitude=float(abs(amplitude)),
                share=float(share),
                leads=bool(share > max(LEADING_SHARE, 0.8 * whole.shares.max())),
                mirror_amplitude=float(np.abs(whole.amplitudes[mirrors]).sum()),
            )


def choose(sightings: list[Sighting], signal: np.ndarray, interval: float, near: float | None) -> Choice:
    """The best sighting of each linear mode or, where none is clean, the leading term that comes nearest.

    First is the fastest growing or least damped of the modes that lead the signal at some time. An
    instability counts even if the run ends before it leads.
    """
    components = _linear(_gather(sightings, len(signal) * interval, interval), signal, interval)
    components.sort(
        key=lambda one: (one.grows, one.leads, one.original, one.best.omega.imag if one.leads else one.share),
        reverse=True,
    )
    found = [component.estimate for component in components]
    if found and components[0].grows:  # what outgrows it and is not first is its nonlinear harmonic
        found = [sighting for sighting in found if sighting.omega.imag < 1.5 * found[0].omega.imag]
    if found and near is not None:
        return Choice(sorted(found, key=lambda sighting: abs(sighting.folded.real - near)), clean=True)
    if found and (components[0].leads or components[0].grows):
        return Choice(found, clean=True, unsettled=_unsettled(sightings, found))
    leading = [sighting for sighting in sightings if sighting.leads] or sightings
    guess = min(leading, key=lambda sighting: sighting.doubt / (abs(sighting.omega) + 1e-300))
    return Choice([guess, *found], clean=False)


def _unsettled(sightings: list[Sighting], found: list[Sighting]) -> Sighting | None:
    """A young instability, say, in a run too short to tell it from the damped modes around it."""
    last = max(sighting.window[1] for sighting in sightings)
    if found[0].omega.imag > 10 * found[0].error:
        return None
    strangers = [
        sighting
        for sighting in sightings
        if sighting.window == (0, last)
        and sighting.share > UNSETTLED_SHARE
        and sighting.omega.imag > found[0].omega.imag
        and all(abs(sighting.folded - mode.folded) > sighting.error + mode.tolerance for mode in found)
    ]
    return max(strangers, key=lambda sighting: sighting.share, default=None)


def _gather(sightings: list[Sighting], duration: float, interval: float) -> list[Component]:
    """Group the clean sightings by mode. A constant is no mode."""
    components: list[Component] = []
    for sighting in sorted(sightings, key=lambda sighting: sighting.doubt):
        if not sighting.clean or abs(sighting.omega) * duration < 1e-2:
            continue
        for component in components:
            distance = abs(component.best.folded - sighting.folded)
            unresolved = distance * (sighting.window[1] - sighting.window[0]) * interval < 1
            if distance < 2 * sighting.tolerance or (
                unresolved and sighting.error > 10 * component.best.error
            ):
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
        component.original = coexists and _fits_the_start(component.best, signal, interval)
        # Any smooth curve has minor terms that hold still for a while.
        lasting = component.span[1] - component.span[0] >= len(signal) / 2
        instability = component.leads or (component.original and lasting)
        if instability if component.grows else component.original:
            linear.append(component)
    return linear


def _fits_the_start(sighting: Sighting, signal: np.ndarray, interval: float) -> bool:
    """Traced back to the start, a saturated wave is far above the signal, and a floor of noise far below."""
    first_period = int(2 * np.pi / (abs(sighting.omega) * interval)) + FEWEST_SAMPLES
    early = np.abs(signal[:first_period]).max()
    log_amplitude = np.log(sighting.amplitude) - sighting.omega.imag * sighting.window[0] * interval
    return bool(early > 0 and np.log(1e-4 * early) < log_amplitude < np.log(10 * early))
