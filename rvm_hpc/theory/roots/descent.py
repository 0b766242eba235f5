"""Following a relation down from the real axis to the roots that show there as peaks of the spectrum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rvm_hpc.theory.roots.zeros import dips

SLOWEST_RATE = 1e-7  # of the frequency; a mode that grows or decays more slowly counts as undamped
CLEARLY_DAMPED = 1e-3  # rate over frequency
_PROMINENT = 0.25  # a root's own peak in the spectrum, over the whole spectrum there
_ACCURACY = 2e-5  # that a damped root must have, over its size
_SAME = 3e-8  # roots that are closer than this, over their size, are one


@dataclass(frozen=True)
class Descent:
    """`relation` takes ω and `rough`, as a `Response` does. It has these `values` at `points` along the axis.

    A frequency below `slowest` is judged as if it were that large.
    """

    relation: Callable[..., np.ndarray]
    points: np.ndarray
    values: np.ndarray
    slowest: float

    def floor(self, omega: np.ndarray | complex) -> np.ndarray:
        """The rate below which a root counts as undamped."""
        return SLOWEST_RATE * self._size(omega)

    def roots(self, below: bool = True) -> np.ndarray:
        """Where the relation leads from its troughs and its sharpest turns, if need be `below` the axis."""
        with np.errstate(all="ignore"):
            distances = abs(np.diff(self.points) / np.log(self.values[1:] / self.values[:-1]))
            return self.distinct(
                self._descend(self.points[np.union1d(dips(abs(self.values)), dips(distances))], below)
            )

    def distinct(self, roots: np.ndarray) -> np.ndarray:
        same = abs(roots[:, None] - roots) < _SAME * self._size(roots)
        return roots[~np.tril(same, -1).any(axis=1)]

    def trusted(self, roots: np.ndarray) -> np.ndarray:
        """Those that do not grow, and that a rougher continuation of f would leave in place."""
        roots = roots[roots.imag <= self.floor(roots)]
        points = roots.real + 1j * np.minimum(roots.imag, -1e-7 * self.floor(roots))
        with np.errstate(all="ignore"):
            shifts = abs(self.relation(points, True) - self.relation(points)) / self._slopes(points)
        return roots[shifts < _ACCURACY * self._size(roots)]

    def prominent(self, roots: np.ndarray) -> np.ndarray:
        """Which of the roots stand out. Under each resonance lies an endless row of others."""
        on_axis = abs(self.relation(roots.real + 1j * self.floor(roots)))
        slight = -roots.imag < self.floor(roots)
        return slight | (on_axis > _PROMINENT * self._slopes(roots) * -roots.imag)

    def unexplained(self, roots: Sequence[complex]) -> list[float]:
        """The frequencies of the clear peaks that none of these roots accounts for."""
        known = np.array(roots, complex)
        return [
            float(trough.real)
            for trough in self.points[dips(abs(self.values))]
            if not (abs(known.real - trough.real) < 2 * (abs(known.imag) + trough.imag)).any()
            and self._is_clear(trough)
        ]

    def _size(self, omega: np.ndarray | complex) -> np.ndarray:
        return np.hypot(np.abs(omega), self.slowest)

    def _descend(self, seeds: np.ndarray, below: bool) -> np.ndarray:
        """Newton's method, with each step cut until it lowers the relation's size."""
        roots, here, reach = [seeds[:0]], seeds, 2 * abs(self.points).max()
        size, step, share = np.full(len(seeds), np.inf), np.zeros_like(seeds), np.ones(len(seeds))
        for _ in range(40):
            if not len(here):
                break
            trial, scale = here + share * step, self._size(here)
            trial += 2e-14j * scale * (abs(trial.imag) < 1e-14 * scale)  # off the cut
            nudge = np.clip(1e-4 * abs(step), 1e-10 * scale, 1e-5 * scale)
            value, beside = np.split(self.relation(np.concatenate([trial, trial + nudge])), 2)
            newton = -nudge * value / (beside - value)
            lower = (abs(value) < size) & np.isfinite(newton)
            here, size = np.where(lower, trial, here), np.where(lower, abs(value), size)
            step, share = np.where(lower, newton, step), np.where(lower, np.minimum(1, 3 * share), share / 3)
            # A small step that does not help has reached the relation's own rounding.
            done = np.isfinite(size) & (abs(step) < np.where(lower, 1e-10, 1e-8) * scale)
            roots.append((here + step)[done])
            alive = ~done & (share > 1e-3) & (abs(here) < reach) & (below | (here.imag > 0))
            here, size, step, share = here[alive], size[alive], step[alive], share[alive]
        return np.concatenate(roots)

    def _slopes(self, roots: np.ndarray) -> np.ndarray:
        nudge = 1e-9 * self._size(roots)
        return abs(self.relation(roots + nudge) - self.relation(roots - nudge)) / (2 * nudge)

    def _is_clear(self, trough: complex) -> bool:
        """Whether the relation doubles on both sides within a third of the frequency, as beside a wave."""
        gaps, sizes = (self.points - trough).real, abs(self.values)
        least = sizes[gaps == 0].min()
        sides = (sizes[(side * gaps > 0) & (side * gaps < abs(trough.real) / 3)] for side in (-1, 1))
        return all(side.max(initial=0) > 2 * least and side.min() >= least for side in sides)
