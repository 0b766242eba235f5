"""Find the modes of a signal, and the stretch of time over which each is a clean exponential.

Windows of many lengths are split into exponentials. Each term of each window is an *estimate* of a mode. Its
error is how far it moves when only the first, middle or last half of the window is used. Transients,
saturation and recurrence all make terms move, so the estimate that moves least lies in the linear phase.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from rvm_hpc.analysis.fit.exponentials import Exponentials, decompose

FEWEST_SAMPLES = 12

# An estimate is clean if its error is below either of these shares: of its rate, or of its |ω|.
_RATE_TOLERANCE = 0.05
_FREQUENCY_TOLERANCE = 2e-3

# Shares of a window's signal, above which a term is kept, may dominate, and is mentioned though not clean.
_VISIBLE_SHARE = 2e-3
_DOMINANT_SHARE = 0.35
_UNSETTLED_SHARE = 0.15

_ERROR_MARGIN = 2.0  # a drift goes on outside the window, where the halves cannot see it
_ESTIMATES_COMPARED = 10  # the error of a mode must cover this many of its best estimates
_MOST_STARTS = 13  # of the windows of one length, a quarter of that length apart

Window = tuple[int, int]  # the index of the first sample, and of the one after the last


@dataclass(frozen=True)
class Estimate:
    """One term of one window. A standing wave gives two, with opposite frequencies."""

    omega: complex
    error: float
    window: Window
    amplitude: float  # at the start of the window
    share: float  # of the signal's rms in the window
    dominates: bool  # whether no other term of the window is much larger
    mirror_amplitude: float  # of the wave that runs the other way

    @property
    def unsigned(self) -> complex:
        """ω with a positive frequency, whichever way the wave runs."""
        return complex(abs(self.omega.real), self.omega.imag)

    @property
    def samples(self) -> int:
        return self.window[1] - self.window[0]

    @property
    def tolerance(self) -> float:
        return max(_RATE_TOLERANCE * abs(self.omega.imag), _FREQUENCY_TOLERANCE * abs(self.omega))

    @property
    def error_per_sample(self) -> float:
        """What ranks estimates. An error counts for less in a long window, where ω had time to move."""
        return self.error / self.samples

    @property
    def clean(self) -> bool:
        return self.error < self.tolerance


@dataclass
class _Mode:
    """The clean estimates of one mode, the best first."""

    estimates: list[Estimate]
    grows: bool
    is_initial: bool = False  # there from the start, unlike what nonlinearity drives

    @property
    def best(self) -> Estimate:
        return self.estimates[0]

    @property
    def reported(self) -> Estimate:
        """The best estimate. It may be the best by luck, so its error is widened to reach the next best."""
        comparable = [one for one in self.estimates[:_ESTIMATES_COMPARED] if one.error < 10 * self.best.error]
        spread = max(abs(one.unsigned - self.best.unsigned) for one in comparable)
        return replace(self.best, error=max(self.best.error, spread))

    @property
    def dominates(self) -> bool:
        """Whether it dominates the signal at some time."""
        return any(estimate.dominates for estimate in self.estimates)

    @property
    def span(self) -> Window:
        """From the start of its earliest window to the end of its latest."""
        starts, stops = zip(*(estimate.window for estimate in self.estimates), strict=True)
        return min(starts), max(stops)

    @property
    def priority(self) -> tuple[bool, bool, bool, float]:
        """The highest is reported. Dominant modes are ranked by their rate, and others by their size."""
        largest_share = max(estimate.share for estimate in self.estimates)
        last = self.best.omega.imag if self.dominates else largest_share
        return self.grows, self.dominates, self.is_initial, last


class Choice(NamedTuple):
    estimates: list[Estimate]  # one for each mode, with that to report first
    clean: bool  # whether the first is clean
    unsettled: Estimate | None = None  # a large term beside a clean first one, that is itself no clean mode


def search_windows(count: int) -> Iterator[Window]:
    """Windows of every length in `count` samples. Short ones stay near the start, as a linear phase does."""
    yield 0, count
    for length in (count * 2 / 3, count / 2):
        while length >= 2 * FEWEST_SAMPLES:
            for start in np.arange(_MOST_STARTS) * length / 4:
                if start + length < count + 0.5:
                    yield int(start), int(start + length)
            length /= 2


def estimates_in(signal: np.ndarray, interval: float, windows: list[Window]) -> list[Estimate]:
    """Every visible term of every window, with its error. The samples are `interval` apart."""
    terms_of = cache(lambda start, stop: decompose(signal[start:stop], interval))
    estimates: list[Estimate] = []
    for start, stop in windows:
        quarters = [start + (stop - start) * quarter // 4 for quarter in range(5)]
        halves = [terms_of(quarters[first], quarters[first + 2]) for first in range(3)]
        for whole, *parts in zip(terms_of(start, stop), *halves, strict=False):
            estimates += _estimates_of_window(whole, parts, (start, stop), interval)
    return estimates


def _estimates_of_window(
    whole: Exponentials, halves: list[Exponentials], window: Window, interval: float
) -> Iterator[Estimate]:
    duration = (window[1] - window[0]) * interval
    for omega, amplitude, share in zip(whole.omegas, whole.amplitudes, whole.shares, strict=True):
        if share > _VISIBLE_SHARE:
            drift = max(np.abs(half.omegas - omega).min() for half in halves)
            error_from_residual = max(whole.residual, 1e-13) / (share * duration)
            is_mirror_image = np.abs(whole.omegas + omega.conjugate()) < 0.01 * abs(omega.real)
            yield Estimate(
                omega=complex(omega),
                error=float(_ERROR_MARGIN * drift + error_from_residual),
                window=window,
                amplitude=float(abs(amplitude)),
                share=float(share),
                dominates=bool(share > max(_DOMINANT_SHARE, 0.8 * whole.shares.max())),
                mirror_amplitude=float(np.abs(whole.amplitudes[is_mirror_image]).sum()),
            )


def choose(estimates: list[Estimate], signal: np.ndarray, interval: float, near: float | None) -> Choice:
    """The best estimate of each linear mode or, if none is clean, the dominant term that is most nearly so.

    First is the mode whose frequency is nearest to `near`. Without that, it is the fastest growing or least
    damped of those that dominate the signal at some time. An instability counts even if the run ends before
    it dominates.
    """
    modes = _linear_modes(_group_by_mode(estimates, len(signal) * interval, interval), signal, interval)
    modes.sort(key=lambda mode: mode.priority, reverse=True)
    found = [mode.reported for mode in modes]
    if found and modes[0].grows:  # anything that grows much faster than this is its nonlinear harmonic
        found = [one for one in found if one.omega.imag < 1.5 * found[0].omega.imag]
    if found and near is not None:
        return Choice(sorted(found, key=lambda one: abs(one.unsigned.real - near)), clean=True)
    if found and (modes[0].dominates or modes[0].grows):
        return Choice(found, clean=True, unsettled=_unsettled(estimates, found))
    dominant = [one for one in estimates if one.dominates] or estimates
    guess = min(dominant, key=lambda one: one.error_per_sample / (abs(one.omega) + 1e-300))
    return Choice([guess, *found], clean=False)


def _unsettled(estimates: list[Estimate], found: list[Estimate]) -> Estimate | None:
    """A large term of the whole signal that outlasts the first mode found, and matches none of them.

    It may be a young instability, in a run too short to tell it from the damped modes around it.
    """
    first = found[0]
    if first.omega.imag > 10 * first.error:
        return None
    whole_signal = (0, max(one.window[1] for one in estimates))
    large = [one for one in estimates if one.window == whole_signal and one.share > _UNSETTLED_SHARE]

    def is_unmatched(term: Estimate) -> bool:
        return all(abs(term.unsigned - mode.unsigned) > term.error + mode.tolerance for mode in found)

    candidates = [one for one in large if one.omega.imag > first.omega.imag and is_unmatched(one)]
    return max(candidates, key=lambda one: one.share, default=None)


def _group_by_mode(estimates: list[Estimate], duration: float, interval: float) -> list[_Mode]:
    """The clean estimates, sorted into modes. `duration` is that of the whole signal."""
    modes: list[_Mode] = []
    for estimate in sorted(estimates, key=lambda one: one.error_per_sample):
        is_constant = abs(estimate.omega) * duration < 1e-2
        if is_constant or not estimate.clean:
            continue
        if mode := next((mode for mode in modes if _belongs_to(estimate, mode, interval)), None):
            mode.estimates.append(estimate)
        else:
            grows = estimate.omega.imag > max(10 * estimate.error, 0.1 / duration)
            modes.append(_Mode([estimate], grows))
    return modes


def _belongs_to(estimate: Estimate, mode: _Mode, interval: float) -> bool:
    """Whether it agrees with the mode, or is a far poorer estimate from too short a window to differ."""
    distance = abs(mode.best.unsigned - estimate.unsigned)
    is_unresolved = distance * estimate.samples * interval < 1
    is_far_poorer = estimate.error_per_sample > 10 * mode.best.error_per_sample
    return distance < 2 * estimate.tolerance or (is_unresolved and is_far_poorer)


def _linear_modes(modes: list[_Mode], signal: np.ndarray, interval: float) -> list[_Mode]:
    """The modes that were there from the start, and any instability that comes to dominate."""
    linear: list[_Mode] = []
    for mode in sorted(modes, key=lambda one: one.span):
        start, stop = mode.span
        overlaps_earlier_ones = not linear or any(start < other.span[1] for other in linear)
        mode.is_initial = overlaps_earlier_ones and _fits_the_start(mode.best, signal, interval)
        if mode.grows:
            # Any smooth curve has minor terms that hold still for a while, so a minor one must last.
            lasts = stop - start >= len(signal) / 2
            is_linear = mode.dominates or (mode.is_initial and lasts)
        else:
            is_linear = mode.is_initial
        if is_linear:
            linear.append(mode)
    return linear


def _fits_the_start(estimate: Estimate, signal: np.ndarray, interval: float) -> bool:
    """Whether the term, traced back to the start, is of about the signal's size there.

    A saturated wave would be far above it, and a floor of noise far below.
    """
    first_period = int(2 * np.pi / (abs(estimate.omega) * interval)) + FEWEST_SAMPLES
    early = np.abs(signal[:first_period]).max()
    log_amplitude = np.log(estimate.amplitude) - estimate.omega.imag * estimate.window[0] * interval
    return bool(early > 0 and np.log(1e-4 * early) < log_amplitude < np.log(10 * early))
