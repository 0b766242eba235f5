"""All the zeros of an analytic function in a rectangle, by the argument principle.

The number of zeros inside a closed path is the number of turns that the function's phase makes along it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rvm_hpc.errors import RunError
from rvm_hpc.theory.integrals.panels import Function
from rvm_hpc.theory.roots.resolution import Resolution

_LARGEST_STEP = 0.5  # of the function's logarithm between neighbouring samples
_MOST_SAMPLES = 100_000
_CUT = 0.4637  # where a rectangle is split: off centre, since symmetry puts zeros on the centre line
_NEWTON_STEPS = 40


class UnresolvedError(RunError):
    """The function is too rough, or too large, for its phase to be followed."""


def local_minima(sizes: np.ndarray) -> np.ndarray:
    """The indices of the values that are below both of their neighbours."""
    return 1 + np.flatnonzero((sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] <= sizes[2:]))


def turns_of_phase(values: np.ndarray) -> int:
    """How often a function circles 0, from its closely spaced values round a closed path."""
    return round(np.angle(values[1:] / values[:-1]).sum() / (2 * np.pi))


@dataclass(frozen=True)
class RootFinder:
    """Finds the zeros of `function`.

    `landmarks` are the real parts at which the function has fine structure, so that every path is sampled
    there. `lowest` gives for each real part the imaginary part below which nothing is sought or evaluated.
    """

    function: Function
    landmarks: np.ndarray
    resolution: Resolution
    lowest: Callable[[np.ndarray], np.ndarray | float] = lambda _: -np.inf

    def within(self, low: complex, high: complex) -> list[complex]:
        """The zeros in the rectangle with these lower left and upper right corners, each given once."""
        points, values = self.trace(self._raised(self._outline(low, high)))
        count = turns_of_phase(values)
        if count <= 0:
            return []
        size = high - low
        if abs(size) < 10 * self._tolerance(np.array(low)):  # a multiple zero
            return [low + size / 2]
        if count == 1:
            # The zero is at ∮ z d(log f) / 2πi.
            estimate = np.log(values[1:] / values[:-1]) @ (points[1:] + points[:-1]) / (4j * np.pi)
            for root in self.polish(np.array([estimate]), bottom=low.imag):
                bottom = max(low.imag, float(self.lowest(np.array(root.real))))
                if low.real <= root.real <= high.real and bottom <= root.imag <= high.imag:
                    return [root]
        longer_side = size.real if size.real > size.imag else 1j * size.imag
        first_part = self.within(low, high - (1 - _CUT) * longer_side)
        return first_part + self.within(low + _CUT * longer_side, high)

    def along_axis(self, left: float, right: float) -> tuple[np.ndarray, np.ndarray]:
        """Points at the `lowest` height from left to right, which resolve the function, and its values."""
        return self.trace(self._raised(self._real_parts(left, right)))

    def polish(self, guesses: np.ndarray, bottom: float = -np.inf) -> list[complex]:
        """The zeros that Newton's method reaches without evaluating below the imaginary part `bottom`."""
        roots: list[complex] = []
        with np.errstate(all="ignore"):
            for attempt in range(_NEWTON_STEPS):
                guesses = guesses[np.isfinite(guesses)]
                if not len(guesses):
                    break
                points = self._raised(guesses.real + 1j * np.maximum(guesses.imag, bottom))
                tolerance = self._tolerance(points)
                nudge = 1e3 * tolerance
                here, beside = np.split(self.function(np.concatenate([points, points + nudge])), 2)
                better = points - nudge * here / (beside - here)
                # The tolerance eases, for a function whose own rounding keeps the steps from shrinking.
                settled = abs(better - guesses) < (1 + attempt**2) * tolerance
                roots += map(complex, better[settled])
                guesses = better[~settled]
        return roots

    def trace(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sample the path through `points` until the function changes little from each sample to the next.

        Returns the samples and the function's values at them.
        """
        with np.errstate(all="ignore"):
            values = self.function(points)
            unchecked = np.arange(len(points) - 1)  # segments, by the index of their first point
            while len(unchecked):
                middles = (points[unchecked] + points[unchecked + 1]) / 2
                between = self.function(middles)
                steps = abs(np.log([between / values[unchecked], values[unchecked + 1] / between]))
                if len(points) > _MOST_SAMPLES or not np.isfinite(steps).all():
                    raise UnresolvedError(
                        f"The dispersion function cannot be followed near ω = {middles[0]:.3g}. "
                        "Check that each species' f is smooth and falls off within its momentum box."
                    )
                shortest = np.maximum(1e-15 * abs(middles), self.resolution.noise(middles) / 10)
                divisible = abs(middles - points[unchecked]) > shortest
                too_long = (steps.max(axis=0) > _LARGEST_STEP) & divisible
                points = np.insert(points, unchecked + 1, middles)
                values = np.insert(values, unchecked + 1, between)
                first_halves = (unchecked + np.arange(len(unchecked)))[too_long]
                unchecked = (first_halves[:, None] + [0, 1]).ravel()
        return points, values

    def _tolerance(self, points: np.ndarray) -> np.ndarray:
        """The step at which Newton's method has converged."""
        return 1e-10 * abs(points) + 1e-12 * self.resolution.slowest + self.resolution.noise(points)

    def _raised(self, points: np.ndarray) -> np.ndarray:
        return points.real + 1j * np.maximum(points.imag, self.lowest(points.real))

    def _real_parts(self, left: float, right: float) -> np.ndarray:
        inside = self.landmarks[(left < self.landmarks) & (self.landmarks < right)]
        return np.union1d(np.linspace(left, right, 10), inside)

    def _outline(self, low: complex, high: complex) -> np.ndarray:
        """The first samples of the rectangle's edge, anticlockwise from `low` and back to it."""
        across = self._real_parts(low.real, high.real)
        upward = (np.geomspace if low.imag > 0 else np.linspace)(low.imag, high.imag, 12)[1:]
        bottom, top = across + 1j * low.imag, across[::-1] + 1j * high.imag
        right, left = high.real + 1j * upward[:-1], low.real + 1j * upward[-2::-1]
        return np.concatenate([bottom, right, top, left, bottom[:1]])
