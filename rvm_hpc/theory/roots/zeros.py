"""All the zeros of an analytic function in a rectangle, by counting the turns of its phase."""

from dataclasses import dataclass

import numpy as np

from rvm_hpc.errors import RunError
from rvm_hpc.theory.integrals.panels import Function

_LARGEST_STEP = 0.5  # of the function's logarithm between neighbouring samples
_MOST_SAMPLES = 100_000
_CUT = 0.4637  # off centre, since symmetry puts zeros on the centre line


class UnresolvedError(RunError):
    """The function is too rough, or too large, for its phase to be followed."""


def dips(sizes: np.ndarray) -> np.ndarray:
    """Where the local minima are."""
    return 1 + np.flatnonzero((sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] <= sizes[2:]))


@dataclass(frozen=True)
class RootFinder:
    """`landmarks` are the real parts at which `function` has fine structure, and `precision` is absolute."""

    function: Function
    landmarks: np.ndarray
    precision: float

    def within(self, low: complex, high: complex) -> list[complex]:
        """The zeros in the rectangle with these corners. A multiple zero is given once."""
        points, values = self.trace(self._outline(low, high))
        turns = np.log(values[1:] / values[:-1]) / (2j * np.pi)
        count = round(turns.sum().real)
        if count <= 0:
            return []
        size = high - low
        if abs(size) < 10 * self._tolerance(np.array(low)):
            return [low + size / 2]
        if count == 1:
            centroid = turns @ (points[1:] + points[:-1]) / 2
            for root in self.polish(np.array([centroid]), lowest=low.imag):
                if low.real <= root.real <= high.real and low.imag <= root.imag <= high.imag:
                    return [root]
        longer = size.real if size.real > size.imag else 1j * size.imag
        return self.within(low, high - (1 - _CUT) * longer) + self.within(low + _CUT * longer, high)

    def along_axis(self, left: float, right: float, height: float) -> tuple[np.ndarray, np.ndarray]:
        """Points at this height above the real axis that resolve the function, and its values there."""
        return self.trace(self._span(left, right) + 1j * height)

    def on_axis(self, points: np.ndarray, values: np.ndarray) -> list[complex]:
        """The zeros that are no further from the real axis than the points `along_axis` are."""
        height, left, right = points[0].imag, points[0].real, points[-1].real
        roots = self.polish(points[dips(abs(values))], lowest=height)
        return [root for root in roots if abs(root.imag) <= height and left <= root.real <= right]

    def polish(self, guesses: np.ndarray, lowest: float = -np.inf) -> list[complex]:
        """The zeros that Newton's method reaches without evaluating below the imaginary part `lowest`."""
        roots: list[complex] = []
        with np.errstate(all="ignore"):
            for attempt in range(40):
                guesses = guesses[np.isfinite(guesses)]
                if not len(guesses):
                    break
                points = guesses.real + 1j * np.maximum(guesses.imag, lowest)
                step = 1e3 * self._tolerance(points)
                here, beside = np.split(self.function(np.concatenate([points, points + step])), 2)
                better = points - step * here / (beside - here)
                # The tolerance eases, for a function whose own rounding keeps the steps from shrinking.
                settled = abs(better - guesses) < (1 + attempt**2) * self._tolerance(points)
                roots += map(complex, better[settled])
                guesses = better[~settled]
        return roots

    def _tolerance(self, points: np.ndarray) -> np.ndarray:
        return self.precision + 1e-10 * abs(points)

    def _span(self, left: float, right: float) -> np.ndarray:
        inside = self.landmarks[(left < self.landmarks) & (self.landmarks < right)]
        return np.union1d(np.linspace(left, right, 10), inside)

    def _outline(self, low: complex, high: complex) -> np.ndarray:
        across = self._span(low.real, high.real)
        upward = (np.geomspace if low.imag > 0 else np.linspace)(low.imag, high.imag, 12)[1:]
        bottom, top = across + 1j * low.imag, across[::-1] + 1j * high.imag
        right, left = high.real + 1j * upward[:-1], low.real + 1j * upward[-2::-1]
        return np.concatenate([bottom, right, top, left, bottom[:1]])

    def trace(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sample the path through `points` until the function changes little from each sample to the next."""
        with np.errstate(all="ignore"):
            values = self.function(points)
            unchecked = np.arange(len(points) - 1)
            while len(unchecked):
                middles = (points[unchecked] + points[unchecked + 1]) / 2
                between = self.function(middles)
                steps = abs(np.log([between / values[unchecked], values[unchecked + 1] / between]))
                if len(points) > _MOST_SAMPLES or not np.isfinite(steps).all():
                    raise UnresolvedError(
                        f"The dispersion function cannot be followed near ω = {middles[0]:.3g}. "
                        "Check that each species' f is smooth and falls off within its momentum box."
                    )
                divisible = abs(middles - points[unchecked]) > 1e-15 * abs(middles)
                coarse = (steps.max(axis=0) > _LARGEST_STEP) & divisible
                points = np.insert(points, unchecked + 1, middles)
                values = np.insert(values, unchecked + 1, between)
                first_halves = (unchecked + np.arange(len(unchecked)))[coarse]
                unchecked = (first_halves[:, None] + [0, 1]).ravel()
        return points, values
