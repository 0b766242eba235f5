"""Following a dispersion function D down from the real axis, to the roots that show there.

The spectrum of a plasma's fluctuations goes as 1/|D|² at real frequencies. A root near the axis makes a
*peak* in that spectrum, which is a minimum of |D|.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rvm_hpc.theory.roots.resolution import Resolution
from rvm_hpc.theory.roots.zeros import local_minima

CLEARLY_DAMPED = 1e-3  # rate over frequency
_PROMINENT = 0.25  # the least share of 1/|D| at its frequency that a root must account for
_ACCURACY = 2e-5  # that a damped root must have, over its size
_SAME = 0.3  # roots that are closer than this, over the floor of rates there, are one
_NEWTON_STEPS = 40


@dataclass(frozen=True)
class Descent:
    """`function` is D. It takes ω and `rough`, as a `Response` does.

    `points` run just above the real axis, close enough to resolve D, and `values` are D at them.
    """

    function: Callable[..., np.ndarray]
    points: np.ndarray
    values: np.ndarray
    resolution: Resolution

    def roots(self, below_axis: bool = True) -> np.ndarray:
        """The roots that Newton's method reaches from the peaks, and from where D changes fastest."""
        with np.errstate(all="ignore"):
            distances_to_a_root = abs(np.diff(self.points) / np.log(self.values[1:] / self.values[:-1]))
            starts = np.union1d(local_minima(abs(self.values)), local_minima(distances_to_a_root))
            return self.distinct(self._newton(self.points[starts], below_axis))

    def distinct(self, roots: np.ndarray) -> np.ndarray:
        """The roots, without any that repeats an earlier one."""
        same = abs(roots[:, None] - roots) < _SAME * self.resolution.floor(roots)
        return roots[~np.tril(same, -1).any(axis=1)]

    def trusted(self, roots: np.ndarray) -> np.ndarray:
        """The roots that do not grow, and that a rougher continuation of f would leave in place."""
        floor = self.resolution.floor
        roots = roots[roots.imag <= floor(roots)]
        below_axis = roots.real + 1j * np.minimum(roots.imag, -1e-7 * floor(roots))
        with np.errstate(all="ignore"):
            errors = abs(self.function(below_axis, True) - self.function(below_axis))
            shifts = errors / self._slopes(below_axis)
        return roots[shifts < _ACCURACY * self.resolution.size(roots)]

    def prominent(self, roots: np.ndarray) -> np.ndarray:
        """Which roots stand out in the spectrum. Under each resonance lie endless others that do not."""
        floors, rates = self.resolution.floor(roots), -roots.imag
        on_axis = abs(self.function(roots.real + 1j * floors))
        from_this_root_alone = self._slopes(roots) * rates
        return (rates < floors) | (on_axis > _PROMINENT * from_this_root_alone)

    def unexplained(self, roots: Sequence[complex]) -> list[float]:
        """The frequencies of the clear peaks that none of these roots accounts for."""
        known = np.array(roots, complex)

        def has_root(peak: complex) -> bool:
            widths = abs(known.imag) + peak.imag
            return bool((abs(known.real - peak.real) < 2 * widths).any())

        peaks = self.points[local_minima(abs(self.values))]
        return [float(peak.real) for peak in peaks if not has_root(peak) and self._is_clear(peak)]

    def _newton(self, starts: np.ndarray, below_axis: bool) -> np.ndarray:
        """Newton's method from all starts at once. Each step is cut to a `share` of it that lowers |D|."""
        roots, here = [starts[:0]], starts
        furthest = 2 * abs(self.points).max()
        least = np.full(len(starts), np.inf)  # |D| at `here`
        step, share = np.zeros_like(starts), np.ones(len(starts))
        for _ in range(_NEWTON_STEPS):
            if not len(here):
                break
            size, noise = self.resolution.size(here), self.resolution.noise(here)
            trial = here + share * step
            trial += 2e-14j * size * (abs(trial.imag) < 1e-14 * size)  # the axis itself is a branch cut
            nudge = np.maximum(np.clip(1e-4 * abs(step), 1e-10 * size, 1e-5 * size), 100 * noise)
            value, beside = np.split(self.function(np.concatenate([trial, trial + nudge])), 2)
            next_step = -nudge * value / (beside - value)

            improved = (abs(value) < least) & np.isfinite(next_step)
            here = np.where(improved, trial, here)
            least = np.where(improved, abs(value), least)
            step = np.where(improved, next_step, step)
            share = np.where(improved, np.minimum(1, 3 * share), share / 3)

            # A small step that does not help has reached the function's own rounding.
            tolerance = np.where(improved, 1e-10 * size, np.maximum(1e-8 * size, 10 * noise))
            converged = np.isfinite(least) & (abs(step) < tolerance)
            roots.append((here + step)[converged])
            in_bounds = (abs(here) < furthest) & (below_axis | (here.imag > 0))
            going = ~converged & (share > 1e-3) & in_bounds
            here, least, step, share = here[going], least[going], step[going], share[going]
        return np.concatenate(roots)

    def _slopes(self, roots: np.ndarray) -> np.ndarray:
        """|dD/dω|."""
        nudge = np.maximum(1e-9 * self.resolution.size(roots), 100 * self.resolution.noise(roots))
        return abs(self.function(roots + nudge) - self.function(roots - nudge)) / (2 * nudge)

    def _is_clear(self, peak: complex) -> bool:
        """Whether |D| doubles on both sides within a third of the frequency, as it does beside a wave."""
        gaps, sizes = (self.points - peak).real, abs(self.values)
        least = sizes[gaps == 0].min()
        close = abs(gaps) < abs(peak.real) / 3
        sides = sizes[close & (gaps < 0)], sizes[close & (gaps > 0)]
        return all(side.max(initial=0) > 2 * least and side.min() >= least for side in sides)
