"""The search for the roots of a dispersion function that can be evaluated on both sides of the real axis.

Growing roots are counted by the turns of the phase round the upper half-plane. The others are followed down
from the peaks that they make on the real axis.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rvm_hpc.theory.integrals.panels import Function
from rvm_hpc.theory.response.species import Response
from rvm_hpc.theory.roots.descent import CLEARLY_DAMPED, Descent
from rvm_hpc.theory.roots.resolution import Resolution
from rvm_hpc.theory.roots.zeros import RootFinder, turns_of_phase


class PeakSearch:
    """The roots of `function`, which takes ω and `rough`, as the `responses` that it is made of do.

    `slowest` is the plasma's lowest natural frequency, and `plasma_frequency` the sum of the species' own.
    `kc` is 0 where there is no light. If `symmetric`, −ω* is a root whenever ω is, and only half of the plane
    is searched.
    """

    def __init__(
        self,
        function: Callable[..., np.ndarray],
        responses: Sequence[Response],
        *,
        slowest: float,
        plasma_frequency: float,
        kc: float,
        symmetric: bool,
    ) -> None:
        self._symmetric = symmetric
        self.hidden_rate = max(response.hidden_rate for response in responses)
        self.too_deep: list[float] = []  # the frequencies of peaks whose roots could not be followed
        self.not_located = 0  # how many growing roots were counted but not found

        # Further than this from both the origin and kc, the vacuum's terms dominate and there is no root.
        resonances = np.concatenate([response.landmarks for response in responses])
        reach = 3 * (plasma_frequency + abs(resonances).max())
        # The odd factors keep the edges off any round number, where a root might lie.
        self._right = 1.01 * (reach + 1.5 * kc)
        self._left = -0.0137 * slowest if symmetric else -self._right

        self.resolution = Resolution(function, slowest, self._right)
        log_grid = self.resolution.log_grid
        landmarks = np.concatenate([log_grid, -log_grid, [0, -kc, kc], resonances])
        self._finder = RootFinder(function, landmarks, self.resolution, self._lowest_growth)
        self._descent = Descent(function, *self._finder.along_axis(self._left, self._right), self.resolution)

    def roots(self, damped: bool = True) -> list[complex]:
        """The growing roots and, if `damped` is set, the undamped ones and the damped that can be seen."""
        count = self._count_growing()
        if not (count or damped):
            return []
        found = self._descent.roots(below_axis=damped)
        if self._symmetric:
            found = self._descent.distinct(np.where(found.real < self._left, -found.conj(), found))
        roots = self._with_missing(list(found[found.imag > self._lowest_growth(found.real)]), count)
        if damped:
            not_growing = self._descent.trusted(found)
            self.too_deep = self._descent.unexplained([*roots, *not_growing])
            roots += list(not_growing[self._descent.prominent(not_growing) | self._least_damped(not_growing)])
        roots = list(map(self.resolution.rounded, roots))
        if self._symmetric:
            roots = [root for root in roots if root.real >= 0]
            roots += [-root.conjugate() for root in roots if root.real]
        return roots

    def _lowest_growth(self, frequency: np.ndarray) -> np.ndarray:
        """The slowest growth that can be trusted at each real frequency."""
        return np.maximum(self.resolution.floor(frequency), self.hidden_rate)

    def _least_damped(self, roots: np.ndarray) -> np.ndarray:
        """Which are the shallowest of the clearly damped roots. A root and its mirror image tie."""
        clear = roots.imag < -np.maximum(CLEARLY_DAMPED * abs(roots.real), self.resolution.floor(roots))
        return clear & (roots.imag >= (1 + 1e-6) * roots.imag[clear].max(initial=-np.inf))

    def _count_growing(self) -> int:
        """Close the path along the real axis by three sides of a rectangle, and count the turns round it."""
        first, last = self._descent.points[[0, -1]]
        right, left = (end.real + 1j * np.geomspace(end.imag, self._right, 24) for end in (last, first))
        top = np.linspace(right[-1], left[-1], 8)[1:-1]
        _, values = self._finder.trace(np.concatenate([right, top, left[::-1]]))
        return turns_of_phase(np.concatenate([self._descent.values, values]))

    def _with_missing(self, growing: list[complex], count: int) -> list[complex]:
        """Divide out the known roots and look for the rest, two decades of frequency at a time."""
        borders = 1.0731 * self.resolution.slowest * 100.0 ** np.arange(16)
        borders = np.unique(np.clip([self._left, self._right, *borders, *-borders], self._left, self._right))
        bottom = float(self._lowest_growth(np.array(0.0)))
        for left, right in sorted(pairwise(borders), key=lambda ends: abs(sum(ends))):
            if len(growing) >= count:
                break
            finder = replace(self._finder, function=_deflated(self._finder.function, growing))
            growing = growing + finder.within(complex(left, bottom), complex(right, self._right))
        self.not_located = max(0, count - len(growing))
        return growing


def _deflated(function: Function, roots: list[complex]) -> Function:
    """The function with each of these growing roots replaced by a zero below the axis, at its conjugate."""
    known = np.array(roots, complex)
    return lambda z: function(z) * np.prod((z[:, None] - known.conj()) / (z[:, None] - known), axis=1)
